// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Eviction across shards: for the evict and victim calls, for a put whose own shard has no suitable
 * victim, and for a resize.
 *
 * Eviction starts in the shard whose victim has the highest rank. On a tie, it starts in the shard
 * with the most entries.
 */
#include <linux/kernel.h>
#include <linux/sched/signal.h>

#include "evict.h"
#include "staging/owed.h"
#include "shard.h"

static bool mfu_all_expired(const struct mfu_shard *shard, ktime_t now)
{
	const struct mfu_timers *timers = &shard->timers;

	return timers->nr == mfu_shard_entries(shard) && mfu_timers_expired(timers, now) &&
	       mfu_timer_of(rb_last(&timers->tree.rb_root))->deadline <= now;
}

/*
 * Choose the shard to evict from.
 * Context: takes each shard's lock in turn, so the result may already be stale on return.
 */
struct mfu_choice mfu_choose_shard(struct mfu_cache *cache, const struct mfu_shard_filter *from)
{
	const u32 enough = from->enough ?: cache->nr_shards;
	struct mfu_choice choice = { .runner_up = S64_MIN };
	s64 best = S64_MIN, most = 0;
	u32 nr;

	for (nr = 0; nr < cache->nr_shards && (nr < enough || !choice.shard); nr++) {
		struct mfu_shard *shard = cache->shards[(from->first + nr) % cache->nr_shards];
		struct mfu_region *region = &shard->regions[from->region];
		s64 entries = 0, rank = S64_MIN;
		struct mfu_node *victim;

		if (shard == from->skip)
			continue;
		mfu_shard_lock_aged(shard);
		victim = mfu_all_expired(shard, from->now) ? NULL : mfu_policy_victim(region->policy, NULL);
		if (victim && mfu_evictable(cache, victim)) {
			entries = region->held.entries;
			rank = mfu_policy_rank(region->policy, victim);
		}
		mfu_shard_unlock(shard);

		if (rank > best || (rank == best && entries > most)) {
			choice = (struct mfu_choice){ shard, best };
			best = rank;
			most = entries;
		} else {
			choice.runner_up = max(choice.runner_up, rank);
		}
	}
	/* Take only a small part of a shard at a time, so that shards of equal rank stay equally full. */
	choice.share = min_t(s64, MFU_STEP, 1 + most / 32);
	return choice;
}

/*
 * Evict one batch from one shard of a region, in policy order. Stop early once both the entries and
 * the bytes of @want are freed. @skip is a shard to leave alone, or NULL.
 *
 * Context: may sleep.
 * Return: the amount uncharged, which is zero only if nothing is wanted or nothing can be evicted.
 */
struct mfu_amount mfu_evict_some(struct mfu_cache *cache, unsigned int region,
				 const struct mfu_shard *skip, struct mfu_amount want)
{
	const struct mfu_shard_filter from = { .region = region, .skip = skip };
	struct mfu_amount got = {};

	while (!got.entries && (want.entries > 0 || want.bytes > 0)) {
		const struct mfu_choice choice = mfu_choose_shard(cache, &from);
		struct mfu_shard *shard = choice.shard;
		struct mfu_policy *policy;

		if (!shard)
			break;
		policy = shard->regions[region].policy;
		mfu_shard_lock(shard);
		while (got.entries < choice.share &&
		       (got.entries < want.entries || got.bytes < want.bytes)) {
			struct mfu_node *victim = mfu_policy_victim(policy, NULL);

			if (!victim || !mfu_evictable(cache, victim) ||
			    (got.entries && mfu_policy_rank(policy, victim) < choice.runner_up))
				break;
			mfu_shard_unlink(shard, mfu_entry_of(victim), MFU_EXIT_CAPACITY, &got);
		}
		mfu_uncharge(&cache->limits[region], NULL, got);
		mfu_shard_unlock(shard);
		cond_resched();
	}
	return got;
}

/*
 * Return the first live node in eviction order, and remove the expired ones before it. Returns NULL
 * if there is none, or after MFU_STEP removals.
 */
static struct mfu_node *mfu_first_live(struct mfu_shard *shard, struct mfu_policy *policy, ktime_t now,
				       bool *removed)
{
	unsigned int step;

	for (step = 0; step < MFU_STEP; step++) {
		struct mfu_node *victim = mfu_policy_victim(policy, NULL);

		if (!victim || !mfu_entry_expired(mfu_entry_of(victim), now))
			return victim;
		mfu_shard_remove(shard, mfu_entry_of(victim), MFU_EXIT_EXPIRED);
		*removed = true;
	}
	return NULL;
}

/*
 * Fill in @view with the next victim of a region. This removes only those expired entries that come
 * before the victim, and leaves the rest to the periodic sweep.
 *
 * Context: may sleep.
 * Return: 0, -ENOENT, or -EAGAIN if the shard has to be chosen again.
 */
int mfu_region_victim(struct mfu_cache *cache, unsigned int region, struct mfu_view *view)
{
	const struct mfu_shard_filter from = { .region = region, .now = cache->clock() };
	const struct mfu_choice choice = mfu_choose_shard(cache, &from);
	struct mfu_shard *shard = choice.shard;
	bool removed = false, more;
	struct mfu_policy *policy;
	int err = -EAGAIN;

	if (!shard)
		return -ENOENT;
	policy = shard->regions[region].policy;
	do {
		const ktime_t now = cache->clock();
		struct mfu_node *victim;

		cond_resched();
		mfu_shard_lock(shard);
		victim = mfu_first_live(shard, policy, now, &removed);
		if (victim && mfu_evictable(cache, victim) &&
		    (!removed || mfu_policy_rank(policy, victim) >= choice.runner_up)) {
			mfu_shard_describe(shard, mfu_entry_of(victim), now, view);
			err = 0;
		}
		more = !victim && shard->regions[region].held.entries;
		mfu_shard_unlock(shard);
	} while (more && !fatal_signal_pending(current));
	return err;
}

/* Drain the stock of every shard. Context: takes each shard's lock in turn. */
void mfu_drain_stocks(struct mfu_cache *cache)
{
	u32 nr, region;

	for (nr = 0; nr < cache->nr_shards; nr++) {
		struct mfu_shard *shard = cache->shards[nr];

		mfu_shard_lock(shard);
		for (region = 0; region < cache->nr_regions; region++)
			mfu_stock_drain(&cache->limits[region], &shard->regions[region].stock);
		mfu_shard_unlock(shard);
	}
}
