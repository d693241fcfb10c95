// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The memory of an entry. */
#include <linux/build_bug.h>
#include <linux/kernel.h>

#include "entry.h"
#include "mfu_host.h"

static_assert(MFU_KEY_MAX + MFU_VALUE_MAX <= MFU_ENTRY_WEIGHT);
static_assert(sizeof(struct rcu_head) <= sizeof(struct list_head));
static_assert(sizeof(struct mfu_entry) <= 56);

static size_t mfu_entry_size(struct mfu_entry *entry)
{
	return ALIGN((size_t)((void *)entry->data - mfu_entry_base(entry)) + mfu_entry_weight(entry),
		     sizeof(u64));
}

/*
 * Make an entry, for the caller to fill with its value. @node_extra is what its policy
 * needs in front of the node. @used is NULL, or a small entry that has left its cache:
 * that is reused if its size is right, and otherwise freed.
 *
 * Context: may sleep.
 * Return: the entry, or NULL for want of memory.
 */
struct mfu_entry *mfu_entry_alloc(const struct mfu_key *key, u32 value_len, bool timed,
				  size_t node_extra, struct mfu_entry *used)
{
	const u32 len = key->len + value_len;
	const u32 front = (timed ? MFU_TIMER_SIZE : 0) + (len > MFU_SMALL_MAX ? MFU_PIN_SIZE : 0) +
			  node_extra;
	const size_t size = ALIGN(front + sizeof(*used) + len, sizeof(u64));
	struct mfu_entry *entry;
	void *base;

	if (used && mfu_entry_size(used) == size) {
		base = mfu_entry_base(used);
	} else {
		if (used)
			mfu_entry_release(used);
		base = mfu_alloc_entry(size, len > MFU_SMALL_MAX ? value_len : 0);
		if (!base)
			return NULL;
	}
	entry = base + front;
	/* Not every policy sets these, and a get prefetches through them. */
	INIT_LIST_HEAD(&entry->node.link);
	entry->node.hash = key->hash;
	entry->node.bits = len | (timed ? MFU_ENTRY_TIMED : 0) |
			    front / sizeof(u64) << MFU_ENTRY_FRONT_SHIFT;
	entry->key_len = key->len;
	entry->reusable = false;
	entry->version = 0;
	memcpy(entry->data, key->data, key->len);
	if (len > MFU_SMALL_MAX)
		refcount_set(mfu_entry_pin(entry), 1);
	return entry;
}

/* Where the caller of mfu_cache_prepare() puts the value. */
void *mfu_entry_value(struct mfu_entry *entry)
{
	return entry->data + entry->key_len;
}

/*
 * Drop a reference to an entry that is in no cache, or that a view has pinned. The last
 * one frees it.
 * Context: no spinlock may be held.
 */
void mfu_entry_release(struct mfu_entry *entry)
{
	if (mfu_entry_weight(entry) <= MFU_SMALL_MAX || refcount_dec_and_test(mfu_entry_pin(entry)))
		mfu_free_entry(mfu_entry_base(entry), mfu_entry_size(entry));
}

static void mfu_entry_free_rcu(struct rcu_head *rcu)
{
	mfu_entry_release(container_of(rcu, struct mfu_entry, rcu));
}

/* Release an entry that has left its cache, once no lookup under RCU can have it. */
void mfu_entry_release_rcu(struct mfu_entry *entry)
{
	call_rcu(&entry->rcu, mfu_entry_free_rcu);
}
