// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The memory of an entry. */
#include <linux/build_bug.h>
#include <linux/kernel.h>

#include "entry.h"
#include "mfu_host.h"

static_assert(MFU_SMALL_MAX < MFU_ENTRY_LARGE);
static_assert(sizeof(struct rcu_head) <= sizeof(struct list_head));
static_assert(sizeof(struct mfu_entry) <= 56);

/* Of the whole allocation. */
size_t mfu_entry_size(const struct mfu_entry *entry)
{
	return ALIGN((size_t)((void *)entry->data - mfu_entry_base(entry)) + mfu_entry_weight(entry),
		     sizeof(u64));
}

/*
 * Make an entry, for the caller to fill with its value. @node_extra is what its policy
 * needs in front of the node.
 *
 * Context: may sleep.
 * Return: the entry, or NULL for want of memory.
 */
struct mfu_entry *mfu_entry_alloc(void *host, const struct mfu_key *key, u32 value_len, u32 tag,
				  bool timed, size_t node_extra)
{
	const u32 len = key->len + value_len;
	const bool large = len > MFU_SMALL_MAX;
	const u32 front = (large ? sizeof(struct mfu_pin) : 0) + (tag ? MFU_TAG_SIZE : 0) +
			  (timed ? MFU_TIMER_SIZE : 0) + node_extra;
	struct mfu_entry *entry;
	u16 account;
	void *base;

	base = mfu_alloc_entry(host, ALIGN(front + sizeof(*entry) + len, sizeof(u64)),
			       large ? value_len : 0, &account);
	if (!base)
		return NULL;
	entry = base + front;
	/* Not every policy sets these, and a get prefetches through them. */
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

/* Where the caller of mfu_cache_prepare() puts the value. */
void *mfu_entry_value(struct mfu_entry *entry)
{
	return entry->data + mfu_entry_key_len(entry);
}

/*
 * Drop a reference to an entry that is in no cache, or that a view has pinned. The last
 * one frees it.
 * Context: no spinlock may be held.
 */
void mfu_entry_release(struct mfu_entry *entry)
{
	struct mfu_pin *pin = mfu_entry_pin(entry);

	if (!pin || refcount_dec_and_test(&pin->refs))
		mfu_free_entry(mfu_entry_base(entry), mfu_entry_size(entry), entry->account);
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
