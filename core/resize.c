// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Setting a cache's limits, and fitting the cache to them. */
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/sched/signal.h>

#include "evict.h"
#include "staging/owed.h"
#include "resize.h"
#include "map/ring.h"
#include "sample.h"
#include "shard.h"

/* The entry size that is assumed in estimating how many entries fit, except in a small cache. */
#define MFU_ENTRY_GUESS		512
#define MFU_SMALL_CACHE		65536
/* The most ghosts in a cache. */
#define MFU_GHOSTS_MAX		(1U << 22)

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
	/* With no entry limit, base the period on the number of pages in the byte limit. */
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
 * Tell the policies how many entries the limits allow, and give them new, empty ghost tables of
 * that size. Under a byte limit the number is an estimate, which a policy corrects once it is full.
 *
 * Context: may sleep.
 * Return: 0, or -ENOMEM, in which case some shards keep their old ghost table or have none.
 */
int mfu_fit_policies(struct mfu_cache *cache)
{
	const u64 capacity = atomic64_read(&cache->limits[MFU_MAIN].max_entries);
	const u64 max_bytes = atomic64_read(&cache->limits[MFU_MAIN].max_bytes);
	const u64 by_bytes = max(max_bytes / MFU_ENTRY_GUESS, min_t(u64, max_bytes, MFU_SMALL_CACHE));
	const u32 entries = min_t(u64, min(capacity, by_bytes), MFU_CAPACITY_MAX);
	/* An unlimited cache evicts too little to need ghosts. */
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
 * Change the limits, and evict down to them. A staging cache stays above the limits until its
 * readers have read enough entries.
 *
 * Return: 0, or -EINTR if the caller is being killed. The limits are set even then, and the host
 * must arrange for mfu_cache_expire() and mfu_cache_trim() to be called.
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
	/* This takes every shard's lock, so it also waits for the puts that saw the old limits. */
	mfu_drain_stocks(cache);
	if (cache->staging) {
		mfu_shard_lock(cache->shards[0]);
		mfu_line_advance(cache);
		mfu_shard_unlock(cache->shards[0]);
	}
	/* Ignore a failure: ghost tables of the old size still work. */
	mfu_fit_policies(cache);
	mfu_cache_expire(cache);
	return mfu_cache_trim(cache);
}
