// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * One cache: its life, its statistics, and peek and delete.
 *
 * A keyed hash spreads the keys over shards. Each shard has a spinlock, an
 * index, and a policy that orders its entries; the limits belong to the whole
 * cache. mfu_core.h has the contract and mfu_shard.h the locking.
 */
#include <linux/cpumask.h>
#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/sched.h>

#include "mfu_mem.h"
#include "mfu_shard.h"

/* Up to this capacity the default is one shard, and so an exact order. */
#define MFU_EXACT_MAX		4096
#define MFU_SHARDS_PER_CPU	8
/* Fewer entries than this in a shard would make its victim a poor one. */
#define MFU_SHARD_MIN		1024

static u32 mfu_default_shards(u64 capacity)
{
	if (capacity <= MFU_EXACT_MAX)
		return 1;
	return min_t(u64, capacity / MFU_SHARD_MIN,
		     min_t(u32, MFU_SHARDS_PER_CPU * num_online_cpus(), MFU_SHARDS_MAX));
}

static ktime_t mfu_boottime(void)
{
	return ktime_get_boottime();
}

static size_t mfu_cache_size(u32 shards)
{
	return L1_CACHE_ALIGN(sizeof(struct mfu_cache) + shards * sizeof(struct mfu_shard *));
}

static void mfu_cache_free(struct mfu_cache *cache)
{
	u32 nr;

	for (nr = 0; nr < cache->nr_shards && cache->shards[nr]; nr++) {
		mfu_shard_destroy(cache->shards[nr]);
		cond_resched();
	}
	mfu_buffers_destroy(cache);
	mutex_destroy(&cache->gather);
	mfu_free(cache, mfu_cache_size(cache->nr_shards));
}

/**
 * mfu_cache_create() - make an empty cache
 * @settings: its settings
 * @why: MFU_WHY_SIZE bytes for the reason of an -EINVAL
 *
 * Return: the cache, or an ERR_PTR() of -EINVAL or -ENOMEM.
 */
struct mfu_cache *mfu_cache_create(const struct mfu_settings *settings, char *why)
{
	const u32 shards = settings->shards ?: mfu_default_shards(settings->limits.capacity);
	struct mfu_cache *cache;
	struct mfu_spec spec;
	u32 nr;

	if (shards > MFU_SHARDS_MAX) {
		snprintf(why, MFU_WHY_SIZE, "a cache has at most %d shards", MFU_SHARDS_MAX);
		return ERR_PTR(-EINVAL);
	}
	if (mfu_spec_parse(&spec, settings->policy, why))
		return ERR_PTR(-EINVAL);
	cache = mfu_zalloc(mfu_cache_size(shards));
	if (!cache)
		return ERR_PTR(-ENOMEM);

	cache->hash_key.key[0] = settings->seed[0];
	cache->hash_key.key[1] = settings->seed[1];
	cache->name = settings->name;
	cache->clock = settings->clock ?: mfu_boottime;
	cache->nr_shards = shards;
	cache->nr_regions = spec.has_scan ? MFU_REGIONS : 1;
	cache->cells = max(spec.ops->cells, spec.has_scan ? mfu_frequency_ops.cells : 0);
	cache->node_extra = spec.ops->node_extra;
	cache->spec = spec;
	atomic64_set(&cache->deadline, KTIME_MAX);
	mutex_init(&cache->gather);
	for (nr = 0; nr < MFU_REGIONS; nr++)
		cache->room[nr].shards = shards;
	mfu_set_limits(cache, settings->limits.capacity, settings->limits.max_bytes);

	for (nr = 0; nr < shards; nr++) {
		cache->shards[nr] = mfu_shard_create(cache, nr);
		if (!cache->shards[nr])
			break;
		cond_resched();
	}
	if (nr < shards || (spec.buffered && mfu_buffers_create(cache))) {
		mfu_cache_free(cache);
		return ERR_PTR(-ENOMEM);
	}
	return cache;
}

/**
 * mfu_cache_destroy() - free a cache and its entries
 * @cache: a cache that no one else uses
 *
 * Some of the memory is freed by RCU callbacks.
 */
void mfu_cache_destroy(struct mfu_cache *cache)
{
	mfu_cache_clear(cache);
	mfu_cache_free(cache);
}

/**
 * mfu_cache_shards() - count the shards
 * @cache: the cache
 *
 * Return: their number, which never changes.
 */
u32 mfu_cache_shards(const struct mfu_cache *cache)
{
	return cache->nr_shards;
}

/**
 * mfu_cache_peek() - look at an entry, counting nothing
 * @cache: the cache
 * @key: the key
 * @view: the entry
 *
 * Return: 0 or -ENOENT.
 */
int mfu_cache_peek(struct mfu_cache *cache, const struct mfu_key *key, struct mfu_view *view)
{
	struct mfu_shard *shard = mfu_shard_of(cache, key->hash);
	struct mfu_entry *entry;
	ktime_t now = 0;

	mfu_buffers_flush(cache);
	mfu_shard_lock_aged(shard);
	entry = mfu_shard_find(shard, key, &now);
	if (entry)
		mfu_shard_describe(shard, entry, now, view);
	mfu_shard_unlock(shard);
	return entry ? 0 : -ENOENT;
}

/**
 * mfu_cache_remove() - remove a key
 * @cache: the cache
 * @key: the key
 * @version: the version that it must have, or NULL for any
 * @why: MFU_EXIT_DELETED, or MFU_EXIT_EXPLICIT for the second half of an evict
 *
 * Return: 0, -ENOENT, or -ESTALE for another version.
 */
int mfu_cache_remove(struct mfu_cache *cache, const struct mfu_key *key, const u64 *version,
		     enum mfu_exit why)
{
	struct mfu_shard *shard = mfu_shard_of(cache, key->hash);
	struct mfu_entry *entry;
	ktime_t now;
	int err = 0;

	mfu_shard_lock(shard);
	entry = mfu_shard_find(shard, key, &now);
	if (!entry)
		err = -ENOENT;
	else if (version && *version != entry->version)
		err = -ESTALE;
	else
		mfu_shard_drop(shard, entry, why);
	mfu_shard_unlock(shard);
	return err;
}

static void mfu_shard_stats(struct mfu_shard *shard, struct mfu_ioc_stats *stats)
{
	const struct mfu_policy *policy = shard->regions[MFU_MAIN].policy;
	unsigned int nr;

	mfu_shard_lock_aged(shard);
	for (nr = 0; nr < shard->cache->nr_regions; nr++) {
		const struct mfu_region *region = &shard->regions[nr];
		const u64 max_count = mfu_policy_max_count(region->policy);

		stats->entries += region->held.entries;
		stats->bytes += region->held.bytes;
		stats->inserts += shard->inserts[nr];
		stats->max_freq = max(stats->max_freq, max_count);
	}
	stats->hits += shard->hits;
	stats->misses += shard->misses;
	stats->updates += shard->updates;
	stats->evicted_capacity += shard->exits[MFU_EXIT_CAPACITY];
	stats->evicted_explicit += shard->exits[MFU_EXIT_EXPLICIT];
	stats->evicted_reclaim += shard->exits[MFU_EXIT_RECLAIM];
	stats->expired += shard->exits[MFU_EXIT_EXPIRED];
	stats->deleted += shard->exits[MFU_EXIT_DELETED];
	stats->cleared += shard->exits[MFU_EXIT_CLEARED];
	stats->not_stored += shard->not_stored;
	stats->admission_refused += policy->refused;
	stats->periods = max(stats->periods, policy->epoch);
	stats->policy_bytes += policy->bytes;
	stats->dropped_accesses += shard->dropped;
	stats->scan_entries += shard->regions[MFU_SCAN].held.entries;
	stats->scan_inserts += shard->inserts[MFU_SCAN];
	mfu_shard_unlock(shard);
}

/**
 * mfu_cache_stats() - read the policy, the limits and the counters
 * @cache: the cache
 * @shard: a shard's number, or MFU_ALL_SHARDS
 * @stats: zeroed by the caller
 *
 * The cost grows with the shards, and not with the entries.
 */
void mfu_cache_stats(struct mfu_cache *cache, u32 shard, struct mfu_ioc_stats *stats)
{
	struct mfu_amount taken = {};
	u32 nr;

	mfu_buffers_flush(cache);
	if (shard == MFU_ALL_SHARDS)
		stats->misses = mfu_buffers_misses(cache);
	for (nr = 0; nr < cache->nr_shards; nr++)
		if (shard == MFU_ALL_SHARDS || shard == nr)
			mfu_shard_stats(cache->shards[nr], stats);

	/* Room that moved between shards as they were read would be counted twice. */
	for (nr = 0; nr < cache->nr_regions; nr++) {
		taken.entries += atomic64_read(&cache->room[nr].entries);
		taken.bytes += atomic64_read(&cache->room[nr].bytes);
	}
	stats->entries = min_t(u64, stats->entries, taken.entries);
	stats->bytes = min_t(u64, stats->bytes, taken.bytes);

	stats->evictions = stats->evicted_capacity + stats->evicted_explicit +
			   stats->evicted_reclaim;
	stats->capacity = atomic64_read(&cache->capacity);
	stats->max_bytes = atomic64_read(&cache->max_bytes);
	stats->shards = cache->nr_shards;
	stats->shard = shard;
	strscpy(stats->policy, cache->spec.text, sizeof(stats->policy));
}
