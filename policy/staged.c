// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * MFU for a staging cache. The buckets and the victim are those of plain MFU, but an access changes
 * nothing: the core sets each count, from how many readers are done with the entry.
 *
 * A count must stay correct even when memory runs out. The number of different counts is bounded,
 * so this policy has its own pool, with one bucket for each count.
 */
#include "buckets.h"
#include "ops.h"

struct mfu_staged {
	struct mfu_buckets buckets;
	struct mfu_pool pool;
	struct mfu_bucket storage[MFU_PLACES_MAX + 1];
};

static int mfu_staged_init(struct mfu_policy *policy, u32 accesses)
{
	struct mfu_staged *staged = container_of(policy, struct mfu_staged, buckets.policy);
	unsigned int nr;

	for (nr = 0; nr < ARRAY_SIZE(staged->storage); nr++)
		mfu_pool_put(&staged->pool, &staged->storage[nr]);
	policy->pool = &staged->pool;
	return mfu_buckets_init(policy, accesses);
}

static void mfu_staged_restore(struct mfu_policy *policy, struct mfu_node *node, u64 count, s64 rank)
{
	mfu_buckets_insert(policy, node);
}

static void mfu_staged_access(struct mfu_policy *policy, struct mfu_node *node)
{
}

/* @count is from 1 to MFU_PLACES_MAX + 1, which bounds the search. */
static void mfu_staged_set_count(struct mfu_policy *policy, struct mfu_node *node, u64 count)
{
	struct mfu_buckets *buckets = mfu_buckets_of(policy);
	struct list_head *below = &buckets->list;
	const struct mfu_bucket *next;

	mfu_buckets_remove(policy, node, false);
	while ((next = mfu_bucket_at(buckets, below->next)) && next->count < count)
		below = below->next;
	mfu_buckets_add_above(policy, node, below, count);
	policy->aged++;
}

const struct mfu_policy_ops mfu_staged_ops = {
	.size = sizeof(struct mfu_staged),
	.init = mfu_staged_init,
	.insert = mfu_buckets_insert,
	.restore = mfu_staged_restore,
	.access = mfu_staged_access,
	.replace = mfu_buckets_replace,
	.remove = mfu_buckets_remove,
	.next = mfu_buckets_next,
	.count = mfu_buckets_count,
	.rank = mfu_buckets_rank,
	.max_count = mfu_buckets_max_count,
	.set_count = mfu_staged_set_count,
};
