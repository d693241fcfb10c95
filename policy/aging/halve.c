// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * aging=halve: each period, every count becomes max(1, count / 2).
 *
 * Halving keeps the buckets in order, so it can be lazy. A new period only
 * makes every bucket stale. A stale bucket is halved before it is used, and the
 * neighbours that end up with the same count are merged with it. A sweep halves
 * a few more buckets on each access, and ends long before the next period.
 *
 * A merge splices two lists. The nodes of the upper bucket still point at the
 * upper bucket, which therefore stays allocated, and points at the lower
 * bucket, until no node refers to it. Each such pointer comes from a different
 * halving, so a node is at most 64 pointers away from its real bucket.
 */
#include <linux/kernel.h>

#include "../buckets.h"
#include "../ops.h"

#define MFU_SWEEP_STEPS	8

/**
 * struct mfu_halve - the state of aging=halve
 * @buckets: the buckets
 * @sweep: the next bucket to halve, or NULL if no bucket is stale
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

/*
 * A bucket's count, halved if the bucket is stale. Returns 0, which no bucket
 * has, for NULL.
 */
static u64 mfu_current_count(const struct mfu_buckets *buckets,
			     const struct mfu_bucket *bucket)
{
	if (!bucket)
		return 0;
	if (bucket->generation == buckets->generation)
		return bucket->count;
	return max_t(u64, bucket->count / 2, 1);
}

/*
 * Follow any merges to the bucket that holds @node, and point the node at that
 * bucket.
 */
static struct mfu_bucket *mfu_find_bucket(struct mfu_policy *policy,
					  struct mfu_node *node)
{
	while (node->bucket->merged) {
		struct mfu_bucket *old = node->bucket;

		node->bucket = old->merged;
		old->users--;
		/*
		 * If the old bucket is freed, the node takes over its
		 * reference.
		 */
		if (old->users)
			node->bucket->users++;
		else
			mfu_pool_put(policy->pool, old);
	}
	return node->bucket;
}

/* Move the nodes of @upper into @lower, and take @upper out of the list. */
static void mfu_merge_buckets(const struct mfu_spec *spec,
			      struct mfu_bucket *lower,
			      struct mfu_bucket *upper)
{
	/* The nodes that had the higher count are taken as the more recent. */
	if (spec->newest)
		list_splice(&upper->nodes, &lower->nodes);
	else
		list_splice(&upper->nodes, lower->nodes.prev);
	list_del(&upper->link);
	upper->merged = lower;
	lower->users++;
}

/*
 * Halve @bucket if it is stale, and merge all buckets that then have its count.
 * @bucket may be NULL. If the sweep points at any of those buckets, move the
 * sweep on, because the caller may free the merged bucket.
 */
static void mfu_halve_bucket(struct mfu_halve *halve, struct mfu_bucket *bucket)
{
	struct mfu_buckets *buckets = &halve->buckets;
	struct mfu_bucket *below, *above;
	bool move_sweep;
	u64 count;

	if (!bucket || !halve->sweep)
		return;
	count = mfu_current_count(buckets, bucket);

	below = mfu_bucket_below(buckets, bucket);
	while (mfu_current_count(buckets, below) == count) {
		bucket = below;
		below = mfu_bucket_below(buckets, bucket);
	}
	bucket->count = count;
	bucket->generation = buckets->generation;
	move_sweep = halve->sweep == bucket;

	above = mfu_bucket_above(buckets, bucket);
	while (mfu_current_count(buckets, above) == count) {
		if (halve->sweep == above)
			move_sweep = true;
		mfu_merge_buckets(buckets->policy.spec, bucket, above);
		above = mfu_bucket_above(buckets, bucket);
	}
	if (move_sweep)
		halve->sweep = above;
}

/* Halve a node's bucket, and the neighbour that is @above or below it. */
static void mfu_halve_around(struct mfu_policy *policy, struct mfu_node *node,
			     bool above)
{
	struct mfu_halve *halve = mfu_halve_of(policy);
	struct mfu_buckets *buckets = &halve->buckets;
	const struct mfu_bucket *bucket;

	mfu_halve_bucket(halve, mfu_find_bucket(policy, node));
	/* The halving may have merged the node's bucket into another. */
	bucket = mfu_find_bucket(policy, node);
	if (above)
		mfu_halve_bucket(halve, mfu_bucket_above(buckets, bucket));
	else
		mfu_halve_bucket(halve, mfu_bucket_below(buckets, bucket));
}

/* Halve the buckets with the lowest and the highest count. */
static void mfu_halve_ends(struct mfu_policy *policy)
{
	struct mfu_halve *halve = mfu_halve_of(policy);

	mfu_halve_bucket(halve, mfu_lowest_bucket(&halve->buckets));
	mfu_halve_bucket(halve, mfu_highest_bucket(&halve->buckets));
}

static void mfu_halve_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	mfu_halve_ends(policy);
	mfu_buckets_insert(policy, node);
}

static void mfu_halve_restore(struct mfu_policy *policy, struct mfu_node *node,
			      u64 count, s64 rank)
{
	mfu_halve_ends(policy);
	mfu_buckets_restore(policy, node, count, rank);
}

static void mfu_halve_access(struct mfu_policy *policy, struct mfu_node *node)
{
	mfu_halve_around(policy, node, true);
	mfu_buckets_access(policy, node);
}

static void mfu_halve_morris_restore(struct mfu_policy *policy,
				     struct mfu_node *node, u64 count, s64 rank)
{
	mfu_halve_ends(policy);
	mfu_morris_restore(policy, node, count, rank);
}

static void mfu_halve_morris_access(struct mfu_policy *policy,
				    struct mfu_node *node)
{
	mfu_halve_around(policy, node, true);
	mfu_morris_access(policy, node);
}

static void mfu_halve_remove(struct mfu_policy *policy, struct mfu_node *node,
			     bool evicted)
{
	mfu_halve_around(policy, node, true);
	mfu_buckets_remove(policy, node, evicted);
}

static struct mfu_node *mfu_halve_next(struct mfu_policy *policy,
				       struct mfu_node *node)
{
	if (node)
		mfu_halve_around(policy, node, !policy->spec->most);
	else
		mfu_halve_ends(policy);
	return mfu_buckets_next(policy, node);
}

static u64 mfu_halve_count(struct mfu_policy *policy, struct mfu_node *node)
{
	const struct mfu_bucket *bucket = mfu_find_bucket(policy, node);

	return mfu_current_count(mfu_buckets_of(policy), bucket);
}

static u64 mfu_halve_max_count(struct mfu_policy *policy)
{
	const struct mfu_buckets *buckets = mfu_buckets_of(policy);

	return mfu_current_count(buckets, mfu_highest_bucket(buckets));
}

/*
 * A shard that was idle for several periods catches up one halving at a time.
 */
static void mfu_halve_advance(struct mfu_policy *policy)
{
	struct mfu_halve *halve = mfu_halve_of(policy);
	struct mfu_buckets *buckets = &halve->buckets;
	unsigned int step;

	for (step = 0; step < MFU_SWEEP_STEPS; step++) {
		if (halve->sweep) {
			mfu_halve_bucket(halve, halve->sweep);
			continue;
		}
		if (halve->epoch == policy->epoch)
			return;
		if (mfu_halve_max_count(policy) <= 1) {
			halve->epoch = policy->epoch;
			return;
		}

		/* A new generation makes every bucket stale. */
		halve->epoch++;
		buckets->generation++;
		policy->aged++;
		halve->sweep = mfu_lowest_bucket(buckets);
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
