// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * lru, mru and fifo: one list, with the victim at its head. Counts are kept
 * only to be reported, and do not affect the order.
 */
#include "../ops.h"
#include "queues.h"

static struct list_head *mfu_recency_list(struct mfu_policy *policy)
{
	return &container_of(policy, struct mfu_recency, policy)->nodes;
}

static int mfu_recency_init(struct mfu_policy *policy, u32 accesses)
{
	INIT_LIST_HEAD(mfu_recency_list(policy));
	return 0;
}

static void mfu_recency_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	node->count = 1;
	mfu_add_newest(policy->spec, node, mfu_recency_list(policy));
}

static void mfu_recency_restore(struct mfu_policy *policy,
				struct mfu_node *node, u64 count, s64 rank)
{
	node->count = count;
	list_add_tail(&node->link, mfu_recency_list(policy));
}

static void mfu_recency_access(struct mfu_policy *policy, struct mfu_node *node)
{
	node->count++;
	if (policy->spec->fixed)
		return;
	__list_del_entry(&node->link);
	mfu_add_newest(policy->spec, node, mfu_recency_list(policy));
}

static void mfu_recency_remove(struct mfu_policy *policy, struct mfu_node *node,
			       bool evicted)
{
	list_del(&node->link);
}

static struct mfu_node *mfu_recency_next(struct mfu_policy *policy,
					 struct mfu_node *node)
{
	return mfu_node_after(node, mfu_recency_list(policy));
}

const struct mfu_policy_ops mfu_recency_ops = {
	.size = sizeof(struct mfu_recency),
	.init = mfu_recency_init,
	.insert = mfu_recency_insert,
	.restore = mfu_recency_restore,
	.access = mfu_recency_access,
	.replace = mfu_node_replace,
	.remove = mfu_recency_remove,
	.next = mfu_recency_next,
	.count = mfu_node_count,
};
