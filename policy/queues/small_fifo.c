// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What 2Q and S3-FIFO share; see small_fifo.h. */
#include "../ghosts.h"
#include "small_fifo.h"

int mfu_small_fifo_init(struct mfu_policy *policy, u32 accesses)
{
	mfu_queues_setup(policy, 2);
	return 0;
}

/* Choose a newcomer's queue, unless an earlier call has done so. */
void mfu_small_fifo_choose_queue(struct mfu_policy *policy,
				 struct mfu_node *newcomer)
{
	struct mfu_ghost ghost;

	if (newcomer->count)
		return;
	newcomer->count = 1;
	if (mfu_ghost_take(policy, newcomer, &ghost))
		mfu_node_set_queue(newcomer, MFU_MAIN_QUEUE);
}

/* Add a newcomer, and trim the ghosts towards @max_ghosts. */
void mfu_small_fifo_insert(struct mfu_policy *policy, struct mfu_node *node,
			   long max_ghosts)
{
	mfu_small_fifo_choose_queue(policy, node);
	mfu_queue_add(mfu_queues_of(policy), node, mfu_node_queue(node));
	mfu_ghosts_trim(policy->ghosts, 0, max_ghosts);
}

void mfu_small_fifo_remove(struct mfu_policy *policy, struct mfu_node *node,
			   bool evicted)
{
	mfu_queue_del(mfu_queues_of(policy), node);
	if (evicted && mfu_node_queue(node) == MFU_SMALL_QUEUE)
		mfu_ghost_add(policy, node, 0, 0);
}
