// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * S3-FIFO (Yang and others, 2023). New keys enter a small FIFO, of a tenth of the capacity. Keys
 * that are hit twice before they reach its end move to the main FIFO, and the rest become ghosts.
 * In the main FIFO each hit, up to three, keeps a key for one more pass. A node's mark counts those
 * hits.
 */
#include <linux/err.h>
#include <linux/errno.h>
#include <linux/kernel.h>

#include "../ops.h"
#include "trial.h"

#define MFU_S3_HITS_MAX	3
/* The most nodes that one call moves in search of a victim. */
#define MFU_S3_STEP	32

/* @in_small and @moved carry the search for a victim on from one call to the next. */
struct mfu_s3fifo {
	struct mfu_queues queues;
	bool in_small;
	unsigned long moved;
};

static void mfu_s3fifo_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	mfu_trial_insert(policy, node, policy->capacity - DIV_ROUND_UP(policy->capacity, 10));
}

static void mfu_s3fifo_access(struct mfu_policy *policy, struct mfu_node *node)
{
	node->count++;
	mfu_node_set_mark(node, min_t(u32, mfu_node_mark(node) + 1, MFU_S3_HITS_MAX));
}

static void mfu_s3fifo_restore(struct mfu_policy *policy, struct mfu_node *node, u64 count, s64 rank)
{
	mfu_queues_restore_to(policy, node, count, rank, MFU_NEW);
	mfu_node_set_mark(node, min_t(u64, count - 1, MFU_S3_HITS_MAX));
}

static struct mfu_node *mfu_s3fifo_displace(struct mfu_policy *policy, struct mfu_node *newcomer)
{
	struct mfu_s3fifo *s3 = container_of(policy, struct mfu_s3fifo, queues.policy);
	struct mfu_queues *queues = &s3->queues;
	unsigned int step;

	mfu_trial_look_up(policy, newcomer);
	for (step = 0; step < MFU_S3_STEP; step++) {
		const bool small = queues->nr[MFU_NEW] &&
			(s3->in_small || queues->nr[MFU_PROVEN] <= policy->capacity - policy->capacity / 10);
		struct mfu_node *node = mfu_queue_oldest(queues, small ? MFU_NEW : MFU_PROVEN);

		/* Bound the search, since readers can add hits as fast as the search removes them. */
		if (!node || mfu_node_mark(node) < 1 + small || s3->moved / (MFU_S3_HITS_MAX + 1) > queues->total) {
			s3->in_small = false;
			s3->moved = 0;
			return node;
		}
		mfu_node_set_mark(node, small ? 0 : mfu_node_mark(node) - 1);
		mfu_queue_move(queues, node, MFU_PROVEN);
		s3->in_small = small;
		s3->moved++;
		policy->aged++;
	}
	return ERR_PTR(-EAGAIN);
}

const struct mfu_policy_ops mfu_s3fifo_ops = {
	.size = sizeof(struct mfu_s3fifo),
	.init = mfu_trial_init,
	.insert = mfu_s3fifo_insert,
	.restore = mfu_s3fifo_restore,
	.access = mfu_s3fifo_access,
	.replace = mfu_queues_replace,
	.remove = mfu_trial_remove,
	.next = mfu_queues_next,
	.displace = mfu_s3fifo_displace,
	.count = mfu_queues_count,
	.rank = mfu_queues_rank,
};
