// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Eviction across shards: for evict and victim, for a put whose own shard cannot give, and
 * for a resize.
 *
 * The shard whose victim has the highest rank gives first; among equals, the one with the
 * most entries.
 */
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/sched/signal.h>

#include "ring.h"
#include "evict.h"
#include "expiry.h"
#include "sample.h"
#include "shard.h"

/* Under a byte limit, entries are taken to have this size, but for a small cache. */
#define MFU_ENTRY_GUESS		512
#define MFU_SMALL_CACHE		65536
/* The most ghosts in a cache. */
#define MFU_GHOSTS_MAX		(1U << 22)

static bool mfu_all_expired(const struct mfu_shard *shard, ktime_t now)
{
	const struct mfu_timers *timers = &shard->timers;

	return timers->nr == mfu_shard_entries(shard) && mfu_timers_expired(timers, now) &&
	       mfu_timer_of(rb_last(&timers->tree.rb_root))->deadline <= now;
}

/* Context: takes each shard's lock in turn, so the choice can be out of date at once. */
struct mfu_choice mfu_choose_shard(struct mfu_cache *cache, const struct mfu_shard_filter *from)
{
	const u32 enough = from->enough ?: cache->nr_shards;
	struct mfu_choice choice = { .runner_up = S64_MIN };
	s64 best = S64_MIN, most = 0;
	u32 nr;

	for (nr = 0; nr < cache->nr_shards && (nr < enough || !choice.shard); nr++) {
		struct mfu_shard *shard = cache->shards[(from->first + nr) % cache->nr_shards];
		struct mfu_region *region = &shard->regions[from->region];
		s64 entries, rank = S64_MIN;

		if (shard == from->skip)
			continue;
		mfu_shard_lock_aged(shard);
		entries = mfu_all_expired(shard, from->now) ? 0 : region->held.entries;
		if (entries)
			rank = mfu_policy_rank(region->policy, mfu_policy_victim(region->policy, NULL));
		mfu_shard_unlock(shard);

		if (rank > best || (rank == best && entries > most)) {
			choice = (struct mfu_choice){ shard, best };
			best = rank;
			most = entries;
		} else {
			choice.runner_up = max(choice.runner_up, rank);
		}
	}
	/* Among equals, a small part at a time keeps the shards level. */
	choice.share = min_t(s64, MFU_STEP, 1 + most / 32);
	return choice;
}

/*
 * Evict from a region in policy order, in one hold of one shard's lock, until both parts
 * of @want are freed. @skip is a shard to leave alone, or NULL.
 *
 * Context: may sleep.
 * Return: what it uncharged, which is nothing only if nothing is wanted or nothing is
 * left.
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

			if (!victim || (got.entries && mfu_policy_rank(policy, victim) < choice.runner_up))
				break;
			mfu_shard_unlink(shard, mfu_entry_of(victim), MFU_EXIT_CAPACITY, &got);
		}
		mfu_uncharge(&cache->limits[region], NULL, got);
		mfu_shard_unlock(shard);
		cond_resched();
	}
	return got;
}

/* The first live entry in eviction order, unless MFU_STEP expired ones had to be removed first. */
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
 * Look at the next victim of a region. Of the expired entries, this removes only those
 * that could hide it, and leaves the rest to the sweep.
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
		if (victim && (!removed || mfu_policy_rank(policy, victim) >= choice.runner_up)) {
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

/* Set the limits, and the aging period that follows from them. This evicts nothing. */
void mfu_set_limits(struct mfu_cache *cache, u64 capacity, u64 max_bytes)
{
	const struct mfu_amount all = {
		min_t(u64, capacity, MFU_LIMIT_MAX), min_t(u64, max_bytes, MFU_LIMIT_MAX),
	};
	const struct mfu_amount scan = {
		div_u64(all.entries * cache->spec.scan_percent, 100),
		div_u64(all.bytes * cache->spec.scan_percent, 100),
	};
	/* Without a capacity, the period goes by how many pages the byte limit is. */
	const u64 size = all.entries < MFU_LIMIT_MAX ? all.entries :
			 all.bytes < MFU_LIMIT_MAX ? all.bytes >> 12 : 65536;

	WRITE_ONCE(cache->period, cache->spec.period ?: mfu_default_period(size));
	atomic64_set(&cache->capacity, (s64)capacity);
	atomic64_set(&cache->max_bytes, (s64)max_bytes);
	atomic64_set(&cache->limits[MFU_MAIN].max_entries, all.entries - scan.entries);
	atomic64_set(&cache->limits[MFU_MAIN].max_bytes, all.bytes - scan.bytes);
	atomic64_set(&cache->limits[MFU_SCAN].max_entries, scan.entries);
	atomic64_set(&cache->limits[MFU_SCAN].max_bytes, scan.bytes);
}

/*
 * Tell the policies how many entries the limits allow, and size their ghosts for that. Those
 * start empty. Under a byte limit it is a guess, which the policies correct once they are full.
 *
 * Context: may sleep.
 * Return: 0, or -ENOMEM if some shard has kept the ghosts that it had, or none.
 */
int mfu_fit_policies(struct mfu_cache *cache)
{
	const u64 capacity = atomic64_read(&cache->limits[MFU_MAIN].max_entries);
	const u64 max_bytes = atomic64_read(&cache->limits[MFU_MAIN].max_bytes);
	const u64 by_bytes = max(max_bytes / MFU_ENTRY_GUESS, min_t(u64, max_bytes, MFU_SMALL_CACHE));
	const u32 entries = min_t(u64, min(capacity, by_bytes), MFU_CAPACITY_MAX);
	/* A cache that is never full evicts too little to need any. */
	const u32 nr_ghosts = entries < MFU_CAPACITY_MAX ? min(entries, MFU_GHOSTS_MAX) : 0;
	u32 nr;

	mfu_sample_fit(cache, entries);
	for (nr = 0; nr < cache->nr_shards; nr++) {
		struct mfu_shard *shard = cache->shards[nr];
		struct mfu_policy *policy = shard->regions[MFU_MAIN].policy;
		struct mfu_ghosts *ghosts = NULL;

		if (cache->spec.ghosts) {
			ghosts = mfu_ghosts_create(nr_ghosts / cache->nr_shards);
			if (!ghosts)
				return -ENOMEM;
		}
		mfu_shard_lock(shard);
		policy->capacity = entries / cache->nr_shards;
		swap(policy->ghosts, ghosts);
		mfu_shard_unlock(shard);
		mfu_ghosts_destroy(ghosts);
	}
	return 0;
}

/* Evict down to the limits. Returns 0, or -EINTR if the caller is being killed. */
int mfu_cache_trim(struct mfu_cache *cache)
{
	unsigned int nr = 0;

	while (nr < cache->nr_regions) {
		if (fatal_signal_pending(current))
			return -EINTR;
		if (!mfu_evict_some(cache, nr, NULL, mfu_limits_excess(&cache->limits[nr])).entries)
			nr++;
	}
	return 0;
}

/*
 * Change the limits, and evict down to them.
 *
 * Return: 0, or -EINTR if the caller is being killed. The limits are set even then, and
 * the host must see that mfu_cache_expire() and mfu_cache_trim() are called.
 */
int mfu_cache_resize(struct mfu_cache *cache, const struct mfu_ioc_resize *resize)
{
	struct mfu_ioc_limits limits = resize->limits;

	spin_lock(&cache->limit_lock);
	if (!(resize->flags & MFU_RESIZE_CAPACITY))
		limits.capacity = atomic64_read(&cache->capacity);
	if (!(resize->flags & MFU_RESIZE_MAX_BYTES))
		limits.max_bytes = atomic64_read(&cache->max_bytes);
	mfu_set_limits(cache, limits.capacity, limits.max_bytes);
	spin_unlock(&cache->limit_lock);

	mfu_rings_flush(cache);
	/* Passing through every lock also waits out the puts that saw the old limits. */
	mfu_drain_stocks(cache);
	/* Ghosts of the old size still work, so this may fail. */
	mfu_fit_policies(cache);
	mfu_cache_expire(cache);
	return mfu_cache_trim(cache);
}
