// SPDX-License-Identifier: GPL-2.0 OR MIT
/* mfu and lfu: the two ends of the frequency chain. Everything is O(1). */
#include <linux/build_bug.h>

#include "chain.h"

static_assert(sizeof(struct mfu_bucket) <= MFU_CELL_SIZE);

/*
 * The bucket of @count, which belongs right above or below @link. It is made
 * if the neighbour on that side is not it.
 */
static struct mfu_bucket *mfu_bucket_beside(struct mfu_chain *chain, struct list_head *link,
					    bool above, u64 count)
{
	struct mfu_bucket *bucket = mfu_bucket_at(chain, above ? link->next : link->prev);

	if (bucket && bucket->count == count)
		return bucket;
	bucket = mfu_pool_take(chain->policy.pool);
	bucket->count = count;
	INIT_LIST_HEAD(&bucket->nodes);
	list_add(&bucket->link, above ? link : link->prev);
	return bucket;
}

static int mfu_chain_init(struct mfu_policy *policy)
{
	INIT_LIST_HEAD(&mfu_chain_of(policy)->buckets);
	return 0;
}

static void mfu_chain_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_chain *chain = mfu_chain_of(policy);

	node->bucket = mfu_bucket_beside(chain, &chain->buckets, true, 1);
	mfu_add_newest(policy->spec, node, &node->bucket->nodes);
}

static void mfu_chain_restore(struct mfu_policy *policy, struct mfu_node *node, u64 count,
			      s64 rank)
{
	struct mfu_chain *chain = mfu_chain_of(policy);
	const bool most = policy->spec->most;
	const struct mfu_bucket *last;

	/* A count that would not go last gives way, so that nothing is searched. */
	last = mfu_bucket_at(chain, most ? chain->buckets.next : chain->buckets.prev);
	if (last && (most ? count > last->count : count < last->count))
		count = last->count;
	node->bucket = mfu_bucket_beside(chain, &chain->buckets, most, count);
	list_add_tail(&node->link, &node->bucket->nodes);
}

static void mfu_chain_remove(struct mfu_policy *policy, struct mfu_node *node, bool evicted)
{
	struct mfu_bucket *bucket = node->bucket;

	__list_del_entry(&node->link);
	if (list_empty(&bucket->nodes)) {
		list_del(&bucket->link);
		mfu_pool_give(policy->pool, bucket);
	}
}

static void mfu_chain_touch(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_bucket *from = node->bucket, *to;

	to = mfu_bucket_beside(mfu_chain_of(policy), &from->link, true, from->count + 1);
	mfu_chain_remove(policy, node, false);
	node->bucket = to;
	mfu_add_newest(policy->spec, node, &to->nodes);
}

static void mfu_chain_replace(struct mfu_policy *policy, struct mfu_node *old,
			      struct mfu_node *node)
{
	node->bucket = old->bucket;
	list_replace(&old->link, &node->link);
}

static struct mfu_node *mfu_chain_next(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_chain *chain = mfu_chain_of(policy);
	const struct list_head *link = &chain->buckets;
	const struct mfu_bucket *bucket;

	if (node) {
		bucket = node->bucket;
		node = mfu_node_after(node, &bucket->nodes);
		if (node)
			return node;
		link = &bucket->link;
	}
	bucket = mfu_bucket_at(chain, policy->spec->most ? link->prev : link->next);
	return bucket ? mfu_node_after(NULL, &bucket->nodes) : NULL;
}

static u64 mfu_chain_count(struct mfu_policy *policy, struct mfu_node *node)
{
	return node->bucket->count;
}

static s64 mfu_chain_rank(struct mfu_policy *policy, struct mfu_node *node)
{
	const s64 count = (s64)policy->ops->count(policy, node);

	return policy->spec->most ? count : -count;
}

static u64 mfu_chain_max_count(struct mfu_policy *policy)
{
	const struct mfu_chain *chain = mfu_chain_of(policy);
	const struct mfu_bucket *top = mfu_bucket_at(chain, chain->buckets.prev);

	return top ? top->count : 0;
}

const struct mfu_policy_ops mfu_frequency_ops = {
	.size = sizeof(struct mfu_chain),
	.cells = 1,
	.init = mfu_chain_init,
	.insert = mfu_chain_insert,
	.restore = mfu_chain_restore,
	.touch = mfu_chain_touch,
	.replace = mfu_chain_replace,
	.remove = mfu_chain_remove,
	.next = mfu_chain_next,
	.count = mfu_chain_count,
	.rank = mfu_chain_rank,
	.max_count = mfu_chain_max_count,
};
