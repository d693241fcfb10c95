/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The queue of puts that wait for room in a staging cache; see put_queue.c.
 *
 * Context: the caller holds the lock of the cache's one shard.
 */
#ifndef MFU_CORE_PUT_QUEUE_H
#define MFU_CORE_PUT_QUEUE_H

#include <linux/list.h>

#include "../limits.h"

/**
 * struct mfu_put_queue - the room in a staging cache, and who waits for it
 * @limits: the limits of the cache
 * @window: a lower limit on bytes, which an entry that is alone may pass
 * @owed: the entries that some reader has yet to read
 * @granted: the room that is kept for puts that have been woken
 * @waiting: the puts that wait for room, in order of arrival
 * @round: changes when all waiting puts should try again; also read with no
 *	lock
 * @puts_waited: as in the statistics
 */
struct mfu_put_queue {
	const struct mfu_limits *limits;
	s64 window;
	struct mfu_amount owed;
	struct mfu_amount granted;
	struct list_head waiting;
	unsigned long round;
	u64 puts_waited;
};

void mfu_put_queue_init(struct mfu_put_queue *queue,
			const struct mfu_limits *limits);
void mfu_put_queue_add_owed(struct mfu_put_queue *queue, u32 weight);
void mfu_put_queue_sub_owed(struct mfu_put_queue *queue, u32 weight);
void mfu_put_queue_advance(struct mfu_put_queue *queue);
bool __must_check mfu_put_queue_new_round(struct mfu_put_queue *queue);
int __must_check mfu_put_queue_enter(struct mfu_put_queue *queue,
				     struct mfu_queued_put *put,
				     struct mfu_amount need, u32 weight);
void mfu_put_queue_leave(struct mfu_put_queue *queue,
			 struct mfu_queued_put *put);

#endif
