/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Feeds the shadow caches of the policy "auto" with a sample of the keys. Under
 * any other policy, these functions do nothing.
 *
 * Context: no shard's lock is held.
 */
#ifndef MFU_CORE_SAMPLE_H
#define MFU_CORE_SAMPLE_H

#include "cache.h"

int __must_check mfu_sample_create(struct mfu_cache *cache);
void mfu_sample_destroy(struct mfu_cache *cache);
void mfu_sample_fit(struct mfu_cache *cache, u64 entries);
void mfu_sample_full(struct mfu_cache *cache);
void mfu_sample_stats(struct mfu_cache *cache, struct mfu_ioc_stats *stats);
void __mfu_sample(struct mfu_cache *cache, u32 hash, enum mfu_event event);
void __mfu_sample_put(struct mfu_cache *cache, u32 hash,
		      const struct mfu_put_args *args, int result);

static inline bool mfu_sample_enabled(const struct mfu_cache *cache)
{
	return unlikely(cache->shadows);
}

/* Report what happened to a key. */
static inline void mfu_sample(struct mfu_cache *cache, u32 hash,
			      enum mfu_event event)
{
	if (mfu_sample_enabled(cache))
		__mfu_sample(cache, hash, event);
}

/* Report a put, whose MFU_PUT_RESULT() is @result. */
static inline void mfu_sample_put(struct mfu_cache *cache, u32 hash,
				  const struct mfu_put_args *args, int result)
{
	if (mfu_sample_enabled(cache))
		__mfu_sample_put(cache, hash, args, result);
}

#endif
