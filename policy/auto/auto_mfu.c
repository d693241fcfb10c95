// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The MFU that auto uses. Plain MFU cannot take over from another policy, for
 * two reasons.
 *
 * First, a key that is evicted and put again restarts at 1. It ends its use
 * with a low count, and is then never evicted. So here a key resumes from the
 * count of its ghost. Second, entries that an earlier workload left behind are
 * never the most used. So here idle nodes leave first.
 *
 * There is a queue for each count, with the highest first. A node's mark is the
 * time of its last access. One unit of time is as many accesses as the
 * capacity.
 */
#include <linux/kernel.h>

#include "../ghosts.h"
#include "../ops.h"
#include "../queues/queues.h"

/*
 * A node is idle after this many units of time without an access. A cache that
 * is just large enough for staging reads each entry within three.
 */
#define MFU_IDLE	3

struct mfu_auto_mfu {
	struct mfu_queues queues;
	unsigned int time;	/* modulo MFU_MARKS */
	u32 accesses;		/* in the current unit of time */
};

static struct mfu_auto_mfu *mfu_auto_mfu_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_auto_mfu, queues.policy);
}

static unsigned int mfu_queue_of_count(u64 count)
{
	return MFU_QUEUES_MAX - min_t(u64, count, MFU_QUEUES_MAX);
}

/* Count an access on the clock, and record the time in the node's mark. */
static void mfu_auto_mfu_stamp(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_auto_mfu *mfu = mfu_auto_mfu_of(policy);

	mfu->accesses++;
	if (mfu->accesses >= policy->capacity) {
		mfu->accesses = 0;
		mfu->time = (mfu->time + 1) % MFU_MARKS;
	}
	mfu_node_set_mark(node, mfu->time);
}

static int mfu_auto_mfu_init(struct mfu_policy *policy, u32 accesses)
{
	mfu_queues_setup(policy, MFU_QUEUES_MAX);
	return 0;
}

static void mfu_auto_mfu_insert(struct mfu_policy *policy,
				struct mfu_node *node)
{
	struct mfu_ghost ghost;
	u64 count = 1;

	node->count = 1;
	if (mfu_ghost_take(policy, node, &ghost))
		count += ghost.count;
	mfu_queue_add(mfu_queues_of(policy), node, mfu_queue_of_count(count));
	mfu_auto_mfu_stamp(policy, node);
}

static void mfu_auto_mfu_restore(struct mfu_policy *policy,
				 struct mfu_node *node, u64 count, s64 rank)
{
	const unsigned int fallback = mfu_queue_of_count(count);

	mfu_queues_restore_to(policy, node, count, rank, fallback);
	mfu_node_set_mark(node, mfu_auto_mfu_of(policy)->time);
}

static void mfu_auto_mfu_access(struct mfu_policy *policy,
				struct mfu_node *node)
{
	unsigned int queue = mfu_node_queue(node);

	node->count++;
	if (queue)
		queue--;
	mfu_queue_move(mfu_queues_of(policy), node, queue);
	mfu_auto_mfu_stamp(policy, node);
}

static void mfu_auto_mfu_remove(struct mfu_policy *policy,
				struct mfu_node *node, bool evicted)
{
	const u64 count = MFU_QUEUES_MAX - mfu_node_queue(node);

	mfu_queues_remove(policy, node, evicted);
	if (evicted)
		mfu_ghost_add(policy, node, 0, count);
}

static bool mfu_is_idle(const struct mfu_auto_mfu *mfu,
			const struct mfu_node *node)
{
	return (mfu->time - mfu_node_mark(node)) % MFU_MARKS > MFU_IDLE;
}

static struct mfu_node *mfu_auto_mfu_displace(struct mfu_policy *policy,
					      struct mfu_node *newcomer)
{
	const struct mfu_auto_mfu *mfu = mfu_auto_mfu_of(policy);
	unsigned int queue;

	for (queue = 0; queue < MFU_QUEUES_MAX; queue++) {
		struct mfu_node *oldest = mfu_queue_oldest(&mfu->queues, queue);

		if (oldest && mfu_is_idle(mfu, oldest))
			return oldest;
	}
	return mfu_queues_next(policy, NULL);
}

const struct mfu_policy_ops mfu_auto_mfu_ops = {
	.size = sizeof(struct mfu_auto_mfu),
	.init = mfu_auto_mfu_init,
	.insert = mfu_auto_mfu_insert,
	.restore = mfu_auto_mfu_restore,
	.access = mfu_auto_mfu_access,
	.replace = mfu_queues_replace,
	.remove = mfu_auto_mfu_remove,
	.next = mfu_queues_next,
	.displace = mfu_auto_mfu_displace,
	.count = mfu_queues_count,
	.rank = mfu_queues_rank,
};
