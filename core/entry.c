// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Letting go of an entry. */
#include <linux/build_bug.h>
#include <linux/kernel.h>

#include "entry.h"
#include "mfu_host.h"

static_assert(MFU_SMALL_MAX < MFU_ENTRY_LARGE);
static_assert(sizeof(struct rcu_head) <= sizeof(struct list_head));
static_assert(sizeof(struct mfu_entry) <= 56);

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
	__mfu_entry_release(entry);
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
