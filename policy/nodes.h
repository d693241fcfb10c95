/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Lists of nodes in eviction order, which most policies are made of. */
#ifndef MFU_NODES_H
#define MFU_NODES_H

#include "mfu_policy.h"

/*
 * Distribution kernels check list links in an out-of-line call. Every get and put uses the next
 * three functions, so they check the links inline, and call the kernel's functions only to report
 * corruption.
 */
static __always_inline void mfu_node_add_tail(struct mfu_node *node, struct list_head *list)
{
	struct list_head *last = list->prev;

	if (unlikely(last->next != list)) {
		list_add_tail(&node->link, list);
		return;
	}
	node->link = (struct list_head){ .next = list, .prev = last };
	last->next = &node->link;
	list->prev = &node->link;
}

static __always_inline bool mfu_node_try_unlink(struct mfu_node *node)
{
	struct list_head *prev = node->link.prev, *next = node->link.next;

	if (unlikely(prev->next != &node->link || next->prev != &node->link))
		return false;
	prev->next = next;
	next->prev = prev;
	return true;
}

static __always_inline void mfu_node_unlink(struct mfu_node *node)
{
	if (!mfu_node_try_unlink(node))
		list_del(&node->link);
}

/* Add @node as the newest of @list: at the tail, or at the head if the newest leaves first. */
static inline void mfu_add_newest(const struct mfu_spec *spec, struct mfu_node *node,
				  struct list_head *list)
{
	if (spec->newest)
		list_add(&node->link, list);
	else
		mfu_node_add_tail(node, list);
}

/* The node after @node in @list, the first after NULL, and NULL after the last. */
static inline struct mfu_node *mfu_node_after(const struct mfu_node *node,
					      const struct list_head *list)
{
	struct list_head *next = node ? node->link.next : list->next;

	return next == list ? NULL : list_entry(next, struct mfu_node, link);
}

/* Operations for any policy that keeps its counts in the nodes. */
void mfu_node_replace(struct mfu_policy *policy, struct mfu_node *old, struct mfu_node *node);
u64 mfu_node_count(struct mfu_policy *policy, struct mfu_node *node);

#endif
