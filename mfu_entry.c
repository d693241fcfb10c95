// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The memory of an entry, and the views that outlast a lock. */
#include <linux/build_bug.h>
#include <linux/kernel.h>

#include "mfu_entry.h"
#include "mfu_mem.h"

#define MFU_TIMER_SIZE	ALIGN(sizeof(struct mfu_timer), sizeof(u64))
#define MFU_PIN_SIZE	sizeof(u64)

static_assert(MFU_KEY_MAX + MFU_VALUE_MAX <= MFU_ENTRY_WEIGHT);
static_assert(sizeof(struct rcu_head) <= sizeof(struct list_head));
static_assert(sizeof(struct mfu_entry) <= 56);

static u32 mfu_entry_data_len(const struct mfu_entry *entry)
{
	return entry->node.owner & MFU_ENTRY_HOLLOW ? entry->key_len : mfu_entry_weight(entry);
}

/* NULL for an entry that is small enough to be copied instead. */
static refcount_t *mfu_entry_pin(struct mfu_entry *entry)
{
	if (mfu_entry_data_len(entry) <= MFU_SMALL_MAX)
		return NULL;
	return mfu_entry_base(entry) + (mfu_entry_timer(entry) ? MFU_TIMER_SIZE : 0);
}

/**
 * mfu_entry_alloc() - make an entry, for the caller to fill with its value
 * @key: the key
 * @value_len: at most MFU_VALUE_MAX
 * @timed: give it a timer
 * @node_extra: what its policy needs in front of the node
 *
 * Return: the entry, or NULL for want of memory.
 */
struct mfu_entry *mfu_entry_alloc(const struct mfu_key *key, u32 value_len, bool timed,
				  size_t node_extra)
{
	const u32 len = key->len + value_len;
	const u32 front = (timed ? MFU_TIMER_SIZE : 0) + (len > MFU_SMALL_MAX ? MFU_PIN_SIZE : 0) +
			  node_extra;
	struct mfu_entry *entry;
	refcount_t *pin;
	void *base;

	base = mfu_alloc_for(MFU_FOR_ENTRY, front + sizeof(*entry) + len);
	if (!base)
		return NULL;
	entry = base + front;
	entry->node.hash = key->hash;
	entry->node.owner = len | (timed ? MFU_ENTRY_TIMED : 0) |
			    front / sizeof(u64) << MFU_ENTRY_FRONT_SHIFT;
	entry->key_len = key->len;
	entry->version = 0;
	memcpy(entry->data, key->data, key->len);
	pin = mfu_entry_pin(entry);
	if (pin)
		refcount_set(pin, 1);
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
	refcount_t *pin = mfu_entry_pin(entry);
	void *base = mfu_entry_base(entry);

	if (!pin || refcount_dec_and_test(pin))
		mfu_free_for(MFU_FOR_ENTRY, base,
			     (void *)entry->data + mfu_entry_data_len(entry) - base);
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

/**
 * mfu_view_take() - capture an entry, all but its count, rank and shard
 * @view: the result
 * @entry: an entry that cannot be released meanwhile
 * @now: a time before its deadline, if it has one
 */
void mfu_view_take(struct mfu_view *view, struct mfu_entry *entry, ktime_t now)
{
	const struct mfu_timer *timer = mfu_entry_timer(entry);
	const u32 len = mfu_entry_data_len(entry);
	refcount_t *pin = mfu_entry_pin(entry);

	view->key = mfu_entry_key(entry);
	if (pin) {
		refcount_inc(pin);
		view->pinned = entry;
	} else {
		memcpy(view->copy, entry->data, len);
		view->key.data = view->copy;
		view->pinned = NULL;
	}
	view->value = view->key.data + view->key.len;
	view->value_len = len - view->key.len;
	view->version = entry->version;
	view->ttl_ns = timer ? timer->deadline - now : 0;
	view->count = 0;
	view->rank = 0;
	view->scan = entry->node.owner & MFU_ENTRY_SCAN;
}
