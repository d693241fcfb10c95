// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * MFU evicts the most frequently used entry. It suits data that is read a known number of times:
 * the entry with the highest count is the one that its readers are most likely to be done with.
 *
 * Nodes with the same count share a bucket, and the buckets form a list in ascending order:
 *
 *   list <-> [count 1] <-> [count 3] <-> [count 1000000]   <- maxFreq
 *               a b c          d              e f
 *                                             ^ the victim
 *
 * A new node joins the bucket of count 1. An access moves a node to the bucket of the next count,
 * which is either the neighbour or a new bucket. A bucket is freed when its last node leaves, so
 * the last bucket always has the highest count, maxFreq. Nothing is ever searched for, and every
 * operation is O(1).
 *
 * LFU uses the same buckets, and takes its victim from the other end.
 */
#include <linux/build_bug.h>
#include <linux/kernel.h>

#include "buckets.h"
#include "ops.h"

static_assert(sizeof(struct mfu_bucket) <= MFU_POOL_OBJECT_SIZE);

/*
 * Pick the node to evict, or return NULL if there are no nodes.
 *
 * MFU takes the last bucket, whose count is maxFreq, and LFU takes the first. The victim is the
 * first node of that bucket: the least recently used, or under tie=mru the most recently used.
 */
static struct mfu_node *mfu_buckets_victim(struct mfu_policy *policy)
{
	const struct mfu_buckets *buckets = mfu_buckets_of(policy);
	struct list_head *end = policy->spec->most ? buckets->list.prev : buckets->list.next;
	const struct mfu_bucket *bucket = mfu_bucket_at(buckets, end);

	return bucket ? mfu_node_after(NULL, &bucket->nodes) : NULL;
}

/* Walk the nodes in eviction order. The core asks for the victim by passing NULL as @node. */
struct mfu_node *mfu_buckets_next(struct mfu_policy *policy, struct mfu_node *node)
{
	const struct mfu_bucket *bucket;

	if (!node)
		return mfu_buckets_victim(policy);
	bucket = node->bucket;
	node = mfu_node_after(node, &bucket->nodes);
	if (node)
		return node;
	bucket = mfu_bucket_at(mfu_buckets_of(policy),
			       policy->spec->most ? bucket->link.prev : bucket->link.next);
	return bucket ? mfu_node_after(NULL, &bucket->nodes) : NULL;
}

/* The last bucket has changed. Let other shards know its count, so that they can compare theirs. */
static void mfu_buckets_publish(struct mfu_policy *policy)
{
	const u64 max_freq = mfu_buckets_max_count(policy);
	const u8 byte = min_t(u64, max_freq, MFU_BYTE_MAX);

	atomic64_set(&policy->max_freq, max_freq);
	/* All shards share this byte's cache line, so a hot key must not write to it on every hit. */
	if (READ_ONCE(*policy->max_freq_byte) != byte)
		WRITE_ONCE(*policy->max_freq_byte, byte);
}

/*
 * Return the bucket of @count, which belongs directly above or below @link. If the neighbour on
 * that side has another count, make a new bucket there.
 */
static __always_inline struct mfu_bucket *mfu_bucket_beside(struct mfu_buckets *buckets,
							    struct list_head *link, bool above,
							    u64 count)
{
	struct mfu_bucket *bucket = mfu_bucket_at(buckets, above ? link->next : link->prev);

	if (bucket && bucket->count == count)
		return bucket;
	bucket = mfu_pool_get(buckets->policy.pool);
	bucket->count = count;
	bucket->merged = NULL;
	bucket->users = 0;
	bucket->generation = buckets->generation;
	INIT_LIST_HEAD(&bucket->nodes);
	list_add(&bucket->link, above ? link : link->prev);
	if (bucket->link.next == &buckets->list && buckets->policy.max_freq_byte)
		mfu_buckets_publish(&buckets->policy);
	return bucket;
}

static void mfu_bucket_join(struct mfu_bucket *bucket, struct mfu_node *node)
{
	node->bucket = bucket;
	bucket->users++;
}

/* Drop a reference to @bucket, and free the bucket if that was the last. */
static __always_inline void mfu_bucket_leave(struct mfu_policy *policy, struct mfu_bucket *bucket)
{
	if (!--bucket->users) {
		const bool last = bucket->link.next == &mfu_buckets_of(policy)->list;

		list_del(&bucket->link);
		mfu_pool_put(policy->pool, bucket);
		if (last && policy->max_freq_byte)
			mfu_buckets_publish(policy);
	}
}

int mfu_buckets_init(struct mfu_policy *policy, u32 accesses)
{
	INIT_LIST_HEAD(&mfu_buckets_of(policy)->list);
	return 0;
}

static __always_inline void mfu_add_above(struct mfu_policy *policy, struct mfu_node *node,
					  struct list_head *link, u64 count)
{
	mfu_bucket_join(mfu_bucket_beside(mfu_buckets_of(policy), link, true, count), node);
	mfu_add_newest(policy->spec, node, &node->bucket->nodes);
}

/* Add a node with @count, whose bucket belongs directly above @link. */
void mfu_buckets_add_above(struct mfu_policy *policy, struct mfu_node *node, struct list_head *link, u64 count)
{
	mfu_add_above(policy, node, link, count);
}

void mfu_buckets_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	mfu_add_above(policy, node, &mfu_buckets_of(policy)->list, 1);
}

void mfu_buckets_restore(struct mfu_policy *policy, struct mfu_node *node, u64 count, s64 rank)
{
	struct mfu_buckets *buckets = mfu_buckets_of(policy);
	const bool most = policy->spec->most;
	const struct mfu_bucket *last;

	/* The node must leave last. Clamp its count to match, which avoids a search. */
	last = mfu_bucket_at(buckets, most ? buckets->list.next : buckets->list.prev);
	if (last && (most ? count > last->count : count < last->count))
		count = last->count;
	mfu_bucket_join(mfu_bucket_beside(buckets, &buckets->list, most, count), node);
	list_add_tail(&node->link, &node->bucket->nodes);
}

void mfu_buckets_remove(struct mfu_policy *policy, struct mfu_node *node, bool evicted)
{
	list_del(&node->link);
	mfu_bucket_leave(policy, node->bucket);
}

static __always_inline void mfu_move(struct mfu_policy *policy, struct mfu_node *node, s64 step)
{
	struct mfu_buckets *buckets = mfu_buckets_of(policy);
	struct mfu_bucket *from = node->bucket, *to = from;

	if (step)
		to = mfu_bucket_beside(buckets, &from->link, step > 0, from->count + step);
	__list_del_entry(&node->link);
	mfu_add_newest(policy->spec, node, &to->nodes);
	mfu_bucket_join(to, node);
	mfu_bucket_leave(policy, from);
}

/*
 * Add @step to a node's count, and make the node the newest in its new bucket. There must be no
 * bucket between the old count and the new one.
 */
void mfu_buckets_move(struct mfu_policy *policy, struct mfu_node *node, s64 step)
{
	mfu_move(policy, node, step);
}

static noinline void mfu_buckets_access_slow(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_bucket *bucket = node->bucket;
	const struct mfu_bucket *next = mfu_bucket_at(mfu_buckets_of(policy), bucket->link.next);

	if (bucket->users > 1 || (next && next->count == bucket->count + 1)) {
		mfu_move(policy, node, 1);
		return;
	}
	/* A hot key is often alone in its bucket, so just increment the bucket's count. */
	bucket->count++;
	if (!next && policy->max_freq_byte)
		mfu_buckets_publish(policy);
}

/* Move a node up one bucket. Most hits neither allocate nor free a bucket. */
void mfu_buckets_access(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_bucket *from = node->bucket, *to = mfu_bucket_at(mfu_buckets_of(policy), from->link.next);

	if (!to || to->count != from->count + 1 || from->users == 1 || policy->spec->newest) {
		mfu_buckets_access_slow(policy, node);
		return;
	}
	from->users--;
	mfu_bucket_join(to, node);
	list_move_tail(&node->link, &to->nodes);
}

void mfu_buckets_replace(struct mfu_policy *policy, struct mfu_node *old, struct mfu_node *node)
{
	node->bucket = old->bucket;
	list_replace(&old->link, &node->link);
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

/* Return maxFreq, or 0 if there are no nodes. */
u64 mfu_buckets_max_count(struct mfu_policy *policy)
{
	const struct mfu_buckets *buckets = mfu_buckets_of(policy);
	const struct mfu_bucket *last = mfu_bucket_at(buckets, buckets->list.prev);

	return last ? last->count : 0;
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
