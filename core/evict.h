/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Eviction across shards; see evict.c. */
#ifndef MFU_CORE_EVICT_H
#define MFU_CORE_EVICT_H

#include "cache.h"

/* Which shards mfu_choose_shard() compares. All but the region may be left zero. */
struct mfu_shard_filter {
	unsigned int region;
	const struct mfu_shard *skip;
	ktime_t now;		/* skip a shard whose entries have all expired by this time */
	u32 first, enough;	/* compare @enough shards from @first on, and more only if those are empty */
};

struct mfu_choice {
	struct mfu_shard *shard;	/* NULL if none has an entry that may be evicted */
	s64 runner_up;			/* the highest rank in the other shards */
	s64 share;			/* the most entries to evict before choosing again */
};

struct mfu_choice mfu_choose_shard(struct mfu_cache *cache, const struct mfu_shard_filter *from);
struct mfu_amount mfu_evict_some(struct mfu_cache *cache, unsigned int region,
				 const struct mfu_shard *skip, struct mfu_amount want);
int __must_check mfu_region_victim(struct mfu_cache *cache, unsigned int region,
				   struct mfu_view *view);
void mfu_drain_stocks(struct mfu_cache *cache);

#endif
