/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The kernel's interface to red-black trees, over a treap: a search tree that is also a heap by
 * random priorities, and so has O(log n) depth. libmfu needs no library but libc. Part of shim.h.
 */
#ifndef SHIM_RBTREE_H
#define SHIM_RBTREE_H

#include "base.h"

struct rb_node {
	struct rb_node *child[2], *parent;
	u32 priority;	/* no child has a higher one */
};

struct rb_root {
	struct rb_node *top;
};

struct rb_root_cached {
	struct rb_root rb_root;
	struct rb_node *first;
	u64 added;	/* the priorities are made from this count */
};

#define RB_ROOT_CACHED			((struct rb_root_cached){})
#define rb_entry(link, type, member)	container_of(link, type, member)
#define rb_first_cached(tree)		((tree)->first)

/* Equal nodes stay in the order that they were added. */
void rb_add_cached(struct rb_node *node, struct rb_root_cached *tree,
		   bool (*less)(struct rb_node *a, const struct rb_node *b)) SHIM_SYMBOL(rb_add);
void rb_erase_cached(struct rb_node *node, struct rb_root_cached *tree) SHIM_SYMBOL(rb_erase);
void rb_replace_node_cached(struct rb_node *old, struct rb_node *node,
			    struct rb_root_cached *tree) SHIM_SYMBOL(rb_replace);
struct rb_node *rb_find(const void *key, const struct rb_root *root,
			int (*compare)(const void *key,
				       const struct rb_node *node)) SHIM_SYMBOL(rb_find);
struct rb_node *rb_next(const struct rb_node *node) SHIM_SYMBOL(rb_next);
struct rb_node *rb_last(const struct rb_root *root) SHIM_SYMBOL(rb_last);

#endif
