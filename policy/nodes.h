/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Lists of nodes in eviction order, which most policies are made of. */
#ifndef MFU_NODES_H
#define MFU_NODES_H

#include "mfu_policy.h"

/*
 * Add @node as the newest of @list: at the tail, or at the head if the newest
 * leaves first.
 */
static inline void mfu_add_newest(const struct mfu_spec *spec,
				  struct mfu_node *node, struct list_head *list)
{
	if (spec->newest)
		list_add(&node->link, list);
	else
		list_add_tail(&node->link, list);
}

/*
 * Under CONFIG_DEBUG_LIST, list_move_tail() checks the links in two out-of-line
 * calls, which add 4% to a get and 8% to a mapped get. A bulk move does not.
 */
static inline void mfu_node_move_tail(struct mfu_node *node,
				      struct list_head *list)
{
	list_bulk_move_tail(list, &node->link, &node->link);
}

/*
 * The node after @node in @list, the first after NULL, and NULL after the last.
 */
static inline struct mfu_node *mfu_node_after(const struct mfu_node *node,
					      const struct list_head *list)
{
	struct list_head *next = node ? node->link.next : list->next;

	if (next == list)
		return NULL;
	return list_entry(next, struct mfu_node, link);
}

/* Operations for any policy that keeps its counts in the nodes. */
void mfu_node_replace(struct mfu_policy *policy, struct mfu_node *old,
		      struct mfu_node *node);
u64 mfu_node_count(struct mfu_policy *policy, struct mfu_node *node);

#endif
