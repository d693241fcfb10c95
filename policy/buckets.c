// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * MFU evicts the most frequently used entry. It suits data that is read a known
 * number of times: the entry with the highest count is the one that its readers
 * are most likely to be done with.
 *
 * Nodes with the same count share a bucket, and the buckets form a list in
 * ascending order:
 *
 *   list <-> [count 1] <-> [count 3] <-> [count 1000000]   <- maxFreq
 *               a b c          d              e f
 *                                             ^ the victim
 *
 * A new node joins the bucket of count 1. An access moves a node to the bucket
 * of the next count, which is either the neighbour or a new bucket. A bucket is
 * freed when its last node leaves, so the last bucket always has the highest
 * count, maxFreq. Nothing is ever searched for, and every operation is O(1).
 *
 * LFU uses the same buckets, and takes its victim from the other end. The
 * flag spec->most is set for MFU and clear for LFU.
 *
 * The caller holds the lock of the policy's shard, so nothing here allocates
 * memory. A new bucket comes from a pool, which the caller has filled.
 */
#include <linux/build_bug.h>
#include <linux/kernel.h>

#include "buckets.h"
#include "ops.h"

static_assert(sizeof(struct mfu_bucket) <= MFU_POOL_OBJECT_SIZE);

/* Return the node that leaves @bucket first, or NULL if @bucket is NULL. */
static struct mfu_node *mfu_bucket_first_node(const struct mfu_bucket *bucket)
{
	if (!bucket)
		return NULL;
	return mfu_node_after(NULL, &bucket->nodes);
}

/*
 * Pick the node to evict, or return NULL if there are no nodes.
 *
 * MFU takes the last bucket, whose count is maxFreq, and LFU takes the first.
 * The victim is the first node of that bucket: the least recently used, or
 * under tie=mru the most recently used.
 */
static struct mfu_node *mfu_buckets_victim(struct mfu_policy *policy)
{
	const struct mfu_buckets *buckets = mfu_buckets_of(policy);

	if (policy->spec->most)
		return mfu_bucket_first_node(mfu_highest_bucket(buckets));
	return mfu_bucket_first_node(mfu_lowest_bucket(buckets));
}

/*
 * Walk the nodes in eviction order. The core asks for the victim by passing
 * NULL as @node.
 */
struct mfu_node *mfu_buckets_next(struct mfu_policy *policy,
				  struct mfu_node *node)
{
	const struct mfu_buckets *buckets = mfu_buckets_of(policy);
	const struct mfu_bucket *bucket;
	struct mfu_node *next;

	if (!node)
		return mfu_buckets_victim(policy);

	bucket = node->bucket;
	next = mfu_node_after(node, &bucket->nodes);
	if (next)
		return next;

	if (policy->spec->most)
		return mfu_bucket_first_node(mfu_bucket_below(buckets, bucket));
	return mfu_bucket_first_node(mfu_bucket_above(buckets, bucket));
}

/* Return maxFreq, or 0 if there are no nodes. */
u64 mfu_buckets_max_count(struct mfu_policy *policy)
{
	const struct mfu_bucket *highest;

	highest = mfu_highest_bucket(mfu_buckets_of(policy));
	if (!highest)
		return 0;
	return highest->count;
}

static bool mfu_bucket_is_highest(const struct mfu_buckets *buckets,
				  const struct mfu_bucket *bucket)
{
	return bucket->link.next == &buckets->list;
}

/*
 * Publish maxFreq after the last bucket has changed, so that other shards can
 * compare theirs with it without this shard's lock. The core asks for this by
 * setting policy->max_freq_byte.
 */
static void mfu_publish_max_freq(struct mfu_policy *policy)
{
	const u64 max_freq = mfu_buckets_max_count(policy);
	const u8 byte = min_t(u64, max_freq, MFU_BYTE_MAX);

	atomic64_set(&policy->max_freq, max_freq);
	/*
	 * All shards share this byte's cache line, so a hot key must not write
	 * to it on every hit.
	 */
	if (READ_ONCE(*policy->max_freq_byte) != byte)
		WRITE_ONCE(*policy->max_freq_byte, byte);
}

/* Take a bucket from the pool, and add it to the list directly after @prev. */
static __always_inline struct mfu_bucket *
mfu_bucket_create(struct mfu_buckets *buckets, struct list_head *prev,
		  u64 count)
{
	struct mfu_policy *policy = &buckets->policy;
	struct mfu_bucket *bucket = mfu_pool_get(policy->pool);

	bucket->count = count;
	bucket->merged = NULL;
	bucket->users = 0;
	bucket->generation = buckets->generation;
	INIT_LIST_HEAD(&bucket->nodes);
	list_add(&bucket->link, prev);
	if (mfu_bucket_is_highest(buckets, bucket) && policy->max_freq_byte)
		mfu_publish_max_freq(policy);
	return bucket;
}

/* Find or create the bucket of @count, which belongs directly above @link. */
static __always_inline struct mfu_bucket *
mfu_find_or_create_above(struct mfu_buckets *buckets, struct list_head *link,
			 u64 count)
{
	struct mfu_bucket *bucket = mfu_bucket_at(buckets, link->next);

	if (bucket && bucket->count == count)
		return bucket;
	return mfu_bucket_create(buckets, link, count);
}

/* Find or create the bucket of @count, which belongs directly below @link. */
static __always_inline struct mfu_bucket *
mfu_find_or_create_below(struct mfu_buckets *buckets, struct list_head *link,
			 u64 count)
{
	struct mfu_bucket *bucket = mfu_bucket_at(buckets, link->prev);

	if (bucket && bucket->count == count)
		return bucket;
	return mfu_bucket_create(buckets, link->prev, count);
}

/* Point @node at @bucket, which takes a reference to the bucket. */
static void mfu_node_set_bucket(struct mfu_node *node,
				struct mfu_bucket *bucket)
{
	node->bucket = bucket;
	bucket->users++;
}

/* Drop a reference to @bucket, and free the bucket if that was the last. */
static __always_inline void mfu_bucket_put(struct mfu_policy *policy,
					   struct mfu_bucket *bucket)
{
	bool was_highest;

	bucket->users--;
	if (bucket->users)
		return;

	was_highest = mfu_bucket_is_highest(mfu_buckets_of(policy), bucket);
	list_del(&bucket->link);
	mfu_pool_put(policy->pool, bucket);
	if (was_highest && policy->max_freq_byte)
		mfu_publish_max_freq(policy);
}

int mfu_buckets_init(struct mfu_policy *policy, u32 accesses)
{
	INIT_LIST_HEAD(&mfu_buckets_of(policy)->list);
	return 0;
}

static __always_inline void __mfu_buckets_add_above(struct mfu_policy *policy,
						    struct mfu_node *node,
						    struct list_head *link,
						    u64 count)
{
	struct mfu_bucket *bucket;

	bucket = mfu_find_or_create_above(mfu_buckets_of(policy), link, count);
	mfu_node_set_bucket(node, bucket);
	mfu_add_newest(policy->spec, node, &bucket->nodes);
}

/* Add a node with @count, whose bucket belongs directly above @link. */
void mfu_buckets_add_above(struct mfu_policy *policy, struct mfu_node *node,
			   struct list_head *link, u64 count)
{
	__mfu_buckets_add_above(policy, node, link, count);
}

/* Add a new node. Its count is 1, so its bucket is the first in the list. */
void mfu_buckets_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	__mfu_buckets_add_above(policy, node, &mfu_buckets_of(policy)->list, 1);
}

/*
 * Add a node from a saved cache, to be evicted after all other nodes. If @count
 * does not fit that position, clamp the count, which avoids a search.
 */
void mfu_buckets_restore(struct mfu_policy *policy, struct mfu_node *node,
			 u64 count, s64 rank)
{
	struct mfu_buckets *buckets = mfu_buckets_of(policy);
	struct list_head *head = &buckets->list;
	struct mfu_bucket *bucket;

	if (policy->spec->most) {
		bucket = mfu_lowest_bucket(buckets);
		if (bucket)
			count = min(count, bucket->count);
		bucket = mfu_find_or_create_above(buckets, head, count);
	} else {
		bucket = mfu_highest_bucket(buckets);
		if (bucket)
			count = max(count, bucket->count);
		/*
		 * The list is circular, so its end is directly below its head.
		 */
		bucket = mfu_find_or_create_below(buckets, head, count);
	}
	mfu_node_set_bucket(node, bucket);
	list_add_tail(&node->link, &bucket->nodes);
}

void mfu_buckets_remove(struct mfu_policy *policy, struct mfu_node *node,
			bool evicted)
{
	list_del(&node->link);
	mfu_bucket_put(policy, node->bucket);
}

static __always_inline void __mfu_buckets_move(struct mfu_policy *policy,
					       struct mfu_node *node, s64 step)
{
	struct mfu_buckets *buckets = mfu_buckets_of(policy);
	struct mfu_bucket *from = node->bucket;
	const u64 count = from->count + step;
	struct mfu_bucket *to = from;

	if (step > 0)
		to = mfu_find_or_create_above(buckets, &from->link, count);
	else if (step < 0)
		to = mfu_find_or_create_below(buckets, &from->link, count);

	__list_del_entry(&node->link);
	mfu_add_newest(policy->spec, node, &to->nodes);
	mfu_node_set_bucket(node, to);
	mfu_bucket_put(policy, from);
}

/*
 * Add @step to a node's count, and make the node the newest in its new bucket.
 * There must be no bucket between the old count and the new one.
 */
void mfu_buckets_move(struct mfu_policy *policy, struct mfu_node *node,
		      s64 step)
{
	__mfu_buckets_move(policy, node, step);
}

static noinline void mfu_buckets_access_slow(struct mfu_policy *policy,
					     struct mfu_node *node)
{
	struct mfu_bucket *bucket = node->bucket;
	const struct mfu_bucket *above;

	above = mfu_bucket_above(mfu_buckets_of(policy), bucket);
	if (bucket->users > 1 || (above && above->count == bucket->count + 1)) {
		__mfu_buckets_move(policy, node, 1);
		return;
	}

	/*
	 * A hot key is often alone in its bucket, so just increment the
	 * bucket's count.
	 */
	bucket->count++;
	if (!above && policy->max_freq_byte)
		mfu_publish_max_freq(policy);
}

/*
 * Add 1 to a node's count. On most hits the bucket of the new count exists and
 * the old bucket keeps other nodes, so no bucket is created or freed.
 */
void mfu_buckets_access(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_bucket *from = node->bucket;
	struct mfu_bucket *to = mfu_bucket_above(mfu_buckets_of(policy), from);

	if (!to || to->count != from->count + 1 || from->users == 1 ||
	    policy->spec->newest) {
		mfu_buckets_access_slow(policy, node);
		return;
	}
	from->users--;
	mfu_node_set_bucket(node, to);
	mfu_node_move_tail(node, &to->nodes);
}

/* Give @node the count of @old, and its position in the eviction order. */
void mfu_buckets_replace(struct mfu_policy *policy, struct mfu_node *old,
			 struct mfu_node *node)
{
	node->bucket = old->bucket;
	list_replace(&old->link, &node->link);
}

u64 mfu_buckets_count(struct mfu_policy *policy, struct mfu_node *node)
{
	return node->bucket->count;
}

/*
 * The core compares the victims of several shards, and evicts the one with the
 * highest rank.
 */
s64 mfu_buckets_rank(struct mfu_policy *policy, struct mfu_node *node)
{
	const s64 count = (s64)policy->ops->count(policy, node);

	if (policy->spec->most)
		return count;
	return -count;
}

const struct mfu_policy_ops mfu_buckets_ops = {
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
