// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Races against the loaded module: two threads of this process, and two other processes. */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "race.h"

static void read_proc_stats(void)
{
	const int fd = open("/proc/mfu_stats", O_RDONLY);
	char buf[700];

	CHECK(read(fd, buf, sizeof(buf)) > 0);
	while (read(fd, buf, sizeof(buf)) > 0)
		;
	close(fd);
}

static void write_drop_caches(char digit)
{
	const int fd = open("/proc/sys/vm/drop_caches", O_WRONLY);

	CHECK_EQ(write(fd, &digit, 1), 1);
	close(fd);
}

void host_meddle(struct mfu *cache, uint64_t dice)
{
	if (dice % 16 == 0) {
		/* Run the shrinkers; the 4 keeps that out of the log. */
		write_drop_caches('4');
		write_drop_caches('2');
	} else {
		read_proc_stats();
	}
}

static void work(void *worker)
{
	((struct worker *)worker)->run(worker);
}

static void *work_in_thread(void *worker)
{
	work(worker);
	return NULL;
}

bool host_kills_workers(void)
{
	return true;
}

/* Returns false if the worker had already finished. */
static bool kill_worker(int pid)
{
	int status;

	CHECK_EQ(kill(pid, SIGKILL), 0);
	CHECK_EQ(waitpid(pid, &status, 0), pid);
	if (!status)
		return false;
	CHECK(WIFSIGNALED(status));
	CHECK_EQ(WTERMSIG(status), SIGKILL);
	return true;
}

int target_run_workers(struct worker *workers, bool (*keep_killing)(void))
{
	struct worker *doomed = &workers[WORKERS - 1];
	const int steady = spawn(work, &workers[2]);
	int pid = spawn(work, doomed);
	pthread_t threads[2];
	int kills = 0;

	for (int nr = 0; nr < 2; nr++)
		CHECK_EQ(pthread_create(&threads[nr], NULL, work_in_thread, &workers[nr]), 0);
	while (keep_killing && keep_killing()) {
		usleep(20000 + random64(&doomed->seed) % 200000);
		if (kill_worker(pid))
			kills++;
		pid = spawn(work, doomed);
	}
	for (int nr = 0; nr < 2; nr++)
		CHECK_EQ(pthread_join(threads[nr], NULL), 0);
	finish(steady);
	finish(pid);
	return kills;
}
