/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * An entry is one allocation:
 *
 *   [pin] [tag] [timer] [place in the arena] [policy's extra] struct mfu_entry, key, value
 *
 * The parts in brackets exist only where they are needed. The pin is a large entry's reference
 * count and size. In a staging cache, the policy's extra is the mask of the readers that have yet
 * to read the entry. A very large value is stored in a blob, and the entry has a pointer to it.
 *
 * Key and value never change once the entry is in a cache; a put makes a new entry.
 */
#ifndef MFU_CORE_ENTRY_H
#define MFU_CORE_ENTRY_H

#include <linux/kernel.h>
#include <linux/rcupdate.h>
#include <linux/refcount.h>
#include <linux/string.h>

#include "mfu_core.h"
#include "mfu_host.h"
#include "mfu_policy.h"
#include "timer.h"

/* What node.bits holds. None of it changes while the entry is in a cache. */
#define MFU_ENTRY_WEIGHT	0x3ff		/* bytes of key and value, in a small entry */
#define MFU_ENTRY_LARGE		0x200		/* in place of the weight: has a pin */
#define MFU_ENTRY_BLOB		0x201		/* in place of the weight: has a pin and a blob */
#define MFU_ENTRY_TIMED		(1U << 10)	/* it has a timer */
#define MFU_ENTRY_SCAN		(1U << 11)	/* it is in the scan region */
#define MFU_ENTRY_TAGGED	(1U << 12)	/* its tag is not zero */
#define MFU_ENTRY_FRONT_SHIFT	13		/* 4 bits: the bracketed parts, in words */
#define MFU_ENTRY_KEY_SHIFT	17		/* the key's length */

#define MFU_VERSION_BITS	(64 - MFU_ACCOUNT_BITS)

struct mfu_entry {
	union {
		struct mfu_node node;
		/* These reuse node.link once the policy has removed the node. */
		struct mfu_entry *next_dead;
		struct rcu_head rcu;
	};
	struct hlist_node index_link;
	u64 version : MFU_VERSION_BITS;
	u64 account : MFU_ACCOUNT_BITS;	/* from mfu_alloc_entry() */
	u8 data[];
};

/* What an entry of more than MFU_SMALL_MAX bytes starts with. */
struct mfu_pin {
	refcount_t refs;
	u32 weight;
};

#define MFU_TAG_SIZE	sizeof(u64)
#define MFU_TIMER_SIZE	ALIGN(sizeof(struct mfu_timer), sizeof(u64))

static inline struct mfu_entry *mfu_entry_of(struct mfu_node *node)
{
	return container_of(node, struct mfu_entry, node);
}

static inline void *mfu_entry_base(const struct mfu_entry *entry)
{
	return (u64 *)entry - (entry->node.bits >> MFU_ENTRY_FRONT_SHIFT) % 16;
}

/* NULL for a small entry. */
static inline struct mfu_pin *mfu_entry_pin(const struct mfu_entry *entry)
{
	return unlikely(entry->node.bits & MFU_ENTRY_LARGE) ? mfu_entry_base(entry) : NULL;
}

/* The bytes of its key and value, which count against the limit. */
static inline u32 mfu_entry_weight(const struct mfu_entry *entry)
{
	if (unlikely(entry->node.bits & MFU_ENTRY_LARGE))
		return mfu_entry_pin(entry)->weight;
	return entry->node.bits & MFU_ENTRY_WEIGHT;
}

static inline u32 mfu_entry_key_len(const struct mfu_entry *entry)
{
	return entry->node.bits >> MFU_ENTRY_KEY_SHIFT;
}

static inline bool mfu_entry_has_blob(const struct mfu_entry *entry)
{
	return unlikely((entry->node.bits & MFU_ENTRY_WEIGHT) == MFU_ENTRY_BLOB);
}

/* The bytes that a key and the pointer to a blob take. */
static inline u32 mfu_blob_data_size(u32 key_len)
{
	return ALIGN(key_len, sizeof(u64)) + sizeof(u64);
}

static inline struct mfu_blob **mfu_entry_blob_slot(const struct mfu_entry *entry)
{
	return (struct mfu_blob **)(entry->data + ALIGN(mfu_entry_key_len(entry), sizeof(u64)));
}

static inline struct mfu_key mfu_entry_key(const struct mfu_entry *entry)
{
	return (struct mfu_key){ entry->data, mfu_entry_key_len(entry), entry->node.hash };
}

static inline void *mfu_entry_after_pin(const struct mfu_entry *entry)
{
	return mfu_entry_base(entry) + (entry->node.bits & MFU_ENTRY_LARGE ? sizeof(struct mfu_pin) : 0);
}

static inline u32 mfu_entry_tag(const struct mfu_entry *entry)
{
	return unlikely(entry->node.bits & MFU_ENTRY_TAGGED) ? *(u32 *)mfu_entry_after_pin(entry) : 0;
}

/* NULL for an entry that never expires. */
static inline struct mfu_timer *mfu_entry_timer(struct mfu_entry *entry)
{
	if (likely(!(entry->node.bits & MFU_ENTRY_TIMED)))
		return NULL;
	return mfu_entry_after_pin(entry) + (entry->node.bits & MFU_ENTRY_TAGGED ? MFU_TAG_SIZE : 0);
}

static inline bool mfu_entry_expired(struct mfu_entry *entry, ktime_t now)
{
	const struct mfu_timer *timer = mfu_entry_timer(entry);

	return timer && timer->deadline <= now;
}

/* The size of the whole allocation, if that has @data_size bytes after the struct. */
static inline size_t mfu_entry_size(const struct mfu_entry *entry, u32 data_size)
{
	return ALIGN((size_t)((void *)entry->data - mfu_entry_base(entry)) + data_size, sizeof(u64));
}

/*
 * Allocate an entry, whose value the caller then fills in. @node_extra is the bytes that the policy
 * needs in front of the node. With @blob, the value will be stored in a blob. With @mapped, a large
 * entry gets a word for its place in the arena.
 *
 * Context: may sleep.
 * Return: the entry, or NULL if out of memory.
 */
static __always_inline struct mfu_entry *__must_check
mfu_entry_alloc(void *host, const struct mfu_key *key, u32 value_len, u32 tag, bool timed, size_t node_extra,
		bool blob, bool mapped)
{
	const u32 len = key->len + value_len;
	const bool large = len > MFU_SMALL_MAX;
	const u32 front = (large ? sizeof(struct mfu_pin) + mapped * sizeof(u64) : 0) + (tag ? MFU_TAG_SIZE : 0) +
			  (timed ? MFU_TIMER_SIZE : 0) + node_extra;
	struct mfu_entry *entry;
	u32 account;
	void *base;

	if (unlikely(blob))
		base = mfu_alloc_entry(host, front + sizeof(*entry) + mfu_blob_data_size(key->len), 0, &account);
	else
		base = mfu_alloc_entry(host, ALIGN(front + sizeof(*entry) + len, sizeof(u64)),
				       large ? value_len : 0, &account);
	if (!base)
		return NULL;
	entry = base + front;
	/* Not every policy initialises the links, and a get prefetches through them. */
	INIT_LIST_HEAD(&entry->node.link);
	entry->node.count = 0;
	entry->node.hash = key->hash;
	entry->node.bits = (large ? MFU_ENTRY_LARGE : len) | (timed ? MFU_ENTRY_TIMED : 0) |
			   front / sizeof(u64) << MFU_ENTRY_FRONT_SHIFT | key->len << MFU_ENTRY_KEY_SHIFT;
	entry->version = 0;
	entry->account = account;
	if (large) {
		refcount_set(&mfu_entry_pin(entry)->refs, 1);
		mfu_entry_pin(entry)->weight = len;
		if (mapped)
			*(u64 *)((void *)entry - node_extra - sizeof(u64)) = 0;
	}
	if (unlikely(blob)) {
		entry->node.bits |= MFU_ENTRY_BLOB;
		*mfu_entry_blob_slot(entry) = NULL;
	}
	if (unlikely(tag)) {
		entry->node.bits |= MFU_ENTRY_TAGGED;
		*(u32 *)mfu_entry_after_pin(entry) = tag;
	}
	if (timed)
		mfu_entry_timer(entry)->entry = entry;
	memcpy(entry->data, key->data, key->len);
	return entry;
}

void mfu_entry_unpin(struct mfu_entry *entry);
void mfu_entry_release_rcu(struct mfu_entry *entry);

static __always_inline void __mfu_entry_release(struct mfu_entry *entry)
{
	if (mfu_entry_pin(entry))
		mfu_entry_unpin(entry);
	else
		mfu_free_entry(mfu_entry_base(entry), mfu_entry_size(entry, mfu_entry_weight(entry)), entry->account);
}

/*
 * Fill in what a get returns. The entry must not have expired by @now.
 * Context: the shard's lock is held, or under promote=buffered the RCU read lock.
 */
static __always_inline void mfu_view_init(struct mfu_view *view, struct mfu_entry *entry, ktime_t now)
{
	const struct mfu_timer *timer = mfu_entry_timer(entry);
	const u32 len = mfu_entry_weight(entry), key_len = mfu_entry_key_len(entry);
	const bool small = !(entry->node.bits & MFU_ENTRY_LARGE);
	const u8 *data = likely(small) ? view->copy : entry->data;

	view->key = (struct mfu_key){ data, key_len, entry->node.hash };
	view->value = data + key_len;
	view->value_len = len - key_len;
	view->tag = mfu_entry_tag(entry);
	view->version = entry->version;
	view->ttl_ns = unlikely(timer) ? timer->deadline - now : 0;
	if (likely(small)) {
		view->pinned = NULL;
		memcpy(view->copy, entry->data, len);
	} else {
		view->pinned = entry;
		if (mfu_entry_has_blob(entry))
			view->value = NULL;
		refcount_inc(&mfu_entry_pin(entry)->refs);
	}
}

#endif
