// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The FIFO queue of puts that wait for room in a staging cache.
 *
 * An entry is "owed" while some reader has yet to read it. All other entries
 * can be evicted, so a put has room if it fits beside the owed entries. Puts
 * get room in order of arrival, so small puts cannot starve a large one. The
 * first put in the queue is granted its room and woken, and the room stays
 * reserved until that put ends.
 */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/sched.h>

#include "../cache.h"
#include "put_queue.h"

void mfu_put_queue_init(struct mfu_put_queue *queue,
			const struct mfu_limits *limits)
{
	queue->limits = limits;
	queue->window = MFU_LIMIT_MAX;
	INIT_LIST_HEAD(&queue->waiting);
}

/*
 * Whether @need fits beside the owed entries and the room granted to others.
 * @granted is the put that asks, if it has a grant; or NULL.
 */
static bool mfu_fits(const struct mfu_put_queue *queue, struct mfu_amount need,
		     const struct mfu_queued_put *granted)
{
	const struct mfu_limits *limits = queue->limits;
	struct mfu_amount total = need;

	mfu_amount_add(&total, queue->owed);
	mfu_amount_add(&total, queue->granted);
	if (granted)
		mfu_amount_sub(&total, granted->need);
	if (need.entries && total.entries > atomic64_read(&limits->max_entries))
		return false;
	if (need.bytes && total.bytes > atomic64_read(&limits->max_bytes))
		return false;
	return total.bytes <= queue->window || total.entries == need.entries;
}

static bool mfu_never_fits(const struct mfu_put_queue *queue, u32 weight)
{
	return !atomic64_read(&queue->limits->max_entries) ||
	       weight > atomic64_read(&queue->limits->max_bytes);
}

/*
 * Wake the puts at the head of the queue that now fit, or that can never fit
 * after a resize. This wakes at most MFU_STEP puts; each of them calls this
 * function again when it ends.
 */
void mfu_put_queue_advance(struct mfu_put_queue *queue)
{
	struct mfu_queued_put *put;
	unsigned int step;

	for (step = 0; step < MFU_STEP && !list_empty(&queue->waiting); step++) {
		put = list_entry(queue->waiting.next, typeof(*put), link);
		if (!mfu_fits(queue, put->need, NULL) &&
		    !mfu_never_fits(queue, put->weight))
			return;
		list_del(&put->link);
		mfu_amount_add(&queue->granted, put->need);
		WRITE_ONCE(put->state, MFU_QUEUE_GRANTED);
		wake_up_all(&put->wait_queue);
	}
}

/*
 * Ask every waiting put to try again, in its position. Returns whether there is
 * any, in which case the caller must wake the cache's waiters.
 */
bool mfu_put_queue_new_round(struct mfu_put_queue *queue)
{
	if (list_empty(&queue->waiting))
		return false;
	WRITE_ONCE(queue->round, queue->round + 1);
	return true;
}

/* Count an entry as owed. */
void mfu_put_queue_add_owed(struct mfu_put_queue *queue, u32 weight)
{
	queue->owed.entries++;
	queue->owed.bytes += weight;
}

/* An owed entry was read by all, or removed. Wake the puts that now fit. */
void mfu_put_queue_sub_owed(struct mfu_put_queue *queue, u32 weight)
{
	queue->owed.entries--;
	queue->owed.bytes -= weight;
	mfu_put_queue_advance(queue);
}

/* Take a put out of the queue, or take back its grant. */
static void mfu_dequeue(struct mfu_put_queue *queue, struct mfu_queued_put *put)
{
	if (put->state == MFU_QUEUE_WAITING)
		list_del(&put->link);
	else if (put->state == MFU_QUEUE_GRANTED)
		mfu_amount_sub(&queue->granted, put->need);
	WRITE_ONCE(put->state, MFU_QUEUE_NONE);
}

/*
 * Check whether a put may go on now. @need is what the put would add to the
 * owed entries. A put that may not go on is queued, unless @put is NULL.
 *
 * Return: 0; -EAGAIN; or -EFBIG if no entry of @weight can ever fit.
 */
int mfu_put_queue_enter(struct mfu_put_queue *queue, struct mfu_queued_put *put,
			struct mfu_amount need, u32 weight)
{
	const bool granted = put && put->state == MFU_QUEUE_GRANTED;

	if (put)
		WRITE_ONCE(put->round, queue->round);
	if (mfu_never_fits(queue, weight))
		return -EFBIG;
	if (!mfu_amount_any(need))
		return 0;
	if (granted && mfu_fits(queue, need, put))
		return 0;
	if (list_empty(&queue->waiting) && mfu_fits(queue, need, NULL))
		return 0;
	if (!put || put->state == MFU_QUEUE_WAITING)
		return -EAGAIN;

	mfu_dequeue(queue, put);
	put->need = need;
	put->weight = weight;
	WRITE_ONCE(put->state, MFU_QUEUE_WAITING);
	if (granted) {
		/* The limits or the key's old entry changed after the grant. */
		list_add(&put->link, &queue->waiting);
	} else {
		list_add_tail(&put->link, &queue->waiting);
		queue->puts_waited++;
	}
	mfu_put_queue_advance(queue);
	return -EAGAIN;
}

/* Take out a put that has ended, and wake the next puts. */
void mfu_put_queue_leave(struct mfu_put_queue *queue,
			 struct mfu_queued_put *put)
{
	mfu_dequeue(queue, put);
	mfu_put_queue_advance(queue);
}
