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

struct rb_node *rb_next(const struct rb_node *node)
{
	return RB_NEXT(rb_root, NULL, (struct rb_node *)node);
}

struct rb_node *rb_last(const struct rb_root *root)
{
	return RB_MAX(rb_root, (struct rb_root *)root);
}
