// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Removing expired entries, across shards.
 *
 * The cache keeps a lower bound on all deadlines, in a shared word that is
 * seldom written. A put reads only that word to learn that there is no expired
 * entry to remove.
 */
#include <linux/kernel.h>
#include <linux/sched/signal.h>

#include "shard.h"

/* The earliest deadline of all shards, and a shard that has it. */
static ktime_t mfu_first_deadline(const struct mfu_cache *cache,
				  struct mfu_shard **shard)
{
	ktime_t first = KTIME_MAX;
	u32 nr;

	for (nr = 0; nr < cache->nr_shards; nr++) {
		const struct mfu_timers *timers = &cache->shards[nr]->timers;
		const ktime_t deadline = atomic64_read(&timers->deadline);

		if (deadline <= first) {
			first = deadline;
			*shard = cache->shards[nr];
		}
	}
	return first;
}

/*
 * A shard that has an entry which has expired by @now, or NULL. This takes no
 * lock.
 */
struct mfu_shard *mfu_expired_shard(struct mfu_cache *cache, ktime_t now)
{
	ktime_t bound = atomic64_read(&cache->deadline);
	struct mfu_shard *shard = NULL;
	ktime_t first;

	first = mfu_first_deadline(cache, &shard);
	if (first <= now)
		return shard;
	if (first <= bound)
		return NULL;
	/*
	 * Raise the bound, and scan again in case a timer was started
	 * meanwhile. The cmpxchg pairs with the barrier in mfu_timer_start().
	 */
	if (atomic64_try_cmpxchg(&cache->deadline, &bound, first)) {
		first = mfu_first_deadline(cache, &shard);
		mfu_deadline_lower(&cache->deadline, first);
	}
	return NULL;
}

/*
 * Remove up to MFU_STEP entries of one shard that have expired by @now.
 *
 * Context: takes a shard's lock.
 * Return: false if none had expired.
 */
bool mfu_expire_some(struct mfu_cache *cache, ktime_t now)
{
	struct mfu_shard *shard = mfu_expired_shard(cache, now);

	if (!shard)
		return false;
	mfu_shard_lock(shard);
	mfu_shard_expire(shard, now);
	mfu_shard_unlock(shard);
	return true;
}

/**
 * mfu_cache_has_lifetimes() - check, with no lock, for entries with a lifetime
 * @cache: the cache
 *
 * Return: false if there is no such entry; true if there may be one.
 */
bool mfu_cache_has_lifetimes(const struct mfu_cache *cache)
{
	return atomic64_read(&cache->deadline) != KTIME_MAX;
}

/**
 * mfu_cache_expire() - remove every entry that has expired
 * @cache: the cache
 *
 * This stops early if the caller is being killed.
 *
 * Return: whether any entry with a lifetime is left.
 */
bool mfu_cache_expire(struct mfu_cache *cache)
{
	const ktime_t now = cache->clock();
	struct mfu_shard *shard;

	while (!fatal_signal_pending(current) && mfu_expire_some(cache, now))
		cond_resched();
	return mfu_first_deadline(cache, &shard) != KTIME_MAX;
}
