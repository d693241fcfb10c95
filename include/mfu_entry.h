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

#include <linux/kernel.h>
#include <linux/ktime.h>
#include <linux/rbtree.h>
#include <linux/rcupdate.h>
#include <linux/refcount.h>
#include <linux/string.h>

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
	u64 reusable : 1;	/* see mfu_cache_prepare() */
	u64 version : 50;
	u8 data[];
};

struct mfu_timer {
	struct rb_node link;
	ktime_t deadline;
	struct mfu_entry *entry;
};

#define MFU_TIMER_SIZE	ALIGN(sizeof(struct mfu_timer), sizeof(u64))
#define MFU_PIN_SIZE	sizeof(u64)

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
 * @entry: from mfu_cache_read(): the entry, which is there while its shard's
 *	count of departures is still @departures; or NULL
 * @departures: see @entry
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
	struct mfu_entry *entry;
	u64 departures;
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

/* The bytes of key and value that it really has. */
static inline u32 mfu_entry_data_len(const struct mfu_entry *entry)
{
	return unlikely(entry->node.owner & MFU_ENTRY_HOLLOW) ? entry->key_len : mfu_entry_weight(entry);
}

/* Only an entry with more than MFU_SMALL_MAX of those has one. */
static inline refcount_t *mfu_entry_pin(struct mfu_entry *entry)
{
	return mfu_entry_base(entry) + (mfu_entry_timer(entry) ? MFU_TIMER_SIZE : 0);
}

struct mfu_entry *__must_check mfu_entry_alloc(const struct mfu_key *key, u32 value_len,
					       bool timed, size_t node_extra,
					       struct mfu_entry *used);
void mfu_entry_weigh(struct mfu_entry *entry, u32 weight);
void mfu_entry_release(struct mfu_entry *entry);
void mfu_entry_release_rcu(struct mfu_entry *entry);

/* Capture what a get returns of an entry that cannot go meanwhile, and lives at @now. */
static __always_inline void mfu_view_take(struct mfu_view *view, struct mfu_entry *entry, ktime_t now)
{
	const struct mfu_timer *timer = mfu_entry_timer(entry);
	const u32 len = mfu_entry_data_len(entry), key_len = entry->key_len;
	const u8 *data = likely(len <= MFU_SMALL_MAX) ? view->copy : entry->data;

	view->key = (struct mfu_key){ data, key_len, entry->node.hash };
	view->value = data + key_len;
	view->value_len = len - key_len;
	view->version = entry->version;
	view->ttl_ns = unlikely(timer) ? timer->deadline - now : 0;
	if (likely(len <= MFU_SMALL_MAX)) {
		view->pinned = NULL;
		memcpy(view->copy, entry->data, len);
	} else {
		view->pinned = entry;
		refcount_inc(mfu_entry_pin(entry));
	}
}

static inline void mfu_view_release(const struct mfu_view *view)
{
	if (view->pinned)
		mfu_entry_release(view->pinned);
}

#endif
