// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Setting a cache's limits, and fitting the cache to them. */
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/sched/signal.h>

#include "evict.h"
#include "map/map.h"
#include "sample.h"
#include "shard.h"
#include "staging/staging.h"

/* The weight that an entry is assumed to have, except in a small cache. */
#define MFU_ENTRY_GUESS		512
#define MFU_SMALL_CACHE		65536
/* The most ghosts in a cache. */
#define MFU_GHOSTS_MAX		(1U << 22)

/* The aging period of a cache with these limits, in accesses. */
static u32 mfu_aging_period(const struct mfu_cache *cache,
			    struct mfu_amount limit)
{
	if (cache->spec.period)
		return cache->spec.period;
	if (limit.entries < MFU_LIMIT_MAX)
		return mfu_default_period(limit.entries);
	/* With no limit on entries, take each page of bytes for an entry. */
	if (limit.bytes < MFU_LIMIT_MAX)
		return mfu_default_period(limit.bytes >> 12);
	return mfu_default_period(MFU_SMALL_CACHE);
}

/* Set the limits, and the aging period that follows. This evicts nothing. */
void mfu_set_limits(struct mfu_cache *cache,
		    const struct mfu_ioc_limits *limits)
{
	struct mfu_limits *main_limits = &cache->limits[MFU_MAIN];
	struct mfu_limits *scan_limits = &cache->limits[MFU_SCAN];
	const struct mfu_amount all = {
		.entries = min_t(u64, limits->capacity, MFU_LIMIT_MAX),
		.bytes = min_t(u64, limits->max_bytes, MFU_LIMIT_MAX),
	};
	const struct mfu_amount scan = {
		.entries = div_u64(all.entries * cache->spec.scan_percent, 100),
		.bytes = div_u64(all.bytes * cache->spec.scan_percent, 100),
	};

	WRITE_ONCE(cache->period, mfu_aging_period(cache, all));
	atomic64_set(&cache->capacity, (s64)limits->capacity);
	atomic64_set(&cache->max_bytes, (s64)limits->max_bytes);
	atomic64_set(&main_limits->max_entries, all.entries - scan.entries);
	atomic64_set(&main_limits->max_bytes, all.bytes - scan.bytes);
	atomic64_set(&scan_limits->max_entries, scan.entries);
	atomic64_set(&scan_limits->max_bytes, scan.bytes);
}

/* Estimate how many entries the limits allow. */
static u32 mfu_entries_allowed(const struct mfu_limits *limits)
{
	const u64 max_entries = atomic64_read(&limits->max_entries);
	const u64 max_bytes = atomic64_read(&limits->max_bytes);
	u64 entries;

	entries = min_t(u64, max_bytes, MFU_SMALL_CACHE);
	entries = max(entries, max_bytes / MFU_ENTRY_GUESS);
	entries = min(entries, max_entries);
	return min_t(u64, entries, MFU_CAPACITY_MAX);
}

/*
 * Tell the policies how many entries the limits allow, and give them new, empty
 * ghost tables of that size. Under a byte limit the number is an estimate,
 * which a policy corrects once it is full.
 *
 * Context: may sleep.
 * Return: 0, or -ENOMEM if some shards keep their old ghost table or have none.
 */
int mfu_fit_policies(struct mfu_cache *cache)
{
	const u32 entries = mfu_entries_allowed(&cache->limits[MFU_MAIN]);
	u32 nr_ghosts = min(entries, MFU_GHOSTS_MAX);
	u32 nr;

	/* An unlimited cache evicts too little to need ghosts. */
	if (entries == MFU_CAPACITY_MAX)
		nr_ghosts = 0;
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
		mfu_policy_set_capacity(policy, entries / cache->nr_shards);
		swap(policy->ghosts, ghosts);
		mfu_shard_unlock(shard);
		mfu_ghosts_destroy(ghosts);
	}
	return 0;
}

/**
 * mfu_cache_trim() - evict down to the limits
 * @cache: the cache
 *
 * Return: 0, or -EINTR if the caller is being killed.
 */
int mfu_cache_trim(struct mfu_cache *cache)
{
	struct mfu_amount excess, got;
	unsigned int region;

	for (region = 0; region < cache->nr_regions; region++) {
		do {
			if (fatal_signal_pending(current))
				return -EINTR;
			excess = mfu_limits_excess(&cache->limits[region]);
			got = mfu_evict_some(cache, region, NULL, excess);
		} while (got.entries);
	}
	return 0;
}

/* Wait for the puts that hold a shard's lock, and may have seen old limits. */
static void mfu_synchronize_puts(struct mfu_cache *cache)
{
	u32 nr;

	for (nr = 0; nr < cache->nr_shards; nr++) {
		mfu_shard_lock(cache->shards[nr]);
		mfu_shard_unlock(cache->shards[nr]);
	}
}

/**
 * mfu_cache_resize() - change the limits, and evict down to them
 * @cache: the cache
 * @resize: the new limits, and which of them to set
 *
 * A staging cache stays above the limits until enough entries have been read.
 *
 * Return: 0, or -EINTR if the caller is being killed. The limits are set even
 * then, and the host must call mfu_cache_expire() and mfu_cache_trim() later.
 */
int mfu_cache_resize(struct mfu_cache *cache,
		     const struct mfu_ioc_resize *resize)
{
	struct mfu_ioc_limits limits = resize->limits;

	spin_lock(&cache->limit_lock);
	if (!(resize->flags & MFU_RESIZE_CAPACITY))
		limits.capacity = atomic64_read(&cache->capacity);
	if (!(resize->flags & MFU_RESIZE_MAX_BYTES))
		limits.max_bytes = atomic64_read(&cache->max_bytes);
	mfu_set_limits(cache, &limits);
	spin_unlock(&cache->limit_lock);

	mfu_map_drain(cache);
	mfu_synchronize_puts(cache);
	mfu_staging_resized(cache);
	/* A failure does no harm: ghost tables of the old size still work. */
	mfu_fit_policies(cache);
	mfu_cache_expire(cache);
	return mfu_cache_trim(cache);
}
