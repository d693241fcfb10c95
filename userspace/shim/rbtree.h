/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Red-black trees, over libbsd's. Part of shim.h. */
#ifndef SHIM_RBTREE_H
#define SHIM_RBTREE_H

#include "base.h"

/* The members that libbsd's macros use, spelled out to keep those out of the core. */
struct rb_node {
	struct {
		struct rb_node *rbe_left, *rbe_right, *rbe_parent;
		int rbe_color;
	} bsd;
};

struct rb_root {
	struct rb_node *rbh_root;
};

struct rb_root_cached {
	struct rb_root rb_root;
	struct rb_node *first;
};

#define RB_ROOT_CACHED			((struct rb_root_cached){})
#define rb_entry(link, type, member)	container_of(link, type, member)
#define rb_first_cached(tree)		((tree)->first)

/* Equal nodes stay in the order that they were added. */
void rb_add_cached(struct rb_node *node, struct rb_root_cached *tree,
		   bool (*less)(struct rb_node *a, const struct rb_node *b));
void rb_erase_cached(struct rb_node *node, struct rb_root_cached *tree);
void rb_replace_node_cached(struct rb_node *old, struct rb_node *node, struct rb_root_cached *tree);
struct rb_node *rb_find(const void *key, const struct rb_root *root,
			int (*compare)(const void *key, const struct rb_node *node));
struct rb_node *rb_next(const struct rb_node *node);
struct rb_node *rb_last(const struct rb_root *root);

#endif
