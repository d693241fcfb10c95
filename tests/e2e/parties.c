// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The helpers of e2e.h that differ between the backends: other parties, and other users. */
#include <grp.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/stat.h>

#include "e2e.h"

#define THREADS_MAX	64

static struct thread {
	void (*run)(void *arg);
	void *arg;
	pthread_t handle;
	atomic_int id;
} threads[THREADS_MAX];

#ifdef __SANITIZE_ADDRESS__
const char *__asan_default_options(void);

/* Tests do not clean up after themselves. The fuzzer of ops/ looks for leaks. */
const char *__asan_default_options(void)
{
	return "detect_leaks=0";
}
#endif

#ifdef __SANITIZE_THREAD__
const char *__tsan_default_options(void);

const char *__tsan_default_options(void)
{
	return "halt_on_error=1:atexit_sleep_ms=0";
}
#endif

bool on_module(void)
{
	return mfu_backend() == MFU_BACKEND_KERNEL;
}

void needs_module(const char *why)
{
	if (!on_module())
		skip_test(why);
}

static struct thread *thread_with(int id)
{
	struct thread *thread = threads;

	while (thread->id != id) {
		thread++;
		CHECK(thread < threads + THREADS_MAX);
	}
	return thread;
}

static void *run_thread(void *arg)
{
	struct thread *thread = arg;

	thread->id = gettid();
	thread->run(thread->arg);
	return NULL;
}

int party_start(void (*run)(void *arg), void *arg)
{
	struct thread *thread = thread_with(0);

	if (on_module())
		return spawn(run, arg);
	thread->run = run;
	thread->arg = arg;
	CHECK_EQ(pthread_create(&thread->handle, NULL, run_thread, thread), 0);
	AWAIT(thread->id);
	return thread->id;
}

bool is_sleeping(const char *status)
{
	return read_text(status, "State:\t")[0] == 'S';
}

int party_start_waiting(void (*run)(void *arg), void *arg)
{
	const int id = party_start(run, arg);
	char path[64];

	snprintf(path, sizeof(path), "/proc/%d/status", id);
	AWAIT(is_sleeping(path));
	return id;
}

void party_finish(int id)
{
	if (on_module()) {
		finish(id);
		return;
	}
	CHECK_EQ(pthread_join(thread_with(id)->handle, NULL), 0);
	thread_with(id)->id = 0;
}

void become(uid_t uid)
{
	CHECK_EQ(chmod("/dev/mfu", 0666), 0);
	CHECK_EQ(setgroups(1, &(gid_t){ STAFF }), 0);
	CHECK_EQ(setgid(uid), 0);
	CHECK_EQ(setuid(uid), 0);
}

struct errand {
	uid_t uid;
	void (*run)(void);
};

static void run_errand(void *arg)
{
	const struct errand *errand = arg;

	become(errand->uid);
	errand->run();
}

/* Returns false if this process may not change its user. */
static bool set_effective_user(uid_t uid)
{
	if (setgroups(1, &(gid_t){ STAFF }))
		return false;
	if (setegid(uid))
		return false;
	return !seteuid(uid);
}

void as_user(uid_t uid, void (*run)(void))
{
	if (on_module()) {
		finish(spawn(run_errand, &(struct errand){ uid, run }));
		return;
	}
	if (!set_effective_user(uid))
		skip_test("only root can change its user");
	run();
	CHECK(!seteuid(getuid()));
	CHECK(!setegid(getgid()));
}
