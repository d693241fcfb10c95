/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Policies that keep their nodes in a few queues. Each queue has its oldest
 * node first. Unless a policy's displace operation picks another victim, nodes
 * are evicted from queue 0 first, then from queue 1, and so on.
 *
 * The top byte of a node's count holds the number of its queue, and a mark for
 * the policy's own use.
 */
#ifndef MFU_QUEUES_H
#define MFU_QUEUES_H

#include "../nodes.h"

#define MFU_QUEUES_MAX	16
#define MFU_MARKS	16
#define MFU_QUEUE_SHIFT	56
#define MFU_MARK_SHIFT	60

/* lru, mru and fifo have a single list, and need none of the helpers here. */
struct mfu_recency {
	struct mfu_policy policy;
	struct list_head nodes;
};

/**
 * struct mfu_queues - the start of the state of a policy that is made of queues
 * @policy: the common part
 * @nr_queues: how many queues the policy uses
 * @total: the number of nodes in all queues
 * @nr: the number of nodes in each queue
 * @nodes: the nodes of each queue, oldest first
 */
struct mfu_queues {
	struct mfu_policy policy;
	unsigned int nr_queues;
	unsigned long total;
	unsigned long nr[MFU_QUEUES_MAX];
	struct list_head nodes[MFU_QUEUES_MAX];
};

static inline struct mfu_queues *mfu_queues_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_queues, policy);
}

static inline unsigned int mfu_node_queue(const struct mfu_node *node)
{
	return (node->count >> MFU_QUEUE_SHIFT) % MFU_QUEUES_MAX;
}

static inline unsigned int mfu_node_mark(const struct mfu_node *node)
{
	return node->count >> MFU_MARK_SHIFT;
}

static inline void mfu_node_set_mark(struct mfu_node *node, unsigned int mark)
{
	node->count &= (1ULL << MFU_MARK_SHIFT) - 1;
	node->count |= (u64)mark << MFU_MARK_SHIFT;
}

static inline void mfu_node_set_queue(struct mfu_node *node, unsigned int queue)
{
	node->count ^= (u64)(mfu_node_queue(node) ^ queue) << MFU_QUEUE_SHIFT;
}

/* The oldest node of a queue, or NULL if the queue is empty. */
static inline struct mfu_node *mfu_queue_oldest(const struct mfu_queues *queues,
						unsigned int queue)
{
	return mfu_node_after(NULL, &queues->nodes[queue]);
}

/* Add a node that is in no queue, as the newest. */
static inline void mfu_queue_add(struct mfu_queues *queues,
				 struct mfu_node *node, unsigned int queue)
{
	mfu_node_set_queue(node, queue);
	list_add_tail(&node->link, &queues->nodes[queue]);
	queues->nr[queue]++;
	queues->total++;
}

static inline void mfu_queue_del(struct mfu_queues *queues,
				 struct mfu_node *node)
{
	list_del(&node->link);
	queues->nr[mfu_node_queue(node)]--;
	queues->total--;
}

/* Make a node the newest of a queue, which may be its own. */
static inline void mfu_queue_move(struct mfu_queues *queues,
				  struct mfu_node *node, unsigned int queue)
{
	queues->nr[mfu_node_queue(node)]--;
	queues->nr[queue]++;
	mfu_node_set_queue(node, queue);
	mfu_node_move_tail(node, &queues->nodes[queue]);
}

/*
 * W-TinyLFU's choice, with or without the option window=PERCENT: ask the gate
 * whether the window's oldest node should replace the main cache's victim.
 * Returns the node to evict.
 */
static inline struct mfu_node *mfu_wtinylfu_pick(struct mfu_queues *queues,
						 struct mfu_node *from_window,
						 struct mfu_node *from_main)
{
	if (mfu_policy_admits(&queues->policy, from_window->hash, 0, from_main))
		return from_main;
	/*
	 * Requeue the node that stays, or one much-used entry would keep all
	 * others out of the main cache.
	 */
	mfu_queue_move(queues, from_main, mfu_node_queue(from_main));
	queues->policy.aged++;
	return from_window;
}

void mfu_queues_setup(struct mfu_policy *policy, unsigned int nr_queues);
void mfu_queue_trim(struct mfu_queues *queues, unsigned int queue,
		    unsigned long size, unsigned int to);
void mfu_queues_restore_to(struct mfu_policy *policy, struct mfu_node *node,
			   u64 count, s64 rank, unsigned int fallback);

/* Operations that these policies can use in their &struct mfu_policy_ops. */
void mfu_queues_restore(struct mfu_policy *policy, struct mfu_node *node,
			u64 count, s64 rank);
void mfu_queues_replace(struct mfu_policy *policy, struct mfu_node *old,
			struct mfu_node *node);
void mfu_queues_remove(struct mfu_policy *policy, struct mfu_node *node,
		       bool evicted);
struct mfu_node *mfu_queues_next(struct mfu_policy *policy,
				 struct mfu_node *node);
u64 mfu_queues_count(struct mfu_policy *policy, struct mfu_node *node);
s64 mfu_queues_rank(struct mfu_policy *policy, struct mfu_node *node);

#endif
