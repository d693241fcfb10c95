/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Eviction across shards; see evict.c. */
#ifndef MFU_CORE_EVICT_H
#define MFU_CORE_EVICT_H

#include "cache.h"

/**
 * struct mfu_shard_filter - which shards mfu_choose_shard() compares
 * @region: the region to evict from; the other fields may be left zero
 * @skip: a shard to leave out
 * @now: leave out a shard whose entries have all expired by this time
 * @first: the number of the shard to start at
 * @enough: compare this many shards, and more only if those have no victim
 */
struct mfu_shard_filter {
	unsigned int region;
	const struct mfu_shard *skip;
	ktime_t now;
	u32 first;
	u32 enough;
};

/**
 * struct mfu_choice - the shard to evict from
 * @shard: the shard, or NULL if no shard has a victim
 * @runner_up: the highest rank of a victim in the other shards
 * @batch: the most entries to evict before choosing again
 */
struct mfu_choice {
	struct mfu_shard *shard;
	s64 runner_up;
	s64 batch;
};

struct mfu_choice mfu_choose_shard(struct mfu_cache *cache,
				   const struct mfu_shard_filter *filter);
struct mfu_amount mfu_evict_some(struct mfu_cache *cache, unsigned int region,
				 const struct mfu_shard *skip,
				 struct mfu_amount want);
int __must_check mfu_region_victim(struct mfu_cache *cache, unsigned int region,
				   struct mfu_view *view);

#endif
