/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * An entry is one allocation:
 *
 *   [pin] [tag] [timer] [large extra] [node extra] struct mfu_entry, key, value
 *
 * The parts in brackets exist only where they are needed. The pin is a large
 * entry's reference count and weight. The two extras are set aside for others:
 * the large extra for the mapped table, and the node extra for the policy. A
 * very large value is stored in a blob, and the entry has a pointer to it.
 *
 * Key and value never change once the entry is in a cache; a put makes a new
 * entry.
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

/*
 * What node.bits holds. None of it changes while the entry is in a cache. The
 * lowest ten bits are the weight of a small entry, or else LARGE or BLOB.
 */
#define MFU_ENTRY_WEIGHT	0x3ff
#define MFU_ENTRY_LARGE		0x200		/* has a pin */
#define MFU_ENTRY_BLOB		0x201		/* has a pin and a blob */
#define MFU_ENTRY_TIMED		(1U << 10)	/* has a timer */
#define MFU_ENTRY_SCAN		(1U << 11)	/* is in the scan region */
#define MFU_ENTRY_TAGGED	(1U << 12)	/* has a tag that is not zero */
#define MFU_ENTRY_FRONT_SHIFT	13	/* 4 bits: words in front of the struct */
#define MFU_ENTRY_KEY_SHIFT	17	/* the length of the key */

#define MFU_VERSION_BITS	(64 - MFU_ACCOUNT_BITS)

struct mfu_entry {
	union {
		struct mfu_node node;
		/*
		 * These reuse node.link once the policy has removed the node.
		 */
		struct mfu_entry *next_dead;
		struct rcu_head rcu;
	};
	struct hlist_node index_link;
	u64 version : MFU_VERSION_BITS;
	u64 account : MFU_ACCOUNT_BITS;	/* whom the host has charged for it */
	u8 data[];
};

/* What an entry of more than MFU_SMALL_MAX bytes starts with. */
struct mfu_pin {
	refcount_t refs;
	u32 weight;
};

/**
 * struct mfu_entry_format - how a cache's entries are laid out and allocated
 * @host: passed to mfu_alloc_entry()
 * @node_extra: the bytes that the policy needs in front of each node
 * @blob_min: a value of this size or more is stored in a blob
 * @large_extra: a large entry has a zeroed word in front of the node extra
 */
struct mfu_entry_format {
	void *host;
	u32 node_extra;
	u32 blob_min;
	bool large_extra;
};

#define MFU_TAG_SIZE	sizeof(u64)
#define MFU_TIMER_SIZE	ALIGN(sizeof(struct mfu_timer), sizeof(u64))

static inline struct mfu_entry *mfu_entry_of(struct mfu_node *node)
{
	return container_of(node, struct mfu_entry, node);
}

/* The start of the entry's allocation. */
static inline void *mfu_entry_base(const struct mfu_entry *entry)
{
	return (u64 *)entry - (entry->node.bits >> MFU_ENTRY_FRONT_SHIFT) % 16;
}

static inline bool mfu_entry_is_large(const struct mfu_entry *entry)
{
	return unlikely(entry->node.bits & MFU_ENTRY_LARGE);
}

/* The pin of a large entry. */
static inline struct mfu_pin *mfu_entry_pin(const struct mfu_entry *entry)
{
	return mfu_entry_base(entry);
}

/* The large extra of an entry that has one. */
static inline u64 *mfu_entry_large_extra(const struct mfu_entry_format *format,
					 const struct mfu_entry *entry)
{
	return (void *)entry - format->node_extra - sizeof(u64);
}

/* The bytes of the entry's key and value, which count against the limit. */
static inline u32 mfu_entry_weight(const struct mfu_entry *entry)
{
	if (mfu_entry_is_large(entry))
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

/* Where an entry that has a blob keeps the pointer to it. */
static inline struct mfu_blob **
mfu_entry_blob_ptr(const struct mfu_entry *entry)
{
	const u32 offset = ALIGN(mfu_entry_key_len(entry), sizeof(u64));

	return (struct mfu_blob **)(entry->data + offset);
}

static inline struct mfu_key mfu_entry_key(const struct mfu_entry *entry)
{
	return (struct mfu_key){
		.data = entry->data,
		.len = mfu_entry_key_len(entry),
		.hash = entry->node.hash,
	};
}

static inline void *mfu_entry_after_pin(const struct mfu_entry *entry)
{
	if (mfu_entry_is_large(entry))
		return mfu_entry_pin(entry) + 1;
	return mfu_entry_base(entry);
}

static inline u32 mfu_entry_tag(const struct mfu_entry *entry)
{
	if (likely(!(entry->node.bits & MFU_ENTRY_TAGGED)))
		return 0;
	return *(u32 *)mfu_entry_after_pin(entry);
}

/* The entry's timer, or NULL if the entry never expires. */
static inline struct mfu_timer *mfu_entry_timer(struct mfu_entry *entry)
{
	if (likely(!(entry->node.bits & MFU_ENTRY_TIMED)))
		return NULL;
	if (entry->node.bits & MFU_ENTRY_TAGGED)
		return mfu_entry_after_pin(entry) + MFU_TAG_SIZE;
	return mfu_entry_after_pin(entry);
}

static inline bool mfu_entry_expired(struct mfu_entry *entry, ktime_t now)
{
	const struct mfu_timer *timer = mfu_entry_timer(entry);

	return timer && timer->deadline <= now;
}

/* The size of the allocation, if it has @data_size bytes after the struct. */
static inline size_t mfu_entry_size(const struct mfu_entry *entry,
				    u32 data_size)
{
	const size_t head = (void *)entry->data - mfu_entry_base(entry);

	return ALIGN(head + data_size, sizeof(u64));
}

/*
 * Allocate an entry, whose value the caller then fills in. With @timed, the
 * caller also sets the timer's deadline.
 *
 * Context: may sleep.
 * Return: the entry, or NULL if out of memory.
 */
static __always_inline struct mfu_entry *__must_check
mfu_entry_alloc(const struct mfu_entry_format *format,
		const struct mfu_key *key, u32 value_len, u32 tag, bool timed)
{
	const u32 weight = key->len + value_len;
	u32 front = format->node_extra;
	u32 data_size = weight;
	struct mfu_entry *entry;
	u32 bits = weight;
	u32 opaque = 0;
	u32 account;
	size_t size;
	void *base;

	if (unlikely(weight > MFU_SMALL_MAX)) {
		front += sizeof(struct mfu_pin);
		if (format->large_extra)
			front += sizeof(u64);
		if (value_len >= format->blob_min) {
			bits = MFU_ENTRY_BLOB;
			data_size = mfu_blob_data_size(key->len);
		} else {
			bits = MFU_ENTRY_LARGE;
			opaque = value_len;
		}
	}
	if (unlikely(tag)) {
		bits |= MFU_ENTRY_TAGGED;
		front += MFU_TAG_SIZE;
	}
	if (timed) {
		bits |= MFU_ENTRY_TIMED;
		front += MFU_TIMER_SIZE;
	}
	bits |= front / sizeof(u64) << MFU_ENTRY_FRONT_SHIFT;
	bits |= key->len << MFU_ENTRY_KEY_SHIFT;

	size = ALIGN(front + sizeof(*entry) + data_size, sizeof(u64));
	base = mfu_alloc_entry(format->host, size, opaque, &account);
	if (!base)
		return NULL;
	entry = base + front;
	/*
	 * Not every policy sets the links, and a get prefetches through them.
	 */
	INIT_LIST_HEAD(&entry->node.link);
	entry->node.count = 0;
	entry->node.hash = key->hash;
	entry->node.bits = bits;
	entry->version = 0;
	entry->account = account;
	if (mfu_entry_is_large(entry)) {
		refcount_set(&mfu_entry_pin(entry)->refs, 1);
		mfu_entry_pin(entry)->weight = weight;
		if (format->large_extra)
			*mfu_entry_large_extra(format, entry) = 0;
		if (mfu_entry_has_blob(entry))
			*mfu_entry_blob_ptr(entry) = NULL;
	}
	if (unlikely(tag))
		*(u32 *)mfu_entry_after_pin(entry) = tag;
	if (timed)
		mfu_entry_timer(entry)->entry = entry;
	memcpy(entry->data, key->data, key->len);
	return entry;
}

void mfu_entry_unpin(struct mfu_entry *entry);
void mfu_entry_release_rcu(struct mfu_entry *entry);

/* The inline form of mfu_entry_release(). */
static __always_inline void __mfu_entry_release(struct mfu_entry *entry)
{
	size_t size;

	if (mfu_entry_is_large(entry)) {
		mfu_entry_unpin(entry);
		return;
	}
	size = mfu_entry_size(entry, mfu_entry_weight(entry));
	mfu_free_entry(mfu_entry_base(entry), size, entry->account);
}

/*
 * Fill in what a get returns: a copy of a small entry, or a reference to a
 * large one. The entry must not have expired by @now.
 *
 * Context: the shard's lock is held, or under promote=buffered the RCU lock.
 */
static __always_inline void mfu_view_init(struct mfu_view *view,
					  struct mfu_entry *entry, ktime_t now)
{
	const struct mfu_timer *timer = mfu_entry_timer(entry);
	const u32 key_len = mfu_entry_key_len(entry);
	const u32 weight = mfu_entry_weight(entry);
	const bool large = mfu_entry_is_large(entry);

	view->key.len = key_len;
	view->key.hash = entry->node.hash;
	view->value_len = weight - key_len;
	view->tag = mfu_entry_tag(entry);
	view->version = entry->version;
	view->ttl_ns = unlikely(timer) ? timer->deadline - now : 0;
	if (likely(!large)) {
		view->key.data = view->copy;
		view->value = view->copy + key_len;
		view->pinned = NULL;
		memcpy(view->copy, entry->data, weight);
		return;
	}
	view->key.data = entry->data;
	view->value = mfu_entry_has_blob(entry) ? NULL : entry->data + key_len;
	view->pinned = entry;
	refcount_inc(&mfu_entry_pin(entry)->refs);
}

/* Make @view a second snapshot of the entry of @from. Each must be released. */
static inline void mfu_view_clone(struct mfu_view *view,
				  const struct mfu_view *from)
{
	*view = *from;
	if (view->pinned) {
		refcount_inc(&mfu_entry_pin(view->pinned)->refs);
	} else {
		view->key.data = view->copy;
		view->value = view->copy + view->key.len;
	}
}

#endif
