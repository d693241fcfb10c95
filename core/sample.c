// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The sample of the keys that auto's shadows see. A key outside it takes no lock here, and reads
 * only what changes with a switch or with the size of the cache.
 */
#include <linux/kernel.h>

#include "sample.h"

/* A hash's high bits pick its shard and its low bits its slot, so the sample goes by all of them. */
#define MFU_SAMPLE_MIX	0x9e3779b1U

void mfu_sample_slow(struct mfu_cache *cache, u32 hash, enum mfu_event event)
{
	if (hash * MFU_SAMPLE_MIX > READ_ONCE(cache->sample_share))
		return;
	spin_lock(&cache->shadow_lock);
	mfu_shadows_see(cache->shadows, hash, event);
	spin_unlock(&cache->shadow_lock);
}

/* Scale the shadows, if there are any, to model a cache that is full at @entries. */
void mfu_sample_fit(struct mfu_cache *cache, u64 entries)
{
	if (!cache->shadows)
		return;
	entries = min_t(u64, entries, MFU_CAPACITY_MAX);
	spin_lock(&cache->shadow_lock);
	WRITE_ONCE(cache->sample_fits, entries);
	WRITE_ONCE(cache->sample_share, mfu_shadows_fit(cache->shadows, entries));
	spin_unlock(&cache->shadow_lock);
}

/* The cache has had to evict, so it is full at about its present size, whatever its limits say. */
void mfu_sample_full(struct mfu_cache *cache)
{
	const s64 entries = atomic64_read(&cache->limits[MFU_MAIN].entries);
	const s64 fits = READ_ONCE(cache->sample_fits);

	/* Small swings change nothing. */
	if (entries < fits - fits / 8)
		mfu_sample_fit(cache, entries);
}

/* Note a put with that MFU_PUT_RESULT(), in a cache that has shadows. */
void mfu_sample_put(struct mfu_cache *cache, u32 hash, const struct mfu_put_args *args, int result)
{
	const s64 entries = atomic64_read(&cache->limits[MFU_MAIN].entries);
	const s64 fits = READ_ONCE(cache->sample_fits);

	if (args->flags & MFU_OP_SCAN && cache->spec.has_scan)
		return;
	/* Under a byte limit or a cgroup's limit, how many entries fit shows only in use. */
	if (entries > fits + fits / 8)
		mfu_sample_fit(cache, entries);
	else if (MFU_PUT_EVICTED(result))
		mfu_sample_full(cache);
	if (unlikely(args->flags & MFU_OP_RESTORE)) {
		spin_lock(&cache->shadow_lock);
		mfu_shadows_restore(cache->shadows, args->rank);
		spin_unlock(&cache->shadow_lock);
	}
	mfu_sample_slow(cache, hash, MFU_PUT_OUTCOME(result) == MFU_PUT_UPDATED ? MFU_SAW_UPDATE : MFU_SAW_INSERT);
}
