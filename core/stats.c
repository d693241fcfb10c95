// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A cache's statistics, summed over its shards. */
#include <linux/kernel.h>

#include "map/ring.h"
#include "shard.h"
#include "staging/staging.h"

u32 mfu_cache_shards(const struct mfu_cache *cache)
{
	return cache->nr_shards;
}

void mfu_cache_count_too_large(struct mfu_cache *cache)
{
	atomic64_inc(&cache->too_large);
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
	stats->mapped_hits += shard->mapped_hits;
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
	stats->policy_bytes += mfu_policy_bytes(policy);
	stats->dropped_accesses += shard->dropped;
	stats->scan_entries += shard->regions[MFU_SCAN].held.entries;
	stats->scan_inserts += shard->inserts[MFU_SCAN];
	if (shard->cache->staging)
		mfu_staging_stats(shard->cache->staging, stats);
	mfu_shard_unlock(shard);
}

/*
 * Add the policy, the limits and the counters of one shard, or of MFU_ALL_SHARDS, to @stats,
 * which the caller has zeroed. The cost grows with the shards, and not with the entries.
 */
void mfu_cache_stats(struct mfu_cache *cache, u32 shard, struct mfu_ioc_stats *stats)
{
	struct mfu_amount taken = {};
	u32 nr;

	mfu_rings_flush(cache);
	if (shard == MFU_ALL_SHARDS) {
		stats->misses = mfu_rings_misses(cache);
		stats->too_large = atomic64_read(&cache->too_large);
	}
	for (nr = 0; nr < cache->nr_shards; nr++)
		if (shard == MFU_ALL_SHARDS || shard == nr)
			mfu_shard_stats(cache->shards[nr], stats);

	if (shard == MFU_ALL_SHARDS && cache->shadows) {
		spin_lock(&cache->shadow_lock);
		mfu_shadows_stats(cache->shadows, stats);
		spin_unlock(&cache->shadow_lock);
	}

	/*
	 * A charge that moves between shards while they are read is counted twice, so clamp the
	 * sums.
	 */
	for (nr = 0; nr < cache->nr_regions; nr++) {
		taken.entries += atomic64_read(&cache->limits[nr].entries);
		taken.bytes += atomic64_read(&cache->limits[nr].bytes);
	}
	stats->entries = min_t(u64, stats->entries, taken.entries);
	stats->bytes = min_t(u64, stats->bytes, taken.bytes);

	stats->evictions = stats->evicted_capacity + stats->evicted_explicit +
			   stats->evicted_reclaim;
	stats->capacity = atomic64_read(&cache->capacity);
	stats->max_bytes = atomic64_read(&cache->max_bytes);
	stats->mapped = cache->table ? (cache->table->nr_sets + 1) * sizeof(struct mfu_map_set) : 0;
	stats->shards = cache->nr_shards;
	stats->shards_chosen = cache->shards_chosen;
	stats->shard = shard;
	strscpy(stats->policy, cache->spec.text, sizeof(stats->policy));
}
