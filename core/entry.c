// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Filling in an entry's value, and freeing an entry. */
#include <linux/build_bug.h>
#include <linux/err.h>
#include <linux/kernel.h>

#include "entry.h"
#include "mfu_host.h"

static_assert(MFU_SMALL_MAX < MFU_ENTRY_LARGE);
static_assert(sizeof(struct rcu_head) <= sizeof(struct list_head));
static_assert(sizeof(struct mfu_entry) <= 56);

/**
 * mfu_entry_value() - find where a new entry's value goes
 * @entry: from mfu_cache_prepare()
 *
 * Return: the address, or NULL if the caller must call mfu_entry_fill_blob().
 */
void *mfu_entry_value(struct mfu_entry *entry)
{
	if (mfu_entry_has_blob(entry))
		return NULL;
	return entry->data + mfu_entry_key_len(entry);
}

/**
 * mfu_entry_fill_blob() - copy a new entry's value into a blob
 * @entry: from mfu_cache_prepare()
 * @source: the value
 *
 * Return: 0 or -errno.
 */
int mfu_entry_fill_blob(struct mfu_entry *entry, struct mfu_source *source)
{
	const u32 len = mfu_entry_weight(entry) - mfu_entry_key_len(entry);
	struct mfu_blob *blob;

	blob = mfu_blob_create(entry->account, source, len);
	if (IS_ERR(blob))
		return PTR_ERR(blob);
	*mfu_entry_blob_ptr(entry) = blob;
	return 0;
}

/**
 * mfu_entry_blob() - find an entry's blob
 * @entry: an entry that has one
 *
 * Return: the blob, which lasts as long as the entry.
 */
struct mfu_blob *mfu_entry_blob(const struct mfu_entry *entry)
{
	return *mfu_entry_blob_ptr(entry);
}

/* Drop a reference to a large entry. The last one frees the entry. */
void mfu_entry_unpin(struct mfu_entry *entry)
{
	u32 data_size = mfu_entry_weight(entry);

	if (!refcount_dec_and_test(&mfu_entry_pin(entry)->refs))
		return;
	if (mfu_entry_has_blob(entry)) {
		data_size = mfu_blob_data_size(mfu_entry_key_len(entry));
		if (mfu_entry_blob(entry))
			mfu_blob_put(mfu_entry_blob(entry));
	}
	mfu_free_entry(mfu_entry_base(entry), mfu_entry_size(entry, data_size),
		       entry->account);
}

/**
 * mfu_entry_release() - drop a reference to an entry; the last one frees it
 * @entry: an entry that is in no cache, or that a view has pinned
 *
 * Context: no spinlock may be held.
 */
void mfu_entry_release(struct mfu_entry *entry)
{
	__mfu_entry_release(entry);
}

static void mfu_entry_free_rcu(struct rcu_head *rcu)
{
	mfu_entry_release(container_of(rcu, struct mfu_entry, rcu));
}

/* Release a removed entry after an RCU grace period. Context: may sleep. */
void mfu_entry_release_rcu(struct mfu_entry *entry)
{
	if (!mfu_entry_has_blob(entry)) {
		call_rcu(&entry->rcu, mfu_entry_free_rcu);
		return;
	}
	/*
	 * Freeing a blob may sleep, so an RCU callback cannot do it. A normal
	 * grace period would take longer than the put.
	 */
	synchronize_rcu_expedited();
	mfu_entry_release(entry);
}
