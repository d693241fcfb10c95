// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * aging=halve: each period, every count becomes max(1, count / 2).
 *
 * Halving keeps the buckets in order, so it can be lazy. It only makes every
 * bucket stale, and a bucket is settled before it is used: its count is halved,
 * and the neighbours that land on the same count are merged into it. A sweep
 * settles a few more on each access, and is over long before the next period.
 *
 * A merge splices two lists. The nodes of the upper bucket still point at it,
 * so it stays allocated, and points at the lower bucket, until no node refers
 * to it. Each such hop stands for a halving, so a node is at most 64 hops away.
 */
#include <linux/kernel.h>

#include "../buckets.h"
#include "morris.h"
#include "../ops.h"

#define MFU_SWEEP_STEPS	8

/**
 * struct mfu_halve - the state
 * @buckets: the buckets
 * @sweep: the next bucket to settle, or NULL if all are settled
 * @epoch: the period that the counts are halved up to
 */
struct mfu_halve {
	struct mfu_buckets buckets;
	struct mfu_bucket *sweep;
	u64 epoch;
};

static struct mfu_halve *mfu_halve_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_halve, buckets.policy);
}

/* A bucket's count, halved if the bucket is stale. Returns 0, which no bucket has, for NULL. */
static u64 mfu_true_count(const struct mfu_buckets *buckets, const struct mfu_bucket *bucket)
{
	if (!bucket)
		return 0;
	return bucket->generation == buckets->generation ? bucket->count : bucket->count / 2 ?: 1;
}

/* Follow any merges to the bucket that holds @node, and point the node at that bucket. */
static struct mfu_bucket *mfu_find_bucket(struct mfu_policy *policy, struct mfu_node *node)
{
	while (node->bucket->merged) {
		struct mfu_bucket *gone = node->bucket;

		node->bucket = gone->merged;
		if (--gone->users)
			node->bucket->users++;
		else
			mfu_pool_put(policy->pool, gone);
	}
	return node->bucket;
}

/*
 * Settle the bucket at @link, if there is one. If the sweep points at that bucket or at one that
 * is merged into it, move the sweep on, because the caller may free the bucket.
 */
static void mfu_settle(struct mfu_halve *halve, struct list_head *link)
{
	struct mfu_buckets *buckets = &halve->buckets;
	struct mfu_bucket *bucket = mfu_bucket_at(buckets, link), *next;
	const u64 count = mfu_true_count(buckets, bucket);
	bool swept;

	if (!bucket || !halve->sweep)
		return;
	while (mfu_true_count(buckets, mfu_bucket_at(buckets, bucket->link.prev)) == count)
		bucket = mfu_bucket_at(buckets, bucket->link.prev);
	bucket->count = count;
	bucket->generation = buckets->generation;
	swept = halve->sweep == bucket;

	while (next = mfu_bucket_at(buckets, bucket->link.next),
	       mfu_true_count(buckets, next) == count) {
		/* The nodes that had the higher count are taken as the more recent. */
		list_splice(&next->nodes,
			    buckets->policy.spec->newest ? &bucket->nodes : bucket->nodes.prev);
		list_del(&next->link);
		next->merged = bucket;
		bucket->users++;
		swept |= halve->sweep == next;
	}
	if (swept)
		halve->sweep = next;
}

/* Settle a node's bucket, and the neighbour that is @above or below it. */
static void mfu_settle_around(struct mfu_policy *policy, struct mfu_node *node, bool above)
{
	struct mfu_halve *halve = mfu_halve_of(policy);
	const struct mfu_bucket *bucket;

	mfu_settle(halve, &mfu_find_bucket(policy, node)->link);
	bucket = mfu_find_bucket(policy, node);
	mfu_settle(halve, above ? bucket->link.next : bucket->link.prev);
}

static void mfu_settle_ends(struct mfu_policy *policy)
{
	struct mfu_halve *halve = mfu_halve_of(policy);

	mfu_settle(halve, halve->buckets.list.next);
	mfu_settle(halve, halve->buckets.list.prev);
}

static void mfu_halve_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	mfu_settle_ends(policy);
	mfu_buckets_insert(policy, node);
}

static void mfu_halve_restore(struct mfu_policy *policy, struct mfu_node *node, u64 count, s64 rank)
{
	mfu_settle_ends(policy);
	mfu_buckets_restore(policy, node, count, rank);
}

static void mfu_halve_access(struct mfu_policy *policy, struct mfu_node *node)
{
	mfu_settle_around(policy, node, true);
	mfu_buckets_access(policy, node);
}

static void mfu_halve_morris_restore(struct mfu_policy *policy, struct mfu_node *node, u64 count,
				     s64 rank)
{
	mfu_settle_ends(policy);
	mfu_morris_restore(policy, node, count, rank);
}

static void mfu_halve_morris_access(struct mfu_policy *policy, struct mfu_node *node)
{
	mfu_settle_around(policy, node, true);
	mfu_morris_access(policy, node);
}

static void mfu_halve_remove(struct mfu_policy *policy, struct mfu_node *node, bool evicted)
{
	mfu_settle_around(policy, node, true);
	mfu_buckets_remove(policy, node, evicted);
}

static struct mfu_node *mfu_halve_next(struct mfu_policy *policy, struct mfu_node *node)
{
	if (node)
		mfu_settle_around(policy, node, !policy->spec->most);
	else
		mfu_settle_ends(policy);
	return mfu_buckets_next(policy, node);
}

static u64 mfu_halve_count(struct mfu_policy *policy, struct mfu_node *node)
{
	return mfu_true_count(mfu_buckets_of(policy), mfu_find_bucket(policy, node));
}

static u64 mfu_halve_max_count(struct mfu_policy *policy)
{
	const struct mfu_buckets *buckets = mfu_buckets_of(policy);

	return mfu_true_count(buckets, mfu_bucket_at(buckets, buckets->list.prev));
}

/* A shard that was idle for several periods catches up one halving at a time. */
static void mfu_halve_advance(struct mfu_policy *policy)
{
	struct mfu_halve *halve = mfu_halve_of(policy);
	struct mfu_buckets *buckets = &halve->buckets;
	unsigned int step;

	for (step = 0; step < MFU_SWEEP_STEPS; step++) {
		if (halve->sweep) {
			mfu_settle(halve, &halve->sweep->link);
		} else if (halve->epoch != policy->epoch && mfu_halve_max_count(policy) > 1) {
			halve->epoch++;
			buckets->generation++;
			policy->aged++;
			halve->sweep = mfu_bucket_at(buckets, buckets->list.next);
		} else {
			halve->epoch = policy->epoch;
			break;
		}
	}
}

const struct mfu_policy_ops mfu_halve_ops = {
	.size = sizeof(struct mfu_halve),
	.pool_need = 1,
	.init = mfu_buckets_init,
	.insert = mfu_halve_insert,
	.restore = mfu_halve_restore,
	.access = mfu_halve_access,
	.replace = mfu_buckets_replace,
	.remove = mfu_halve_remove,
	.next = mfu_halve_next,
	.advance = mfu_halve_advance,
	.count = mfu_halve_count,
	.rank = mfu_buckets_rank,
	.max_count = mfu_halve_max_count,
};

/* aging=halve with counter=log. */
const struct mfu_policy_ops mfu_halve_morris_ops = {
	.size = sizeof(struct mfu_halve),
	.pool_need = 1,
	.init = mfu_buckets_init,
	.insert = mfu_halve_insert,
	.restore = mfu_halve_morris_restore,
	.access = mfu_halve_morris_access,
	.replace = mfu_buckets_replace,
	.remove = mfu_halve_remove,
	.next = mfu_halve_next,
	.advance = mfu_halve_advance,
	.count = mfu_halve_count,
	.rank = mfu_buckets_rank,
	.max_count = mfu_halve_max_count,
};
