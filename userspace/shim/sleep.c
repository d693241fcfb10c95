// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Where calls that wait go to sleep: on a futex, since a signal must end the sleep. */
#include "parts.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

/* A futex with a timeout is never restarted after a handler has run, so every sleep has one. */
#define LONGEST_SLEEP_NS	(3600 * 1000000000LL)

struct sleeper {
	struct mfu_handle *handle;
	pthread_t thread;
	struct list_head link;
	struct mfu_listener listener;
	int woken;
};

static spinlock_t lock;		/* guards the list */
static LIST_HEAD(sleepers);

static int notify(struct wait_queue_entry *entry, unsigned int mode, int flags, void *key)
{
	struct mfu_listener *listener = entry->private;

	listener->wake(listener);
	return 1;
}

void mfu_listener_add(struct mfu_listener *listener, const struct mfu_handle *handle,
		      void (*wake)(struct mfu_listener *listener))
{
	listener->wake = wake;
	mfu_handle_queues(handle, listener->queues);
	for (unsigned int nr = 0; nr < MFU_WAIT_QUEUES; nr++) {
		init_waitqueue_func_entry(&listener->entries[nr], notify);
		listener->entries[nr].private = listener;
		add_wait_queue(listener->queues[nr], &listener->entries[nr]);
	}
}

void mfu_listener_remove(struct mfu_listener *listener)
{
	for (unsigned int nr = 0; nr < MFU_WAIT_QUEUES; nr++)
		remove_wait_queue(listener->queues[nr], &listener->entries[nr]);
}

static void sleeper_wake(struct mfu_listener *listener)
{
	struct sleeper *sleeper = container_of(listener, struct sleeper, listener);

	WRITE_ONCE(sleeper->woken, 1);
	syscall(SYS_futex, &sleeper->woken, FUTEX_WAKE_PRIVATE, 1);
}

static void sleeper_remove(struct sleeper *sleeper)
{
	mfu_listener_remove(&sleeper->listener);
	spin_lock(&lock);
	list_del(&sleeper->link);
	spin_unlock(&lock);
}

int mfu_sleep(struct mfu_handle *handle, ktime_t end)
{
	const s64 left = min_t(s64, end - ktime_get(), LONGEST_SLEEP_NS);
	/* SYS_futex takes this layout, whatever the size of the C library's time_t. */
	const long timeout[] = { (long)(left / 1000000000), (long)(left % 1000000000) };
	struct sleeper sleeper = { .handle = handle, .thread = pthread_self() };
	int ret = 0;

	spin_lock(&lock);
	list_add(&sleeper.link, &sleepers);
	spin_unlock(&lock);
	mfu_listener_add(&sleeper.listener, handle, sleeper_wake);
	if (left > 0 && !mfu_handle_ready(handle)) {
		long err;

		mfu_fork_release();
		err = syscall(SYS_futex, &sleeper.woken, FUTEX_WAIT_PRIVATE, 0, timeout);
		if (err && errno == EINTR)
			ret = -EINTR;
		mfu_fork_hold();
	}
	sleeper_remove(&sleeper);
	return ret;
}

/*
 * Other threads do not exist in a child, so their calls end here. The forking
 * thread is itself a sleeper if it forks from a signal handler.
 */
void mfu_sleepers_after_fork(void)
{
	for (struct list_head *next = sleepers.next; next != &sleepers;) {
		struct sleeper *sleeper = list_entry(next, struct sleeper, link);

		next = next->next;
		if (pthread_equal(sleeper->thread, pthread_self()))
			continue;
		sleeper_remove(sleeper);
		mfu_handle_free(sleeper->handle);
	}
}
