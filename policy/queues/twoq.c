// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * 2Q (Johnson and Shasha, 1994). New keys pass through a FIFO of a quarter of
 * the capacity, and then become ghosts. Only a key that comes back as a ghost
 * gets into the LRU list.
 */
#include "../ops.h"
#include "small_fifo.h"

static struct mfu_node *mfu_twoq_displace(struct mfu_policy *policy,
					  struct mfu_node *newcomer)
{
	const struct mfu_queues *queues = mfu_queues_of(policy);

	mfu_small_fifo_choose_queue(policy, newcomer);
	if (queues->nr[MFU_SMALL_QUEUE] > policy->capacity / 4 ||
	    !queues->nr[MFU_MAIN_QUEUE])
		return mfu_queue_oldest(queues, MFU_SMALL_QUEUE);
	return mfu_queue_oldest(queues, MFU_MAIN_QUEUE);
}

static void mfu_twoq_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	mfu_small_fifo_insert(policy, node, policy->capacity / 2);
}

static void mfu_twoq_access(struct mfu_policy *policy, struct mfu_node *node)
{
	node->count++;
	if (mfu_node_queue(node) == MFU_MAIN_QUEUE)
		mfu_queue_move(mfu_queues_of(policy), node, MFU_MAIN_QUEUE);
}

const struct mfu_policy_ops mfu_twoq_ops = {
	.size = sizeof(struct mfu_queues),
	.init = mfu_small_fifo_init,
	.insert = mfu_twoq_insert,
	.restore = mfu_queues_restore,
	.access = mfu_twoq_access,
	.replace = mfu_queues_replace,
	.remove = mfu_small_fifo_remove,
	.next = mfu_queues_next,
	.displace = mfu_twoq_displace,
	.count = mfu_queues_count,
	.rank = mfu_queues_rank,
};
