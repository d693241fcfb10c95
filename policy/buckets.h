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
#ifndef MFU_BUCKETS_H
#define MFU_BUCKETS_H

#include "recency.h"

/**
 * struct mfu_bucket - the nodes of one count; the last three fields serve halve.c
 * @link: in the chain
 * @nodes: in eviction order
 * @count: the count
 * @merged: the bucket that took its nodes, once it has left the chain
 * @users: the nodes and merged buckets that point at it
 * @generation: the chain's, when @count was right
 */
struct mfu_bucket {
	struct list_head link;
	struct list_head nodes;
	u64 count;
	struct mfu_bucket *merged;
	unsigned long users;
	u32 generation;
};

struct mfu_buckets {
	struct mfu_policy policy;
	struct list_head buckets;
	u32 generation;
};

static inline struct mfu_buckets *mfu_buckets_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_buckets, policy);
}

/* The bucket that @link belongs to, or NULL at either end of the chain. */
static inline struct mfu_bucket *mfu_bucket_at(const struct mfu_buckets *chain,
					       struct list_head *link)
{
	return link == &chain->buckets ? NULL : list_entry(link, struct mfu_bucket, link);
}

void mfu_buckets_move(struct mfu_policy *policy, struct mfu_node *node, s64 step);

/* The operations of plain mfu and lfu, for the kinds of aging that build on them. */
int mfu_buckets_init(struct mfu_policy *policy, u32 sample);
void mfu_buckets_insert(struct mfu_policy *policy, struct mfu_node *node);
void mfu_buckets_restore(struct mfu_policy *policy, struct mfu_node *node, u64 count, s64 rank);
void mfu_buckets_access(struct mfu_policy *policy, struct mfu_node *node);
void mfu_buckets_replace(struct mfu_policy *policy, struct mfu_node *old, struct mfu_node *node);
void mfu_buckets_remove(struct mfu_policy *policy, struct mfu_node *node, bool evicted);
struct mfu_node *mfu_buckets_next(struct mfu_policy *policy, struct mfu_node *node);
u64 mfu_buckets_count(struct mfu_policy *policy, struct mfu_node *node);
s64 mfu_buckets_rank(struct mfu_policy *policy, struct mfu_node *node);
u64 mfu_buckets_max_count(struct mfu_policy *policy);

#endif
