/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The frequency chain: a bucket for each count in use, in ascending order.
 *
 *   buckets <-> [count 1] <-> [count 3] <-> [count 1000000]   <- maxFreq
 *                  a b c          d              e f
 *
 * No bucket is empty, so both extremes are at the ends of the chain, and a
 * node whose count changes by one moves to a neighbour. Within a bucket the
 * nodes are in eviction order.
 */
#ifndef MFU_CHAIN_H
#define MFU_CHAIN_H

#include "recency.h"

struct mfu_bucket {
	struct list_head link;
	struct list_head nodes;
	u64 count;
};

struct mfu_chain {
	struct mfu_policy policy;
	struct list_head buckets;
};

static inline struct mfu_chain *mfu_chain_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_chain, policy);
}

/* The bucket that @link belongs to, or NULL at either end of the chain. */
static inline struct mfu_bucket *mfu_bucket_at(const struct mfu_chain *chain,
					       struct list_head *link)
{
	return link == &chain->buckets ? NULL : list_entry(link, struct mfu_bucket, link);
}

#endif
