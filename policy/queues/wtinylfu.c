// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * W-TinyLFU: every new entry enters a small LRU window. The entry that it
 * pushes out of the window stays only if the admission filter (gate.h) prefers
 * it to the main cache's victim. The main cache is a segmented LRU, in which a
 * hit moves an entry from the probation segment to the protected segment.
 *
 * The segments are sized as shares of the entries held, so they do not depend
 * on capacities, byte limits or shards. With the option window=PERCENT, fresh.c
 * is used instead of this file.
 */
#include "../ops.h"
#include "queues.h"

enum { MFU_PROBATION, MFU_WINDOW, MFU_PROTECTED, MFU_SEGMENTS };

static unsigned long mfu_main_size(const struct mfu_queues *queues)
{
	return queues->nr[MFU_PROBATION] + queues->nr[MFU_PROTECTED];
}

static unsigned long mfu_window_share(const struct mfu_queues *queues)
{
	return 1 + mfu_main_size(queues) / 100;
}

static unsigned long mfu_protected_share(const struct mfu_queues *queues)
{
	return mfu_main_size(queues) - mfu_main_size(queues) / 5;
}

static int mfu_wtinylfu_init(struct mfu_policy *policy, u32 accesses)
{
	mfu_queues_setup(policy, MFU_SEGMENTS);
	return 0;
}

static void mfu_wtinylfu_insert(struct mfu_policy *policy,
				struct mfu_node *node)
{
	struct mfu_queues *queues = mfu_queues_of(policy);

	node->count = 1;
	mfu_queue_add(queues, node, MFU_WINDOW);
	mfu_queue_trim(queues, MFU_WINDOW, mfu_window_share(queues),
		       MFU_PROBATION);
}

static void mfu_wtinylfu_access(struct mfu_policy *policy,
				struct mfu_node *node)
{
	struct mfu_queues *queues = mfu_queues_of(policy);
	unsigned int queue = MFU_PROTECTED;

	node->count++;
	if (mfu_node_queue(node) == MFU_WINDOW)
		queue = MFU_WINDOW;
	mfu_queue_move(queues, node, queue);
	mfu_queue_trim(queues, MFU_PROTECTED, mfu_protected_share(queues),
		       MFU_PROBATION);
}

static struct mfu_node *mfu_wtinylfu_displace(struct mfu_policy *policy,
					      struct mfu_node *newcomer)
{
	struct mfu_queues *queues = mfu_queues_of(policy);
	struct mfu_node *from_window = mfu_queue_oldest(queues, MFU_WINDOW);
	struct mfu_node *from_main = mfu_queue_oldest(queues, MFU_PROBATION);

	if (!from_main)
		from_main = mfu_queue_oldest(queues, MFU_PROTECTED);
	if (!from_main)
		return from_window;
	/*
	 * While the window has room for the new entry, no entry is pushed out
	 * of it.
	 */
	if (queues->nr[MFU_WINDOW] < mfu_window_share(queues))
		return from_main;
	return mfu_wtinylfu_pick(queues, from_window, from_main);
}

const struct mfu_policy_ops mfu_wtinylfu_ops = {
	.size = sizeof(struct mfu_queues),
	.init = mfu_wtinylfu_init,
	.insert = mfu_wtinylfu_insert,
	.restore = mfu_queues_restore,
	.access = mfu_wtinylfu_access,
	.replace = mfu_queues_replace,
	.remove = mfu_queues_remove,
	.next = mfu_queues_next,
	.displace = mfu_wtinylfu_displace,
	.count = mfu_queues_count,
	.rank = mfu_queues_rank,
};
