/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * An entry is one allocation:
 *
 *   [timer] [pin] [policy's extra] struct mfu_entry, key, value
 *
 * The parts in brackets exist only where they are needed. Key and value never
 * change once the entry is in a cache; a put makes a new entry.
 */
#ifndef MFU_ENTRY_H
#define MFU_ENTRY_H

#include <linux/ktime.h>
#include <linux/rbtree.h>
#include <linux/rcupdate.h>
#include <linux/refcount.h>

#include "mfu_policy.h"

/*
 * Up to this many bytes of key and value are copied out under the shard lock.
 * Longer entries have a pin, and are copied with the lock dropped.
 */
#define MFU_SMALL_MAX		256

/* What node.owner holds. None of it changes while the entry is in a cache. */
#define MFU_ENTRY_WEIGHT	((1U << 25) - 1)	/* bytes against the limit */
#define MFU_ENTRY_TIMED		(1U << 25)		/* it has a timer */
#define MFU_ENTRY_SCAN		(1U << 26)		/* it is in the scan region */
#define MFU_ENTRY_HOLLOW	(1U << 27)		/* see mfu_entry_weigh() */
#define MFU_ENTRY_FRONT_SHIFT	28			/* the bracketed parts, in words */

struct mfu_key {
	const void *data;
	u32 len;
	u32 hash;
};

struct mfu_entry {
	union {
		struct mfu_node node;
		/* These take the place of node.link once the policy lets go. */
		struct mfu_entry *next_dead;
		struct rcu_head rcu;
	};
	struct hlist_node chain;
	u64 key_len : 13;
	u64 version : 51;
	u8 data[];
};

struct mfu_timer {
	struct rb_node link;
	ktime_t deadline;
	struct mfu_entry *entry;
};

/**
 * struct mfu_view - an entry as it was at one moment, valid without any lock
 * @key: its key
 * @value: its value
 * @value_len: the value's length
 * @version: its version
 * @ttl_ns: the time that it has left, or 0 for no limit
 * @count: its count
 * @rank: its rank
 * @shard: its shard
 * @scan: it is in the scan region
 * @pinned: the entry, if it was too long for @copy
 * @copy: key and value otherwise
 *
 * Let go of it with mfu_view_release().
 */
struct mfu_view {
	struct mfu_key key;
	const void *value;
	u32 value_len;
	u64 version;
	u64 ttl_ns;
	u64 count;
	s64 rank;
	u32 shard;
	bool scan;
	struct mfu_entry *pinned;
	u8 copy[MFU_SMALL_MAX];
};

static inline struct mfu_entry *mfu_entry_of(struct mfu_node *node)
{
	return container_of(node, struct mfu_entry, node);
}

static inline u32 mfu_entry_weight(const struct mfu_entry *entry)
{
	return entry->node.owner & MFU_ENTRY_WEIGHT;
}

static inline void *mfu_entry_value(struct mfu_entry *entry)
{
	return entry->data + entry->key_len;
}

static inline struct mfu_key mfu_entry_key(const struct mfu_entry *entry)
{
	return (struct mfu_key){ entry->data, entry->key_len, entry->node.hash };
}

static inline void *mfu_entry_base(struct mfu_entry *entry)
{
	return (u64 *)entry - (entry->node.owner >> MFU_ENTRY_FRONT_SHIFT);
}

/* NULL for an entry that never expires. */
static inline struct mfu_timer *mfu_entry_timer(struct mfu_entry *entry)
{
	return entry->node.owner & MFU_ENTRY_TIMED ? mfu_entry_base(entry) : NULL;
}

struct mfu_entry *__must_check mfu_entry_alloc(const struct mfu_key *key, u32 value_len,
					       bool timed, size_t node_extra);
void mfu_entry_weigh(struct mfu_entry *entry, u32 weight);
void mfu_entry_release(struct mfu_entry *entry);
void mfu_entry_release_rcu(struct mfu_entry *entry);
void mfu_view_take(struct mfu_view *view, struct mfu_entry *entry, ktime_t now);

static inline void mfu_view_release(const struct mfu_view *view)
{
	if (view->pinned)
		mfu_entry_release(view->pinned);
}

#endif
