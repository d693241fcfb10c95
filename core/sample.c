// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Passes a sample of the keys to the shadow caches of the policy "auto"; see
 * policy/auto/shadows.c. A key outside the sample takes no lock here, and reads
 * only fields that change when auto switches policy or the cache changes size.
 */
#include <linux/kernel.h>

#include "sample.h"

/* The shard and the index use the ends of a hash, so the sample mixes it. */
#define MFU_SAMPLE_MIX	0x9e3779b1U

/* Create the shadows, if the cache's policy has any. Returns 0 or -ENOMEM. */
int mfu_sample_create(struct mfu_cache *cache)
{
	spin_lock_init(&cache->shadow_lock);
	cache->spec.leader = &cache->leader;
	if (!cache->spec.shadowed)
		return 0;
	cache->shadows = mfu_shadows_create(&cache->leader);
	if (!cache->shadows)
		return -ENOMEM;
	return 0;
}

void mfu_sample_destroy(struct mfu_cache *cache)
{
	mfu_shadows_destroy(cache->shadows);
}

void __mfu_sample(struct mfu_cache *cache, u32 hash, enum mfu_event event)
{
	if (hash * MFU_SAMPLE_MIX > READ_ONCE(cache->sample_share))
		return;
	spin_lock(&cache->shadow_lock);
	mfu_shadows_see(cache->shadows, hash, event);
	spin_unlock(&cache->shadow_lock);
}

/* Scale the shadows to model a cache that is full at @entries. */
void mfu_sample_fit(struct mfu_cache *cache, u64 entries)
{
	u32 share;

	if (!cache->shadows)
		return;
	entries = min_t(u64, entries, MFU_CAPACITY_MAX);
	spin_lock(&cache->shadow_lock);
	share = mfu_shadows_fit(cache->shadows, entries);
	WRITE_ONCE(cache->sample_fits, entries);
	WRITE_ONCE(cache->sample_share, share);
	spin_unlock(&cache->shadow_lock);
}

/* The cache had to evict, so it is full at this size, whatever its limits. */
void mfu_sample_full(struct mfu_cache *cache)
{
	const s64 entries = atomic64_read(&cache->limits[MFU_MAIN].entries);
	const s64 fits = READ_ONCE(cache->sample_fits);

	/* Ignore small changes. */
	if (entries < fits - fits / 8)
		mfu_sample_fit(cache, entries);
}

void __mfu_sample_put(struct mfu_cache *cache, u32 hash,
		      const struct mfu_put_args *args, int result)
{
	const s64 entries = atomic64_read(&cache->limits[MFU_MAIN].entries);
	const s64 fits = READ_ONCE(cache->sample_fits);

	if (args->flags & MFU_OP_SCAN && cache->spec.has_scan)
		return;
	/* Under a limit on memory, only use shows how many entries fit. */
	if (entries > fits + fits / 8)
		mfu_sample_fit(cache, entries);
	else if (MFU_PUT_EVICTED(result))
		mfu_sample_full(cache);
	if (unlikely(args->flags & MFU_OP_RESTORE)) {
		spin_lock(&cache->shadow_lock);
		mfu_shadows_restore(cache->shadows, args->rank);
		spin_unlock(&cache->shadow_lock);
	}
	if (MFU_PUT_OUTCOME(result) == MFU_PUT_UPDATED)
		__mfu_sample(cache, hash, MFU_SAW_UPDATE);
	else
		__mfu_sample(cache, hash, MFU_SAW_INSERT);
}

void mfu_sample_stats(struct mfu_cache *cache, struct mfu_ioc_stats *stats)
{
	if (!cache->shadows)
		return;
	spin_lock(&cache->shadow_lock);
	mfu_shadows_stats(cache->shadows, stats);
	spin_unlock(&cache->shadow_lock);
}
