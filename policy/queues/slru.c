// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Segmented LRU (Karedla and others, 1994): a stack of LRU lists of equal size.
 * A hit moves a node up one list, and a list that overflows moves its oldest
 * node down. Victims come from the bottom list.
 */
#include <linux/kernel.h>

#include "../ops.h"
#include "queues.h"

static int mfu_slru_init(struct mfu_policy *policy, u32 accesses)
{
	mfu_queues_setup(policy, policy->spec->segments);
	return 0;
}

static u32 mfu_slru_segment_size(const struct mfu_queues *queues)
{
	return queues->policy.capacity / queues->nr_queues;
}

/* Return the lowest segment that has room, or segment 0 if all are full. */
static unsigned int mfu_slru_segment_with_room(const struct mfu_queues *queues)
{
	const u32 size = mfu_slru_segment_size(queues);
	unsigned int segment;

	for (segment = 0; segment < queues->nr_queues; segment++)
		if (queues->nr[segment] < size)
			return segment;
	return 0;
}

static void mfu_slru_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_queues *queues = mfu_queues_of(policy);

	node->count = 1;
	mfu_queue_add(queues, node, mfu_slru_segment_with_room(queues));
}

static void mfu_slru_access(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_queues *queues = mfu_queues_of(policy);
	const u32 size = mfu_slru_segment_size(queues);
	unsigned int segment;

	node->count++;
	segment = min(mfu_node_queue(node) + 1, queues->nr_queues - 1);
	mfu_queue_move(queues, node, segment);
	for (; segment; segment--)
		mfu_queue_trim(queues, segment, size, segment - 1);
}

const struct mfu_policy_ops mfu_slru_ops = {
	.size = sizeof(struct mfu_queues),
	.init = mfu_slru_init,
	.insert = mfu_slru_insert,
	.restore = mfu_queues_restore,
	.access = mfu_slru_access,
	.replace = mfu_queues_replace,
	.remove = mfu_queues_remove,
	.next = mfu_queues_next,
	.count = mfu_queues_count,
	.rank = mfu_queues_rank,
};
