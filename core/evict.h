/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Eviction across shards; see evict.c. */
#ifndef MFU_CORE_EVICT_H
#define MFU_CORE_EVICT_H

#include "cache.h"

void mfu_set_limits(struct mfu_cache *cache, u64 capacity, u64 max_bytes);
void mfu_drain_stocks(struct mfu_cache *cache);
unsigned int mfu_evict_some(struct mfu_cache *cache, unsigned int region,
			    const struct mfu_shard *skip, struct mfu_amount want,
			    enum mfu_exit why, struct mfu_amount *freed);
int __must_check mfu_region_victim(struct mfu_cache *cache, unsigned int region,
				   struct mfu_view *view);

#endif
