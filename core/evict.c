// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Eviction across shards: for the evict and victim calls, for a put whose own
 * shard has no suitable victim, and for a resize.
 *
 * A policy gives each entry a rank, which compares entries of different shards:
 * the higher rank leaves first. Under MFU the rank is the count. Eviction
 * starts in the shard whose victim has the highest rank, and on a tie in the
 * shard with the most entries.
 */
#include <linux/kernel.h>
#include <linux/sched/signal.h>

#include "evict.h"
#include "shard.h"

static bool mfu_all_expired(const struct mfu_shard *shard, ktime_t now)
{
	const struct mfu_timers *timers = &shard->timers;

	if (timers->nr != mfu_shard_entries(shard))
		return false;
	if (!mfu_timers_expired(timers, now))
		return false;
	return mfu_timer_of(rb_last(&timers->tree.rb_root))->deadline <= now;
}

/*
 * Return the rank of a shard's victim, and set @entries to the entries in the
 * region. With no victim, the rank is S64_MIN and @entries is 0.
 */
static s64 mfu_victim_rank(struct mfu_shard *shard,
			   const struct mfu_shard_filter *filter, s64 *entries)
{
	const struct mfu_region *region = &shard->regions[filter->region];
	struct mfu_node *victim = NULL;
	s64 rank = S64_MIN;

	*entries = 0;
	mfu_shard_lock_aged(shard);
	if (!mfu_all_expired(shard, filter->now))
		victim = mfu_policy_victim(region->policy, NULL);
	if (victim) {
		*entries = region->held.entries;
		rank = mfu_policy_rank(region->policy, victim);
	}
	mfu_shard_unlock(shard);
	return rank;
}

/*
 * Choose the shard to evict from.
 * Context: takes each shard's lock in turn, so the result may already be stale.
 */
struct mfu_choice mfu_choose_shard(struct mfu_cache *cache,
				   const struct mfu_shard_filter *filter)
{
	struct mfu_choice choice = { .runner_up = S64_MIN };
	s64 best_rank = S64_MIN;
	s64 best_entries = 0;
	u32 nr;

	for (nr = 0; nr < cache->nr_shards; nr++) {
		struct mfu_shard *shard;
		s64 entries, rank;

		if (filter->enough && nr >= filter->enough && choice.shard)
			break;
		shard = cache->shards[(filter->first + nr) % cache->nr_shards];
		if (shard == filter->skip)
			continue;
		rank = mfu_victim_rank(shard, filter, &entries);
		if (rank > best_rank ||
		    (rank == best_rank && entries > best_entries)) {
			choice.shard = shard;
			choice.runner_up = best_rank;
			best_rank = rank;
			best_entries = entries;
		} else {
			choice.runner_up = max(choice.runner_up, rank);
		}
	}
	/* Small batches keep shards of equal rank equally full. */
	choice.batch = min_t(s64, MFU_STEP, 1 + best_entries / 32);
	return choice;
}

/* Evict a batch from the chosen shard, and return the amount uncharged. */
static struct mfu_amount mfu_evict_batch(const struct mfu_choice *choice,
					 unsigned int region,
					 struct mfu_amount want)
{
	struct mfu_shard *shard = choice->shard;
	struct mfu_policy *policy = shard->regions[region].policy;
	struct mfu_amount got = {};
	struct mfu_node *victim;

	mfu_shard_lock(shard);
	while (got.entries < choice->batch) {
		if (got.entries >= want.entries && got.bytes >= want.bytes)
			break;
		victim = mfu_policy_victim(policy, NULL);
		if (!victim)
			break;
		if (got.entries &&
		    mfu_policy_rank(policy, victim) < choice->runner_up)
			break;
		mfu_shard_unlink(shard, mfu_entry_of(victim), MFU_EXIT_CAPACITY,
				 &got);
	}
	mfu_uncharge(&shard->cache->limits[region], got);
	mfu_shard_unlock(shard);
	return got;
}

/*
 * Evict one batch from one shard of a region, in policy order. Stop early once
 * both the entries and the bytes of @want are freed. @skip is a shard to leave
 * alone, or NULL.
 *
 * Context: may sleep.
 * Return: the amount uncharged, which is zero only if nothing is wanted or
 * nothing can be evicted.
 */
struct mfu_amount mfu_evict_some(struct mfu_cache *cache, unsigned int region,
				 const struct mfu_shard *skip,
				 struct mfu_amount want)
{
	const struct mfu_shard_filter filter = {
		.region = region,
		.skip = skip,
	};
	struct mfu_amount got = {};
	struct mfu_choice choice;

	while (!got.entries && mfu_amount_any(want)) {
		choice = mfu_choose_shard(cache, &filter);
		if (!choice.shard)
			break;
		got = mfu_evict_batch(&choice, region, want);
		cond_resched();
	}
	return got;
}

/*
 * Return the first victim that has not expired, and remove the expired entries
 * before it. Returns NULL if there is none, or ERR_PTR(-EAGAIN) after MFU_STEP
 * removals. Sets @removed if any entry was removed.
 */
static struct mfu_node *mfu_live_victim(struct mfu_shard *shard,
					struct mfu_policy *policy, ktime_t now,
					bool *removed)
{
	struct mfu_node *victim;
	unsigned int step;

	for (step = 0; step < MFU_STEP; step++) {
		victim = mfu_policy_victim(policy, NULL);
		if (!victim || !mfu_entry_expired(mfu_entry_of(victim), now))
			return victim;
		mfu_shard_remove(shard, mfu_entry_of(victim), MFU_EXIT_EXPIRED);
		*removed = true;
	}
	return ERR_PTR(-EAGAIN);
}

/*
 * Fill in @view with the next victim of a region. This removes only the expired
 * entries that come before the victim, and leaves the rest to
 * mfu_cache_expire(), which the host calls periodically.
 *
 * Context: may sleep.
 * Return: 0, -ENOENT, or -EAGAIN if the shard has to be chosen again.
 */
int mfu_region_victim(struct mfu_cache *cache, unsigned int region,
		      struct mfu_view *view)
{
	const struct mfu_shard_filter filter = {
		.region = region,
		.now = cache->clock(),
	};
	const struct mfu_choice choice = mfu_choose_shard(cache, &filter);
	struct mfu_shard *shard = choice.shard;
	struct mfu_policy *policy;
	struct mfu_node *victim;
	bool removed = false;
	ktime_t now;

	if (!shard)
		return -ENOENT;
	policy = shard->regions[region].policy;
	for (;;) {
		cond_resched();
		now = cache->clock();
		mfu_shard_lock(shard);
		victim = mfu_live_victim(shard, policy, now, &removed);
		if (!IS_ERR(victim))
			break;
		mfu_shard_unlock(shard);
		if (fatal_signal_pending(current))
			return -EAGAIN;
	}
	/* The shard was chosen for an entry that may have expired. */
	if (victim && removed &&
	    mfu_policy_rank(policy, victim) < choice.runner_up)
		victim = NULL;
	if (victim)
		mfu_shard_describe(shard, mfu_entry_of(victim), now, view);
	mfu_shard_unlock(shard);
	return victim ? 0 : -EAGAIN;
}
