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
	wait_queue_head_t *queues[MFU_WAIT_QUEUES];
	struct wait_queue_entry entries[MFU_WAIT_QUEUES];
	int woken;
};

static spinlock_t lock;		/* guards the list */
static LIST_HEAD(sleepers);

static int wake(struct wait_queue_entry *entry, unsigned int mode, int flags, void *key)
{
	struct sleeper *sleeper = entry->private;

	WRITE_ONCE(sleeper->woken, 1);
	syscall(SYS_futex, &sleeper->woken, FUTEX_WAKE_PRIVATE, 1);
	return 1;
}

static void sleeper_remove(struct sleeper *sleeper)
{
	for (unsigned int nr = 0; nr < MFU_WAIT_QUEUES; nr++)
		remove_wait_queue(sleeper->queues[nr], &sleeper->entries[nr]);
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
	bool interrupted = false;

	spin_lock(&lock);
	list_add(&sleeper.link, &sleepers);
	spin_unlock(&lock);
	mfu_handle_queues(handle, sleeper.queues);
	for (unsigned int nr = 0; nr < MFU_WAIT_QUEUES; nr++) {
		init_waitqueue_func_entry(&sleeper.entries[nr], wake);
		sleeper.entries[nr].private = &sleeper;
		add_wait_queue(sleeper.queues[nr], &sleeper.entries[nr]);
	}
	if (left > 0 && !mfu_handle_ready(handle)) {
		mfu_fork_release();
		interrupted = syscall(SYS_futex, &sleeper.woken, FUTEX_WAIT_PRIVATE, 0, timeout) && errno == EINTR;
		mfu_fork_hold();
	}
	sleeper_remove(&sleeper);
	return interrupted ? -EINTR : 0;
}

/* Other threads do not exist in a child, so their calls end here. This one sleeps if a signal handler forks. */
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
