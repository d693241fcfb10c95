// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * S3-FIFO (Yang and others, 2023). New keys enter a small FIFO, of a tenth of
 * the capacity. Keys that are hit twice before they reach its end move to the
 * main FIFO, and the rest become ghosts. In the main FIFO each hit, up to
 * three, keeps a key for one more pass. A node's mark counts those hits.
 */
#include <linux/err.h>
#include <linux/errno.h>
#include <linux/kernel.h>

#include "../ops.h"
#include "small_fifo.h"

#define MFU_S3_HITS_MAX	3
/* The most nodes that one call moves in search of a victim. */
#define MFU_S3_STEP	32

/**
 * struct mfu_s3fifo - the state of S3-FIFO
 * @queues: the small queue and the main queue
 * @in_small: the search for a victim is in the small queue
 * @moved: how many nodes that search has moved
 *
 * A search for a victim can take several calls of mfu_s3fifo_displace().
 */
struct mfu_s3fifo {
	struct mfu_queues queues;
	bool in_small;
	unsigned long moved;
};

static struct mfu_s3fifo *mfu_s3fifo_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_s3fifo, queues.policy);
}

static void mfu_s3fifo_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	const u32 small_size = DIV_ROUND_UP(policy->capacity, 10);

	mfu_small_fifo_insert(policy, node, policy->capacity - small_size);
}

static void mfu_s3fifo_access(struct mfu_policy *policy, struct mfu_node *node)
{
	const unsigned int hits = mfu_node_mark(node) + 1;

	node->count++;
	mfu_node_set_mark(node, min_t(u32, hits, MFU_S3_HITS_MAX));
}

static void mfu_s3fifo_restore(struct mfu_policy *policy, struct mfu_node *node,
			       u64 count, s64 rank)
{
	mfu_queues_restore_to(policy, node, count, rank, MFU_SMALL_QUEUE);
	mfu_node_set_mark(node, min_t(u64, count - 1, MFU_S3_HITS_MAX));
}

/* Return the queue in which the search for a victim looks next. */
static unsigned int mfu_s3fifo_search_queue(const struct mfu_s3fifo *s3)
{
	const struct mfu_queues *queues = &s3->queues;
	const u32 capacity = queues->policy.capacity;
	const u32 main_size = capacity - capacity / 10;

	if (!queues->nr[MFU_SMALL_QUEUE])
		return MFU_MAIN_QUEUE;
	if (s3->in_small || queues->nr[MFU_MAIN_QUEUE] <= main_size)
		return MFU_SMALL_QUEUE;
	return MFU_MAIN_QUEUE;
}

/* Whether @node, which is the oldest node of @queue, is to be evicted. */
static bool mfu_s3fifo_is_victim(const struct mfu_s3fifo *s3,
				 const struct mfu_node *node,
				 unsigned int queue)
{
	const unsigned int hits_to_stay = queue == MFU_SMALL_QUEUE ? 2 : 1;

	if (mfu_node_mark(node) < hits_to_stay)
		return true;
	/*
	 * Bound the search, since readers can add hits as fast as the search
	 * removes them.
	 */
	return s3->moved / (MFU_S3_HITS_MAX + 1) > s3->queues.total;
}

static struct mfu_node *mfu_s3fifo_displace(struct mfu_policy *policy,
					    struct mfu_node *newcomer)
{
	struct mfu_s3fifo *s3 = mfu_s3fifo_of(policy);
	struct mfu_queues *queues = &s3->queues;
	unsigned int step;

	mfu_small_fifo_choose_queue(policy, newcomer);
	for (step = 0; step < MFU_S3_STEP; step++) {
		const unsigned int queue = mfu_s3fifo_search_queue(s3);
		struct mfu_node *node = mfu_queue_oldest(queues, queue);

		if (!node || mfu_s3fifo_is_victim(s3, node, queue)) {
			s3->in_small = false;
			s3->moved = 0;
			return node;
		}

		s3->in_small = queue == MFU_SMALL_QUEUE;
		if (s3->in_small)
			mfu_node_set_mark(node, 0);
		else
			mfu_node_set_mark(node, mfu_node_mark(node) - 1);
		mfu_queue_move(queues, node, MFU_MAIN_QUEUE);
		s3->moved++;
		policy->aged++;
	}
	return ERR_PTR(-EAGAIN);
}

const struct mfu_policy_ops mfu_s3fifo_ops = {
	.size = sizeof(struct mfu_s3fifo),
	.init = mfu_small_fifo_init,
	.insert = mfu_s3fifo_insert,
	.restore = mfu_s3fifo_restore,
	.access = mfu_s3fifo_access,
	.replace = mfu_queues_replace,
	.remove = mfu_small_fifo_remove,
	.next = mfu_queues_next,
	.displace = mfu_s3fifo_displace,
	.count = mfu_queues_count,
	.rank = mfu_queues_rank,
};
