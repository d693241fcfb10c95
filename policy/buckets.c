// SPDX-License-Identifier: GPL-2.0 OR MIT
/* mfu and lfu: the two ends of the frequency chain. Everything is O(1). */
#include <linux/bitops.h>
#include <linux/build_bug.h>
#include <linux/kernel.h>

#include "buckets.h"
#include "mfu_mix.h"
#include "ops.h"

#define MFU_MORRIS_MAX	(31 << 14)

static_assert(sizeof(struct mfu_bucket) <= MFU_POOL_OBJECT_SIZE);

/*
 * The bucket of @count, which belongs right above or below @link. It is made
 * if the neighbour on that side is not it.
 */
static __always_inline struct mfu_bucket *mfu_bucket_beside(struct mfu_buckets *chain,
							    struct list_head *link, bool above,
							    u64 count)
{
	struct mfu_bucket *bucket = mfu_bucket_at(chain, above ? link->next : link->prev);

	if (bucket && bucket->count == count)
		return bucket;
	bucket = mfu_pool_get(chain->policy.pool);
	bucket->count = count;
	bucket->merged = NULL;
	bucket->users = 0;
	bucket->generation = chain->generation;
	INIT_LIST_HEAD(&bucket->nodes);
	list_add(&bucket->link, above ? link : link->prev);
	return bucket;
}

static void mfu_bucket_join(struct mfu_bucket *bucket, struct mfu_node *node)
{
	node->bucket = bucket;
	bucket->users++;
}

static void mfu_bucket_leave(struct mfu_policy *policy, struct mfu_bucket *bucket)
{
	if (!--bucket->users) {
		list_del(&bucket->link);
		mfu_pool_put(policy->pool, bucket);
	}
}

/*
 * counter=log is a Morris counter in floating point: a count keeps its top five
 * bits, and takes a step of 2^n once in 2^n accesses, so that it is right on
 * average. That makes 255 counts, up to MFU_MORRIS_MAX, and halving one of them
 * gives another.
 */
static u64 mfu_morris_step(u64 count)
{
	return 1ULL << max(fls64(count) - 5, 0);
}

int mfu_buckets_init(struct mfu_policy *policy, u32 sample)
{
	INIT_LIST_HEAD(&mfu_buckets_of(policy)->buckets);
	return 0;
}

void mfu_buckets_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_buckets *chain = mfu_buckets_of(policy);

	mfu_bucket_join(mfu_bucket_beside(chain, &chain->buckets, true, 1), node);
	mfu_add_newest(policy->spec, node, &node->bucket->nodes);
}

void mfu_buckets_restore(struct mfu_policy *policy, struct mfu_node *node, u64 count, s64 rank)
{
	struct mfu_buckets *chain = mfu_buckets_of(policy);
	const bool most = policy->spec->most;
	const struct mfu_bucket *last;

	if (policy->spec->morris)
		count = min_t(u64, count & -mfu_morris_step(count), MFU_MORRIS_MAX);
	/* A count that would not go last is clamped, so that no bucket is searched for. */
	last = mfu_bucket_at(chain, most ? chain->buckets.next : chain->buckets.prev);
	if (last && (most ? count > last->count : count < last->count))
		count = last->count;
	mfu_bucket_join(mfu_bucket_beside(chain, &chain->buckets, most, count), node);
	list_add_tail(&node->link, &node->bucket->nodes);
}

void mfu_buckets_remove(struct mfu_policy *policy, struct mfu_node *node, bool evicted)
{
	__list_del_entry(&node->link);
	mfu_bucket_leave(policy, node->bucket);
}

static __always_inline void mfu_move(struct mfu_policy *policy, struct mfu_node *node, s64 step)
{
	struct mfu_buckets *chain = mfu_buckets_of(policy);
	struct mfu_bucket *from = node->bucket, *to = from;

	if (step)
		to = mfu_bucket_beside(chain, &from->link, step > 0, from->count + step);
	__list_del_entry(&node->link);
	mfu_add_newest(policy->spec, node, &to->nodes);
	mfu_bucket_join(to, node);
	mfu_bucket_leave(policy, from);
}

/*
 * Add @step to a node's count, and make it the newest of that count. No count that is in use
 * may lie in between.
 */
void mfu_buckets_move(struct mfu_policy *policy, struct mfu_node *node, s64 step)
{
	mfu_move(policy, node, step);
}

static noinline void mfu_morris_access(struct mfu_policy *policy, struct mfu_node *node)
{
	const u64 count = node->bucket->count, step = mfu_morris_step(count);
	const bool stays = count == MFU_MORRIS_MAX || mfu_mix(++policy->random) & (step - 1);

	mfu_buckets_move(policy, node, stays ? 0 : step);
}

void mfu_buckets_access(struct mfu_policy *policy, struct mfu_node *node)
{
	if (unlikely(policy->spec->morris))
		mfu_morris_access(policy, node);
	else
		mfu_move(policy, node, 1);
}

void mfu_buckets_replace(struct mfu_policy *policy, struct mfu_node *old, struct mfu_node *node)
{
	node->bucket = old->bucket;
	list_replace(&old->link, &node->link);
}

struct mfu_node *mfu_buckets_next(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_buckets *chain = mfu_buckets_of(policy);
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

u64 mfu_buckets_count(struct mfu_policy *policy, struct mfu_node *node)
{
	return node->bucket->count;
}

s64 mfu_buckets_rank(struct mfu_policy *policy, struct mfu_node *node)
{
	const s64 count = (s64)policy->ops->count(policy, node);

	return policy->spec->most ? count : -count;
}

u64 mfu_buckets_max_count(struct mfu_policy *policy)
{
	const struct mfu_buckets *chain = mfu_buckets_of(policy);
	const struct mfu_bucket *top = mfu_bucket_at(chain, chain->buckets.prev);

	return top ? top->count : 0;
}

const struct mfu_policy_ops mfu_frequency_ops = {
	.size = sizeof(struct mfu_buckets),
	.pool_need = 1,
	.init = mfu_buckets_init,
	.insert = mfu_buckets_insert,
	.restore = mfu_buckets_restore,
	.access = mfu_buckets_access,
	.replace = mfu_buckets_replace,
	.remove = mfu_buckets_remove,
	.next = mfu_buckets_next,
	.count = mfu_buckets_count,
	.rank = mfu_buckets_rank,
	.max_count = mfu_buckets_max_count,
};
