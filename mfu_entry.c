// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The memory of an entry. */
#include <linux/build_bug.h>
#include <linux/kernel.h>

#include "mfu_entry.h"
#include "mfu_mem.h"

static_assert(MFU_KEY_MAX + MFU_VALUE_MAX <= MFU_ENTRY_WEIGHT);
static_assert(sizeof(struct rcu_head) <= sizeof(struct list_head));
static_assert(sizeof(struct mfu_entry) <= 56);

static size_t mfu_entry_size(struct mfu_entry *entry)
{
	return ALIGN((size_t)((void *)entry->data - mfu_entry_base(entry)) + mfu_entry_data_len(entry),
		     sizeof(u64));
}

/**
 * mfu_entry_alloc() - make an entry, for the caller to fill with its value
 * @key: the key
 * @value_len: at most MFU_VALUE_MAX
 * @timed: give it a timer
 * @node_extra: what its policy needs in front of the node
 * @used: a small entry that has left its cache, or NULL. Its memory is taken
 *	over if the size is right, and else freed.
 *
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
		base = mfu_alloc_for(MFU_FOR_ENTRY, size);
		if (!base)
			return NULL;
	}
	entry = base + front;
	/* Not every policy sets these, and a get prefetches through them. */
	INIT_LIST_HEAD(&entry->node.link);
	entry->node.hash = key->hash;
	entry->node.owner = len | (timed ? MFU_ENTRY_TIMED : 0) |
			    front / sizeof(u64) << MFU_ENTRY_FRONT_SHIFT;
	entry->key_len = key->len;
	entry->reusable = false;
	entry->version = 0;
	memcpy(entry->data, key->data, key->len);
	if (len > MFU_SMALL_MAX)
		refcount_set(mfu_entry_pin(entry), 1);
	return entry;
}

/**
 * mfu_entry_weigh() - let a new entry without a value count as if it had one
 * @entry: the entry
 * @weight: at most MFU_ENTRY_WEIGHT
 *
 * For simulations, which need the sizes and not the bytes.
 */
void mfu_entry_weigh(struct mfu_entry *entry, u32 weight)
{
	entry->node.owner = (entry->node.owner & ~MFU_ENTRY_WEIGHT) | MFU_ENTRY_HOLLOW | weight;
}

/**
 * mfu_entry_release() - free an entry unless a view still has it pinned
 * @entry: an entry that is in no cache, or one that the caller pinned
 */
void mfu_entry_release(struct mfu_entry *entry)
{
	if (mfu_entry_data_len(entry) <= MFU_SMALL_MAX || refcount_dec_and_test(mfu_entry_pin(entry)))
		mfu_free_for(MFU_FOR_ENTRY, mfu_entry_base(entry), mfu_entry_size(entry));
}

static void mfu_entry_grace_over(struct rcu_head *rcu)
{
	mfu_entry_release(container_of(rcu, struct mfu_entry, rcu));
}

/**
 * mfu_entry_release_rcu() - release an entry once no lookup under RCU can have it
 * @entry: an entry that has left its cache
 */
void mfu_entry_release_rcu(struct mfu_entry *entry)
{
	call_rcu(&entry->rcu, mfu_entry_grace_over);
}
