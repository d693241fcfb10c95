// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * MFU for a staging cache. Each node has a mask of the reader slots that it is
 * owed to, and its count is 1 plus the number of the other slots. So the nodes
 * that all readers are done with have the highest count, and leave first:
 *
 *   3 slots:   [count 1] <-> [count 3] <-> [count 4]   <- maxFreq
 *              owed to 3     owed to 1       done
 *
 * A node that is owed to anyone must stay, and mfu_staged_may_evict() is the
 * one place that says so. While the last bucket is owed, there is no victim.
 *
 * A count must stay correct even when memory runs out. The number of different
 * counts is bounded, so this policy has its own pool, with a bucket for each.
 */
#include <linux/bitops.h>

#include "buckets.h"
#include "ops.h"

struct mfu_staged {
	struct mfu_buckets buckets;
	struct mfu_pool pool;
	struct mfu_bucket storage[MFU_PLACES_MAX + 1];
};

static int mfu_staged_init(struct mfu_policy *policy, u32 accesses)
{
	struct mfu_staged *staged;
	unsigned int nr;

	staged = container_of(policy, struct mfu_staged, buckets.policy);
	for (nr = 0; nr < ARRAY_SIZE(staged->storage); nr++)
		mfu_pool_put(&staged->pool, &staged->storage[nr]);
	policy->pool = &staged->pool;
	return mfu_buckets_init(policy, accesses);
}

static bool mfu_staged_may_evict(struct mfu_node *node)
{
	return !*mfu_node_owed(node);
}

/* Add a node whose mask is set. The number of slots bounds the search. */
static void mfu_staged_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	const u32 owed_to = hweight64(*mfu_node_owed(node));
	const u64 count = 1 + policy->spec->reader_slots - owed_to;
	struct mfu_buckets *buckets = mfu_buckets_of(policy);
	struct list_head *below = &buckets->list;
	struct mfu_bucket *bucket;

	list_for_each_entry(bucket, &buckets->list, link) {
		if (bucket->count >= count)
			break;
		below = &bucket->link;
	}
	mfu_buckets_add_above(policy, node, below, count);
	policy->aged++;
}

static void mfu_staged_restore(struct mfu_policy *policy, struct mfu_node *node,
			       u64 count, s64 rank)
{
	mfu_staged_insert(policy, node);
}

/* A get changes no count by itself; the core then changes the reader's bit. */
static void mfu_staged_access(struct mfu_policy *policy, struct mfu_node *node)
{
}

static void mfu_staged_replace(struct mfu_policy *policy, struct mfu_node *old,
			       struct mfu_node *node)
{
	*mfu_node_owed(node) = *mfu_node_owed(old);
	mfu_buckets_replace(policy, old, node);
}

/**
 * mfu_staged_set_owed() - change a node's mask, and move it to its new bucket
 * @policy: the policy of a staging cache
 * @node: one of its nodes
 * @owed: the reader slots that the node is now owed to
 */
void mfu_staged_set_owed(struct mfu_policy *policy, struct mfu_node *node,
			 u64 owed)
{
	mfu_buckets_remove(policy, node, false);
	*mfu_node_owed(node) = owed;
	mfu_staged_insert(policy, node);
}

const struct mfu_policy_ops mfu_staged_ops = {
	.size = sizeof(struct mfu_staged),
	.node_extra = sizeof(u64),
	.init = mfu_staged_init,
	.insert = mfu_staged_insert,
	.restore = mfu_staged_restore,
	.access = mfu_staged_access,
	.replace = mfu_staged_replace,
	.remove = mfu_buckets_remove,
	.next = mfu_buckets_next,
	.may_evict = mfu_staged_may_evict,
	.count = mfu_buckets_count,
	.rank = mfu_buckets_rank,
	.max_count = mfu_buckets_max_count,
};
