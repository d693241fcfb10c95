// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Where gets sleep: a table of wait queues, hashed by what they wait for, as for futexes. A
 * get that is woken for another key goes back to sleep.
 */
#include <linux/hash.h>
#include <linux/sched.h>

#include "mfu_host.h"
#include "waitqueue.h"

#define MFU_QUEUE_BITS	8

static wait_queue_head_t mfu_queues[1 << MFU_QUEUE_BITS];

wait_queue_head_t *mfu_queue_of(const void *wait)
{
	return &mfu_queues[hash_ptr(wait, MFU_QUEUE_BITS)];
}

void mfu_wake(const void *wait)
{
	unsigned int nr;

	if (wait) {
		wake_up_all(mfu_queue_of(wait));
		return;
	}
	for (nr = 0; nr < ARRAY_SIZE(mfu_queues); nr++) {
		wake_up_all(&mfu_queues[nr]);
		cond_resched();
	}
}

void __init mfu_queues_init(void)
{
	unsigned int nr;

	for (nr = 0; nr < ARRAY_SIZE(mfu_queues); nr++)
		init_waitqueue_head(&mfu_queues[nr]);
}
