// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See rbtree.h. */
#include "rbtree.h"

#include <bsd/sys/tree.h>

/* Nodes are placed by rb_add_cached(), so libbsd never has to compare them. */
static int unused_order(const struct rb_node *a, const struct rb_node *b)
{
	return (a > b) - (a < b);
}

RB_GENERATE_INTERNAL(rb_root, rb_node, bsd, unused_order, static __attribute__((__unused__)))

void rb_add_cached(struct rb_node *node, struct rb_root_cached *tree,
		   bool (*less)(struct rb_node *a, const struct rb_node *b))
{
	struct rb_node **place = &RB_ROOT(&tree->rb_root), *parent = NULL;

	if (!tree->first || less(node, tree->first))
		tree->first = node;
	while (*place) {
		parent = *place;
		place = less(node, parent) ? &RB_LEFT(parent, bsd) : &RB_RIGHT(parent, bsd);
	}
	RB_SET(node, parent, bsd);
	*place = node;
	rb_root_RB_INSERT_COLOR(&tree->rb_root, node);
}

void rb_erase_cached(struct rb_node *node, struct rb_root_cached *tree)
{
	if (tree->first == node)
		tree->first = rb_next(node);
	RB_REMOVE(rb_root, &tree->rb_root, node);
}

void rb_replace_node_cached(struct rb_node *old, struct rb_node *node, struct rb_root_cached *tree)
{
	struct rb_node *parent = RB_PARENT(old, bsd);

	*node = *old;
	if (RB_LEFT(node, bsd))
		RB_PARENT(RB_LEFT(node, bsd), bsd) = node;
	if (RB_RIGHT(node, bsd))
		RB_PARENT(RB_RIGHT(node, bsd), bsd) = node;
	if (!parent)
		RB_ROOT(&tree->rb_root) = node;
	else if (RB_LEFT(parent, bsd) == old)
		RB_LEFT(parent, bsd) = node;
	else
		RB_RIGHT(parent, bsd) = node;
	if (tree->first == old)
		tree->first = node;
}

struct rb_node *rb_find(const void *key, const struct rb_root *root,
			int (*compare)(const void *key, const struct rb_node *node))
{
	struct rb_node *node = RB_ROOT(root);
	int order;

	while (node && (order = compare(key, node)))
		node = order < 0 ? RB_LEFT(node, bsd) : RB_RIGHT(node, bsd);
	return node;
}

struct rb_node *rb_next(const struct rb_node *node)
{
	return RB_NEXT(rb_root, NULL, (struct rb_node *)node);
}

struct rb_node *rb_last(const struct rb_root *root)
{
	return RB_MAX(rb_root, (struct rb_root *)root);
}
