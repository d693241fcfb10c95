/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Circular lists and hash chains. Part of shim.h. */
#ifndef SHIM_LIST_H
#define SHIM_LIST_H

#include "sync.h"

struct list_head {
	struct list_head *next, *prev;
};

#define LIST_HEAD(name)	struct list_head name = { &(name), &(name) }

static inline void shim_join(struct list_head *left, struct list_head *right)
{
	left->next = right;
	right->prev = left;
}

static inline void INIT_LIST_HEAD(struct list_head *ring) { shim_join(ring, ring); }
static inline bool list_empty(const struct list_head *ring) { return ring->next == ring; }
static inline void __list_del_entry(struct list_head *link) { shim_join(link->prev, link->next); }
static inline void list_del(struct list_head *link) { __list_del_entry(link); }

static inline void list_del_init(struct list_head *link)
{
	list_del(link);
	INIT_LIST_HEAD(link);
}

static inline void list_add(struct list_head *link, struct list_head *after)
{
	shim_join(link, after->next);
	shim_join(after, link);
}

static inline void list_add_tail(struct list_head *link, struct list_head *before)
{
	list_add(link, before->prev);
}

static inline void list_move_tail(struct list_head *link, struct list_head *before)
{
	list_del(link);
	list_add_tail(link, before);
}

static inline void list_bulk_move_tail(struct list_head *before,
				       struct list_head *first,
				       struct list_head *last)
{
	shim_join(first->prev, last->next);
	shim_join(before->prev, first);
	shim_join(last, before);
}

static inline void list_replace(struct list_head *old, struct list_head *link)
{
	shim_join(old->prev, link);
	shim_join(link, old->next);
}

/* @ring is not empty, and is left as it is. */
static inline void list_splice(const struct list_head *ring, struct list_head *after)
{
	shim_join(ring->prev, after->next);
	shim_join(after, ring->next);
}

#define list_entry(link, type, member)	container_of(link, type, member)

#define list_for_each_entry(item, ring, member)						\
	for (struct list_head *at_##item = (ring)->next;				\
	     at_##item != (ring) && ((item) = list_entry(at_##item, typeof(*(item)), member));\
	     at_##item = at_##item->next)

#define list_for_each_entry_safe(item, ahead, ring, member)			\
	for ((item) = list_entry((ring)->next, typeof(*(item)), member);	\
	     &(item)->member != (ring) &&					\
	     ((ahead) = list_entry((item)->member.next, typeof(*(item)), member));\
	     (item) = (ahead))

struct hlist_node {
	struct hlist_node *next, **pprev;
};

struct hlist_head {
	struct hlist_node *first;
};

static inline bool hlist_empty(const struct hlist_head *chain) { return !chain->first; }

/* Make @slot point at @link, which may be NULL, where a reader under RCU can see it. */
static inline void shim_set_link(struct hlist_node **slot, struct hlist_node *link)
{
	if (link)
		link->pprev = slot;
	rcu_assign_pointer(*slot, link);
}

static inline void hlist_del_rcu(struct hlist_node *link)
{
	shim_set_link(link->pprev, link->next);
}

static inline void hlist_add_head_rcu(struct hlist_node *link, struct hlist_head *chain)
{
	shim_set_link(&link->next, chain->first);
	shim_set_link(&chain->first, link);
}

static inline void hlist_replace_rcu(struct hlist_node *old, struct hlist_node *link)
{
	shim_set_link(&link->next, old->next);
	shim_set_link(old->pprev, link);
}

/* What holds the link that @slot points at, or NULL. */
static inline void *shim_item_at(struct hlist_node *const *slot, size_t offset)
{
	char *link = (char *)rcu_dereference_raw(*slot);

	if (!link)
		return NULL;
	return link - offset;
}

#define hlist_entry(link, type, member)	container_of(link, type, member)
#define shim_item(slot, item, member)	shim_item_at(&(slot), offsetof(typeof(*(item)), member))

#define hlist_for_each(link, chain) \
	for ((link) = (chain)->first; (link); (link) = (link)->next)

#define hlist_for_each_entry(item, chain, member)			\
	for ((item) = shim_item((chain)->first, item, member); (item);	\
	     (item) = shim_item((item)->member.next, item, member))

#define hlist_for_each_entry_rcu(item, chain, member, ...) hlist_for_each_entry(item, chain, member)

#define hlist_for_each_entry_safe(item, ahead, chain, member)				\
	for ((ahead) = (chain)->first;							\
	     ((item) = shim_item(ahead, item, member)) &&				\
	     ((ahead) = (item)->member.next, true);)

#endif
