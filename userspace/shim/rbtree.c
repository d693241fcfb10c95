// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See rbtree.h. */
#include "rbtree.h"

#include "mfu_mix.h"

enum { LEFT, RIGHT };

/* The pointer that leads to @node from above. */
static struct rb_node **link_to(const struct rb_node *node, struct rb_root_cached *tree)
{
	struct rb_node *parent = node->parent;

	if (!parent)
		return &tree->rb_root.top;
	if (parent->child[RIGHT] == node)
		return &parent->child[RIGHT];
	return &parent->child[LEFT];
}

static void set_child(struct rb_node *parent, int side, struct rb_node *child)
{
	parent->child[side] = child;
	if (child)
		child->parent = parent;
}

/* Make @node the parent of its parent, and keep the order. */
static void rotate_up(struct rb_node *node, struct rb_root_cached *tree)
{
	struct rb_node *parent = node->parent;
	const int side = parent->child[RIGHT] == node;

	*link_to(parent, tree) = node;
	node->parent = parent->parent;
	set_child(parent, side, node->child[!side]);
	set_child(node, !side, parent);
}

static struct rb_node *outermost(struct rb_node *node, int side)
{
	while (node && node->child[side])
		node = node->child[side];
	return node;
}

void rb_add_cached(struct rb_node *node, struct rb_root_cached *tree,
		   bool (*less)(struct rb_node *a, const struct rb_node *b))
{
	struct rb_node **link = &tree->rb_root.top;
	struct rb_node *parent = NULL;

	if (!tree->first || less(node, tree->first))
		tree->first = node;
	while (*link) {
		parent = *link;
		link = &parent->child[!less(node, parent)];
	}
	tree->added++;
	*node = (struct rb_node){
		.parent = parent,
		.priority = mfu_mix(tree->added * MFU_MIX_STEP),
	};
	*link = node;
	while (node->parent && node->parent->priority < node->priority)
		rotate_up(node, tree);
}

void rb_erase_cached(struct rb_node *node, struct rb_root_cached *tree)
{
	struct rb_node *child;

	if (tree->first == node)
		tree->first = rb_next(node);
	while (node->child[LEFT] && node->child[RIGHT]) {
		if (node->child[RIGHT]->priority > node->child[LEFT]->priority)
			rotate_up(node->child[RIGHT], tree);
		else
			rotate_up(node->child[LEFT], tree);
	}
	child = node->child[LEFT];
	if (!child)
		child = node->child[RIGHT];
	*link_to(node, tree) = child;
	if (child)
		child->parent = node->parent;
}

void rb_replace_node_cached(struct rb_node *old, struct rb_node *node, struct rb_root_cached *tree)
{
	*node = *old;
	*link_to(old, tree) = node;
	set_child(node, LEFT, old->child[LEFT]);
	set_child(node, RIGHT, old->child[RIGHT]);
	if (tree->first == old)
		tree->first = node;
}

struct rb_node *rb_find(const void *key, const struct rb_root *root,
			int (*compare)(const void *key, const struct rb_node *node))
{
	struct rb_node *node = root->top;

	while (node) {
		const int order = compare(key, node);

		if (!order)
			return node;
		node = node->child[order > 0];
	}
	return NULL;
}

struct rb_node *rb_next(const struct rb_node *node)
{
	if (node->child[RIGHT])
		return outermost(node->child[RIGHT], LEFT);
	while (node->parent && node->parent->child[RIGHT] == node)
		node = node->parent;
	return node->parent;
}

struct rb_node *rb_last(const struct rb_root *root)
{
	return outermost(root->top, RIGHT);
}
