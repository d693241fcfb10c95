/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * An entry is one allocation:
 *
 *   [timer] [pin] [policy's extra] struct mfu_entry, key, value
 *
 * The parts in brackets exist only where they are needed. The pin is the reference count
 * of a large entry. Key and value never change once the entry is in a cache; a put makes a
 * new entry.
 */
#ifndef MFU_CORE_ENTRY_H
#define MFU_CORE_ENTRY_H

#include <linux/kernel.h>
#include <linux/rcupdate.h>
#include <linux/refcount.h>
#include <linux/string.h>

#include "mfu_core.h"
#include "mfu_policy.h"
#include "timer.h"

/* What node.bits holds. None of it changes while the entry is in a cache. */
#define MFU_ENTRY_WEIGHT	((1U << 25) - 1)	/* bytes of key and value */
#define MFU_ENTRY_TIMED		(1U << 25)		/* it has a timer */
#define MFU_ENTRY_SCAN		(1U << 26)		/* it is in the scan region */
#define MFU_ENTRY_FRONT_SHIFT	28			/* the bracketed parts, in words */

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

#define MFU_TIMER_SIZE	ALIGN(sizeof(struct mfu_timer), sizeof(u64))
#define MFU_PIN_SIZE	sizeof(u64)

static inline struct mfu_entry *mfu_entry_of(struct mfu_node *node)
{
	return container_of(node, struct mfu_entry, node);
}

static inline u32 mfu_entry_weight(const struct mfu_entry *entry)
{
	return entry->node.bits & MFU_ENTRY_WEIGHT;
}

static inline struct mfu_key mfu_entry_key(const struct mfu_entry *entry)
{
	return (struct mfu_key){ entry->data, entry->key_len, entry->node.hash };
}

static inline void *mfu_entry_base(struct mfu_entry *entry)
{
	return (u64 *)entry - (entry->node.bits >> MFU_ENTRY_FRONT_SHIFT);
}

/* NULL for an entry that never expires. */
static inline struct mfu_timer *mfu_entry_timer(struct mfu_entry *entry)
{
	return entry->node.bits & MFU_ENTRY_TIMED ? mfu_entry_base(entry) : NULL;
}

static inline bool mfu_entry_expired(struct mfu_entry *entry, ktime_t now)
{
	const struct mfu_timer *timer = mfu_entry_timer(entry);

	return timer && timer->deadline <= now;
}

/* Only an entry that weighs more than MFU_SMALL_MAX has one. */
static inline refcount_t *mfu_entry_pin(struct mfu_entry *entry)
{
	return mfu_entry_base(entry) + (mfu_entry_timer(entry) ? MFU_TIMER_SIZE : 0);
}

struct mfu_entry *__must_check mfu_entry_alloc(const struct mfu_key *key, u32 value_len,
					       bool timed, size_t node_extra,
					       struct mfu_entry *used);
void mfu_entry_release_rcu(struct mfu_entry *entry);

/*
 * Fill in what a get returns. The entry must not have expired by @now.
 * Context: the shard's lock is held, or under promote=buffered the RCU read lock.
 */
static __always_inline void mfu_view_init(struct mfu_view *view, struct mfu_entry *entry, ktime_t now)
{
	const struct mfu_timer *timer = mfu_entry_timer(entry);
	const u32 len = mfu_entry_weight(entry), key_len = entry->key_len;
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

#endif
