// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Removing every entry, a few at a time, while the cache is in use. */
#include <linux/kernel.h>
#include <linux/sched.h>

#include "shard.h"
#include "wait/wait.h"

/* Remove up to MFU_STEP entries. Returns true if the walk is complete. */
static bool mfu_clear_some(struct mfu_shard *shard, u64 *position)
{
	unsigned int step;

	for (step = 0; step < MFU_STEP; step++) {
		const struct hlist_head *slot;
		struct mfu_entry *entry;
		u64 next = *position;

		if (next == MFU_WALK_END || !mfu_shard_entries(shard))
			return true;
		/*
		 * A removal may merge two slots, so look the slot up each time.
		 */
		slot = mfu_index_walk(&shard->index, &next);
		if (hlist_empty(slot)) {
			*position = next;
			continue;
		}
		entry = hlist_entry(slot->first, struct mfu_entry, index_link);
		mfu_shard_remove(shard, entry, MFU_EXIT_CLEARED);
	}
	return false;
}

/**
 * mfu_cache_clear() - remove every entry, and cancel every lease
 * @cache: the cache
 *
 * Entries that are put meanwhile may stay.
 */
void mfu_cache_clear(struct mfu_cache *cache)
{
	bool must_wake = false;
	u32 nr;

	for (nr = 0; nr < cache->nr_shards; nr++) {
		struct mfu_shard *shard = cache->shards[nr];
		u64 position = 0;
		bool done;

		do {
			mfu_shard_lock(shard);
			if (mfu_wait_cancel_all_leases(shard))
				must_wake = true;
			done = mfu_clear_some(shard, &position);
			mfu_shard_unlock(shard);
			cond_resched();
		} while (!done);
	}
	if (must_wake)
		mfu_cache_wake_all(cache);
}
