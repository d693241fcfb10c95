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
		u64 next = *position;

		if (next == MFU_WALK_END || !mfu_shard_entries(shard))
			return true;
		/* Look up the slot again after each removal, which may merge it into another. */
		slot = mfu_index_walk(&shard->index, &next);
		if (hlist_empty(slot))
			*position = next;
		else
			mfu_shard_remove(shard, hlist_entry(slot->first, struct mfu_entry, index_link),
					 MFU_EXIT_CLEARED);
	}
	return false;
}

/* Remove every entry, and cancel every lease. Entries that are put meanwhile may stay. */
void mfu_cache_clear(struct mfu_cache *cache)
{
	bool awaited = false;
	u32 nr;

	for (nr = 0; nr < cache->nr_shards; nr++) {
		struct mfu_shard *shard = cache->shards[nr];
		u64 position = 0;
		bool done;

		do {
			mfu_shard_lock(shard);
			WRITE_ONCE(shard->clears, shard->clears + 1);
			awaited |= mfu_shard_has_waits(shard);
			done = mfu_clear_some(shard, &position);
			mfu_shard_unlock(shard);
			cond_resched();
		} while (!done);
	}
	if (awaited)
		wake_up_all(&cache->all_waiters);
}
