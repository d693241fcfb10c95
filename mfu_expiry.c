// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Time to live. Each shard keeps its timed entries in a tree by deadline,
 * which costs them O(log n) and the others nothing. The cache keeps a time
 * before which nothing expires, so that a put can tell from one shared word,
 * which it seldom writes, that no dead entry could make room for it.
 */
#include <linux/kernel.h>
#include <linux/sched.h>

#include "mfu_shard.h"

#define mfu_timer_of(node)	rb_entry(node, struct mfu_timer, link)

static bool mfu_timer_before(struct rb_node *a, const struct rb_node *b)
{
	return mfu_timer_of(a)->deadline < mfu_timer_of(b)->deadline;
}

static void mfu_advance_deadline(struct mfu_cache *cache, ktime_t deadline)
{
	ktime_t old = atomic64_read(&cache->deadline);

	while (deadline < old && !atomic64_try_cmpxchg(&cache->deadline, &old, deadline))
		;
}

/**
 * mfu_timer_start() - start the timer of an entry that is going in
 * @shard: its shard
 * @timer: the timer, with its deadline set
 */
void mfu_timer_start(struct mfu_shard *shard, struct mfu_timer *timer)
{
	rb_add_cached(&timer->link, &shard->timers, mfu_timer_before);
	if (rb_first_cached(&shard->timers) != &timer->link)
		return;
	atomic64_set(&shard->deadline, timer->deadline);
	/* Pairs with the exchange in mfu_expire_some(): one of us sees the other's store. */
	smp_mb();
	mfu_advance_deadline(shard->cache, timer->deadline);
}

/**
 * mfu_timer_stop() - stop the timer of an entry that is leaving
 * @shard: its shard
 * @timer: the timer
 */
void mfu_timer_stop(struct mfu_shard *shard, struct mfu_timer *timer)
{
	const struct rb_node *first;

	rb_erase_cached(&timer->link, &shard->timers);
	first = rb_first_cached(&shard->timers);
	atomic64_set(&shard->deadline, first ? mfu_timer_of(first)->deadline : KTIME_MAX);
}

/* The earliest deadline of all shards, and a shard that has it. */
static ktime_t mfu_first_deadline(const struct mfu_cache *cache, struct mfu_shard **shard)
{
	ktime_t first = KTIME_MAX;
	u32 nr;

	for (nr = 0; nr < cache->nr_shards; nr++) {
		const ktime_t deadline = atomic64_read(&cache->shards[nr]->deadline);

		if (deadline <= first) {
			first = deadline;
			*shard = cache->shards[nr];
		}
	}
	return first;
}

/**
 * mfu_expire_some() - remove expired entries, for one hold of one shard's lock
 * @cache: the cache
 * @now: the time
 *
 * Return: false if none was due.
 */
bool mfu_expire_some(struct mfu_cache *cache, ktime_t now)
{
	ktime_t bound = atomic64_read(&cache->deadline), first;
	struct mfu_shard *shard = NULL;
	unsigned int step;

	first = mfu_first_deadline(cache, &shard);
	if (first > now) {
		/* Look again afterwards, for a timer that started during the first look. */
		if (first > bound && atomic64_try_cmpxchg(&cache->deadline, &bound, first))
			mfu_advance_deadline(cache, mfu_first_deadline(cache, &shard));
		return false;
	}

	mfu_shard_lock(shard);
	for (step = 0; step < MFU_STEP && atomic64_read(&shard->deadline) <= now; step++)
		mfu_shard_drop(shard, mfu_timer_of(rb_first_cached(&shard->timers))->entry,
			       MFU_EXIT_EXPIRED);
	mfu_shard_unlock(shard);
	return true;
}

/**
 * mfu_cache_expire() - remove every entry that has expired
 * @cache: the cache
 *
 * Return: whether any entry is still waiting to.
 */
bool mfu_cache_expire(struct mfu_cache *cache)
{
	const ktime_t now = cache->clock();
	struct mfu_shard *shard;

	while (mfu_expire_some(cache, now))
		cond_resched();
	return mfu_first_deadline(cache, &shard) != KTIME_MAX;
}
