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

/* Where the caller of mfu_cache_prepare() puts the value; or NULL if it must call mfu_entry_fill_blob(). */
void *mfu_entry_value(struct mfu_entry *entry)
{
	return mfu_entry_has_blob(entry) ? NULL : entry->data + mfu_entry_key_len(entry);
}

/* Copy a new entry's value from userspace into a blob. Returns 0 or -errno. */
int mfu_entry_fill_blob(struct mfu_entry *entry, const void __user *from)
{
	struct mfu_blob *blob = mfu_blob_create(entry->account, from, mfu_entry_weight(entry) - mfu_entry_key_len(entry));

	if (IS_ERR(blob))
		return PTR_ERR(blob);
	*mfu_entry_blob_slot(entry) = blob;
	return 0;
}

/* The blob of an entry that has one. */
struct mfu_blob *mfu_entry_blob(const struct mfu_entry *entry)
{
	return *mfu_entry_blob_slot(entry);
}

/* mfu_entry_release() for a large entry. */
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
	mfu_free_entry(mfu_entry_base(entry), mfu_entry_size(entry, data_size), entry->account);
}

/*
 * Drop a reference to an entry that is in no cache, or that a view has pinned. The last
 * one frees it.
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
	 * Freeing a blob may sleep, so it cannot be done in an RCU callback. Expedite the grace
	 * period, since a normal one would take longer than the put.
	 */
	synchronize_rcu_expedited();
	mfu_entry_release(entry);
}
