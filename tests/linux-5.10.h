/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Debian has no kernel between 5.10 and 6.1, so 5.10 stands in for 5.15 in the tests.
 * These are the calls of 5.15 that the module uses and 5.10 lacks.
 * They are macros, since they come before all of the kernel's headers.
 */
#define rb_add_cached(node, tree, less) ({						\
	struct rb_node *__node = (node);						\
	struct rb_node *__parent = NULL;						\
	struct rb_root_cached *__tree = (tree);						\
	struct rb_node **__place = &__tree->rb_root.rb_node;				\
	bool (*__less)(struct rb_node *a, const struct rb_node *b) = (less);		\
	const bool __first = !__tree->rb_leftmost || __less(__node, __tree->rb_leftmost); \
											\
	while (*__place) {								\
		__parent = *__place;							\
		__place = __less(__node, __parent) ? &__parent->rb_left : &__parent->rb_right; \
	}										\
	rb_link_node(__node, __parent, __place);					\
	rb_insert_color_cached(__node, __tree, __first);				\
})

#define rb_find(key, tree, compare) ({							\
	struct rb_node *__at = (tree)->rb_node;						\
	int __order;									\
											\
	while (__at) {									\
		__order = (compare)(key, __at);						\
		if (!__order)								\
			break;								\
		__at = __order < 0 ? __at->rb_left : __at->rb_right;			\
	}										\
	__at;										\
})

/* The 5.10 guest has no high memory. */
#define kmap_local_page(page)	page_address(page)
#define kunmap_local(address)	((void)(address))

/*
 * 5.10 does not export this. set_active_memcg() uses it only in interrupts,
 * where the module never calls that.
 */
#pragma weak int_active_memcg
