// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The FIFO queue, or "line", of puts that wait for room in a staging cache.
 *
 * An entry is "owed" while some reader has yet to read it. All other entries can be evicted, so a
 * put has room if it fits beside the owed entries. Puts get room in order of arrival, so small puts
 * cannot starve a large one. The first put in line is granted its room and woken, and the room
 * stays reserved until that put ends.
 */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/sched.h>

#include "owed.h"
#include "../shard.h"

/* Whether @need fits beside the owed entries and the granted room. @own is the caller's own grant. */
static bool mfu_fits(const struct mfu_cache *cache, struct mfu_amount need, struct mfu_amount own)
{
	const struct mfu_limits *limits = &cache->limits[MFU_MAIN];
	const struct mfu_staging *staging = cache->staging;
	const s64 entries = staging->owed.entries + staging->granted.entries - own.entries + need.entries;
	const s64 bytes = staging->owed.bytes + staging->granted.bytes - own.bytes + need.bytes;

	return (!need.entries || entries <= atomic64_read(&limits->max_entries)) &&
	       (!need.bytes || bytes <= atomic64_read(&limits->max_bytes));
}

static bool mfu_never_fits(const struct mfu_cache *cache, u32 weight)
{
	const struct mfu_limits *limits = &cache->limits[MFU_MAIN];

	return !atomic64_read(&limits->max_entries) || weight > atomic64_read(&limits->max_bytes);
}

/*
 * Wake the puts at the head of the line that now fit, or that can never fit after a resize. This
 * wakes at most MFU_STEP puts; each of them calls this function again when it ends.
 */
void mfu_line_advance(struct mfu_cache *cache)
{
	struct mfu_staging *staging = cache->staging;
	unsigned int step;

	for (step = 0; step < MFU_STEP && !list_empty(&staging->line); step++) {
		struct mfu_turn *turn = list_entry(staging->line.next, struct mfu_turn, link);

		if (!mfu_fits(cache, turn->need, (struct mfu_amount){}) && !mfu_never_fits(cache, turn->weight))
			return;
		list_del(&turn->link);
		staging->granted.entries += turn->need.entries;
		staging->granted.bytes += turn->need.bytes;
		WRITE_ONCE(turn->state, MFU_TURN_GRANTED);
		wake_up_all(&turn->queue);
	}
}

static void mfu_turn_drop(struct mfu_staging *staging, struct mfu_turn *turn)
{
	if (turn->state == MFU_TURN_WAITING) {
		list_del(&turn->link);
	} else if (turn->state == MFU_TURN_GRANTED) {
		staging->granted.entries -= turn->need.entries;
		staging->granted.bytes -= turn->need.bytes;
	}
	WRITE_ONCE(turn->state, MFU_TURN_NONE);
}

/*
 * Check whether a put may proceed now. @need is what the put would add to the owed entries. A put
 * that may not proceed is queued, if it has a @turn.
 *
 * Return: 0; -EAGAIN; or -EFBIG if no entry of @weight can ever fit.
 */
int mfu_line_enter(struct mfu_cache *cache, struct mfu_turn *turn, struct mfu_amount need, u32 weight)
{
	struct mfu_staging *staging = cache->staging;
	const bool granted = turn && turn->state == MFU_TURN_GRANTED;

	if (mfu_never_fits(cache, weight))
		return -EFBIG;
	if (!need.entries && !need.bytes)
		return 0;
	if ((granted || list_empty(&staging->line)) && mfu_fits(cache, need, granted ? turn->need : (struct mfu_amount){}))
		return 0;
	if (!turn || turn->state == MFU_TURN_WAITING)
		return -EAGAIN;

	mfu_turn_drop(staging, turn);
	turn->need = need;
	turn->weight = weight;
	WRITE_ONCE(turn->state, MFU_TURN_WAITING);
	/*
	 * A grant can be too small if the limits or the key's old entry have changed. The put stays
	 * first.
	 */
	if (granted) {
		list_add(&turn->link, &staging->line);
	} else {
		list_add_tail(&turn->link, &staging->line);
		staging->puts_waited++;
	}
	mfu_line_advance(cache);
	return -EAGAIN;
}

/* Take a put that has ended out of the line, release its grant, and wake the next puts. */
void mfu_line_leave(struct mfu_cache *cache, struct mfu_turn *turn)
{
	mfu_turn_drop(cache->staging, turn);
	mfu_line_advance(cache);
}

void mfu_turn_init(struct mfu_turn *turn)
{
	turn->state = MFU_TURN_NONE;
	init_waitqueue_head(&turn->queue);
}

/* The two queues that are woken when the put should try again. */
void mfu_turn_queues(struct mfu_cache *cache, struct mfu_turn *turn, wait_queue_head_t *queues[MFU_WAIT_QUEUES])
{
	queues[0] = &turn->queue;
	queues[1] = &cache->all_waiters;
}

/* mfu_line_leave() for a caller that holds no lock. It is safe to call more than once. */
void mfu_turn_end(struct mfu_cache *cache, struct mfu_turn *turn)
{
	mfu_shard_lock(cache->shards[0]);
	mfu_line_leave(cache, turn);
	mfu_shard_unlock(cache->shards[0]);
}
