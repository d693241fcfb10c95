/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The buckets of MFU and LFU, one for each count in use. buckets.c draws and
 * explains them.
 */
#ifndef MFU_BUCKETS_H
#define MFU_BUCKETS_H

#include "nodes.h"

/**
 * struct mfu_bucket - the nodes that have one count
 * @link: in the list of buckets
 * @nodes: in eviction order
 * @count: the count of each of its nodes
 * @merged: the bucket that took its nodes, or NULL while it is in the list
 * @users: how many nodes and merged buckets point at it
 * @generation: &mfu_buckets.generation when @count was last brought up to date
 *
 * Only aging/halve.c merges buckets and starts new generations.
 */
struct mfu_bucket {
	struct list_head link;
	struct list_head nodes;
	u64 count;
	struct mfu_bucket *merged;
	unsigned long users;
	u32 generation;
};

/**
 * struct mfu_buckets - the state of a policy that keeps its nodes in buckets
 * @policy: the common part
 * @list: the buckets, in ascending order of count; none of them is empty
 * @generation: how many times halve.c has halved the counts
 */
struct mfu_buckets {
	struct mfu_policy policy;
	struct list_head list;
	u32 generation;
};

static inline struct mfu_buckets *mfu_buckets_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_buckets, policy);
}

/*
 * The bucket that @link belongs to, or NULL if @link is the head of the list.
 */
static inline struct mfu_bucket *
mfu_bucket_at(const struct mfu_buckets *buckets, struct list_head *link)
{
	if (link == &buckets->list)
		return NULL;
	return list_entry(link, struct mfu_bucket, link);
}

/* Each of these four functions returns NULL if there is no such bucket. */
static inline struct mfu_bucket *
mfu_lowest_bucket(const struct mfu_buckets *buckets)
{
	return mfu_bucket_at(buckets, buckets->list.next);
}

static inline struct mfu_bucket *
mfu_highest_bucket(const struct mfu_buckets *buckets)
{
	return mfu_bucket_at(buckets, buckets->list.prev);
}

static inline struct mfu_bucket *
mfu_bucket_above(const struct mfu_buckets *buckets,
		 const struct mfu_bucket *bucket)
{
	return mfu_bucket_at(buckets, bucket->link.next);
}

static inline struct mfu_bucket *
mfu_bucket_below(const struct mfu_buckets *buckets,
		 const struct mfu_bucket *bucket)
{
	return mfu_bucket_at(buckets, bucket->link.prev);
}

void mfu_buckets_add_above(struct mfu_policy *policy, struct mfu_node *node,
			   struct list_head *link, u64 count);
void mfu_buckets_move(struct mfu_policy *policy, struct mfu_node *node,
		      s64 step);

/* The operations of plain mfu and lfu, for the policies that build on them. */
int mfu_buckets_init(struct mfu_policy *policy, u32 accesses);
void mfu_buckets_insert(struct mfu_policy *policy, struct mfu_node *node);
void mfu_buckets_restore(struct mfu_policy *policy, struct mfu_node *node,
			 u64 count, s64 rank);
void mfu_buckets_access(struct mfu_policy *policy, struct mfu_node *node);
void mfu_buckets_replace(struct mfu_policy *policy, struct mfu_node *old,
			 struct mfu_node *node);
void mfu_buckets_remove(struct mfu_policy *policy, struct mfu_node *node,
			bool evicted);
struct mfu_node *mfu_buckets_next(struct mfu_policy *policy,
				  struct mfu_node *node);
u64 mfu_buckets_count(struct mfu_policy *policy, struct mfu_node *node);
s64 mfu_buckets_rank(struct mfu_policy *policy, struct mfu_node *node);
u64 mfu_buckets_max_count(struct mfu_policy *policy);

#endif
