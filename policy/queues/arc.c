// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * ARC (Megiddo and Modha, 2003). T1 has the keys that came once, and T2 those
 * that came again. Each has a list of ghosts, B1 and B2, under the same number.
 * A hit on a ghost shows that its queue was too small, and moves the target for
 * the size of T1.
 */
#include <linux/kernel.h>
#include <linux/math64.h>

#include "../ghosts.h"
#include "../ops.h"
#include "queues.h"

enum { MFU_T1, MFU_T2 };

/* The target is a fixed-point number with this many bits of fraction. */
#define MFU_ARC_PLACES	32

struct mfu_arc {
	struct mfu_queues queues;
	u64 target;	/* for the size of T1 */
};

static struct mfu_arc *mfu_arc_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_arc, queues.policy);
}

static int mfu_arc_init(struct mfu_policy *policy, u32 accesses)
{
	mfu_queues_setup(policy, 2);
	return 0;
}

/*
 * A ghost of @list was hit and has been dropped. Move the target in favour of
 * that ghost's queue.
 */
static void mfu_arc_adapt(struct mfu_policy *policy, unsigned int list)
{
	const u64 limit = (u64)policy->capacity << MFU_ARC_PLACES;
	const u32 own = policy->ghosts->nr[list] + 1;
	const u32 other = policy->ghosts->nr[!list];
	const u64 step = div_u64((u64)max(own, other) << MFU_ARC_PLACES, own);
	struct mfu_arc *arc = mfu_arc_of(policy);

	if (list == MFU_T1)
		arc->target = min(arc->target + step, limit);
	else
		arc->target -= min(arc->target, step);
}

/*
 * Choose a newcomer's queue, unless an earlier call has done so. The newcomer's
 * mark is set to whether its ghost was in B2.
 */
static void mfu_arc_choose_queue(struct mfu_policy *policy,
				 struct mfu_node *node)
{
	struct mfu_ghost ghost;

	if (node->count)
		return;
	node->count = 1;
	if (!mfu_ghost_take(policy, node, &ghost))
		return;
	mfu_node_set_queue(node, MFU_T2);
	mfu_node_set_mark(node, ghost.list);
	mfu_arc_adapt(policy, ghost.list);
}

static struct mfu_node *mfu_arc_displace(struct mfu_policy *policy,
					 struct mfu_node *newcomer)
{
	struct mfu_arc *arc = mfu_arc_of(policy);
	const u64 t1 = (u64)arc->queues.nr[MFU_T1] << MFU_ARC_PLACES;

	mfu_arc_choose_queue(policy, newcomer);
	if (!arc->queues.nr[MFU_T2])
		return mfu_queue_oldest(&arc->queues, MFU_T1);
	/* If T1 is exactly at its target, a newcomer from B2 evicts from T1. */
	if (t1 && t1 + mfu_node_mark(newcomer) > arc->target)
		return mfu_queue_oldest(&arc->queues, MFU_T1);
	return mfu_queue_oldest(&arc->queues, MFU_T2);
}

/*
 * T1 and B1 together stay within the capacity, and all four within twice that.
 */
static void mfu_arc_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_queues *queues = mfu_queues_of(policy);
	struct mfu_ghosts *ghosts = policy->ghosts;
	long room;

	mfu_arc_choose_queue(policy, node);
	mfu_queue_add(queues, node, mfu_node_queue(node));

	room = (long)policy->capacity - queues->nr[MFU_T1];
	mfu_ghosts_trim(ghosts, MFU_T1, room);
	room = 2L * policy->capacity - queues->total - ghosts->nr[MFU_T1];
	mfu_ghosts_trim(ghosts, MFU_T2, room);
}

static void mfu_arc_access(struct mfu_policy *policy, struct mfu_node *node)
{
	node->count++;
	mfu_queue_move(mfu_queues_of(policy), node, MFU_T2);
}

static void mfu_arc_remove(struct mfu_policy *policy, struct mfu_node *node,
			   bool evicted)
{
	mfu_queues_remove(policy, node, evicted);
	if (evicted)
		mfu_ghost_add(policy, node, mfu_node_queue(node), 0);
}

const struct mfu_policy_ops mfu_arc_ops = {
	.size = sizeof(struct mfu_arc),
	.init = mfu_arc_init,
	.insert = mfu_arc_insert,
	.restore = mfu_queues_restore,
	.access = mfu_arc_access,
	.replace = mfu_queues_replace,
	.remove = mfu_arc_remove,
	.next = mfu_queues_next,
	.displace = mfu_arc_displace,
	.count = mfu_queues_count,
	.rank = mfu_queues_rank,
};
