/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Feeds the shadows of auto, which all shards share, with a sample of the keys. */
#ifndef MFU_CORE_SAMPLE_H
#define MFU_CORE_SAMPLE_H

#include "cache.h"

/* Context: none of these may be called under a shard's lock. */
void mfu_sample_slow(struct mfu_cache *cache, u32 hash, enum mfu_event event);
void mfu_sample_put(struct mfu_cache *cache, u32 hash, const struct mfu_put_args *args, int result);
void mfu_sample_full(struct mfu_cache *cache);
void mfu_sample_fit(struct mfu_cache *cache, u64 entries);

static inline void mfu_sample(struct mfu_cache *cache, u32 hash, enum mfu_event event)
{
	if (unlikely(cache->shadows))
		mfu_sample_slow(cache, hash, event);
}

#endif
