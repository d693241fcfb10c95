// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Passes a sample of the keys to the shadow caches of the auto policy; see policy/auto/shadows.c. A key
 * outside the sample takes no lock here, and reads only fields that change when auto switches
 * policy or the cache changes size.
 */
#include <linux/kernel.h>

#include "sample.h"

/* A hash's high bits pick its shard and its low bits its slot, so mix all bits to pick the sample. */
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

	/* Ignore small changes. */
	if (entries < fits - fits / 8)
		mfu_sample_fit(cache, entries);
}

/* Report a put to the shadows, which must exist. @result is its MFU_PUT_RESULT(). */
void mfu_sample_put(struct mfu_cache *cache, u32 hash, const struct mfu_put_args *args, int result)
{
	const s64 entries = atomic64_read(&cache->limits[MFU_MAIN].entries);
	const s64 fits = READ_ONCE(cache->sample_fits);

	if (args->flags & MFU_OP_SCAN && cache->spec.has_scan)
		return;
	/*
	 * Under a byte limit or a cgroup's limit, the number of entries that fit is known only at
	 * run time.
	 */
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
