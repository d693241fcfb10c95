// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What the policies that are made of queues share; see queues.h. */
#include "queues.h"

void mfu_queues_setup(struct mfu_policy *policy, unsigned int nr_queues)
{
	struct mfu_queues *queues = mfu_queues_of(policy);
	unsigned int queue;

	queues->nr_queues = nr_queues;
	for (queue = 0; queue < nr_queues; queue++)
		INIT_LIST_HEAD(&queues->nodes[queue]);
}

/*
 * Move the oldest nodes of @queue to the queue @to while @queue is longer than
 * @size, but at most two. That bounds the work, and still catches up with a
 * size that has shrunk.
 */
void mfu_queue_trim(struct mfu_queues *queues, unsigned int queue,
		    unsigned long size, unsigned int to)
{
	unsigned int step;

	for (step = 0; step < 2 && queues->nr[queue] > size; step++)
		mfu_queue_move(queues, mfu_queue_oldest(queues, queue), to);
}

/*
 * Restore a node to the queue that @rank names. If it names none, the node was
 * saved by another policy, and goes to the queue @fallback.
 */
void mfu_queues_restore_to(struct mfu_policy *policy, struct mfu_node *node,
			   u64 count, s64 rank, unsigned int fallback)
{
	struct mfu_queues *queues = mfu_queues_of(policy);
	unsigned int queue = fallback;

	if (rank <= 0 && rank > -(s64)queues->nr_queues)
		queue = -rank;
	node->count = count;
	mfu_queue_add(queues, node, queue);
}

/*
 * A node from another policy goes to the last queue if it has had a hit, or
 * else to the first.
 */
void mfu_queues_restore(struct mfu_policy *policy, struct mfu_node *node,
			u64 count, s64 rank)
{
	unsigned int fallback = 0;

	if (count > 1)
		fallback = mfu_queues_of(policy)->nr_queues - 1;
	mfu_queues_restore_to(policy, node, count, rank, fallback);
}

void mfu_queues_replace(struct mfu_policy *policy, struct mfu_node *old,
			struct mfu_node *node)
{
	if (policy->spec->fingerprinted)
		*mfu_node_fingerprint(node) = *mfu_node_fingerprint(old);
	mfu_node_replace(policy, old, node);
}

void mfu_queues_remove(struct mfu_policy *policy, struct mfu_node *node,
		       bool evicted)
{
	mfu_queue_del(mfu_queues_of(policy), node);
}

struct mfu_node *mfu_queues_next(struct mfu_policy *policy,
				 struct mfu_node *node)
{
	const struct mfu_queues *queues = mfu_queues_of(policy);
	unsigned int queue = 0;

	if (node)
		queue = mfu_node_queue(node);
	for (; queue < queues->nr_queues; queue++) {
		node = mfu_node_after(node, &queues->nodes[queue]);
		if (node)
			return node;
	}
	return NULL;
}

u64 mfu_queues_count(struct mfu_policy *policy, struct mfu_node *node)
{
	return node->count & ((1ULL << MFU_QUEUE_SHIFT) - 1);
}

s64 mfu_queues_rank(struct mfu_policy *policy, struct mfu_node *node)
{
	return -(s64)mfu_node_queue(node);
}
