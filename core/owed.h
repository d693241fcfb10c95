/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The state of a staging cache, and who is owed each entry. staging.c explains it.
 *
 * Context: a staging cache has one shard, and the caller holds that shard's lock.
 */
#ifndef MFU_CORE_OWED_H
#define MFU_CORE_OWED_H

#include "cache.h"
#include "entry.h"

/**
 * struct mfu_staging - what a staging cache has beyond any other; each mask has a bit for each place
 * @places: how many readers it can have
 * @untaken: the places that never had a reader
 * @present: the places that have one now
 * @leaving: the places whose reader has gone, and whose bit is still being cleared from the entries
 * @writers: how many it has now
 * @ended: it had writers, and all are gone; also read without the lock
 * @owed: the entries that are owed to anyone
 * @line: the puts that wait for room, first come first
 * @granted: the room that is kept for puts that have been woken
 * @puts_waited: as in the statistics
 */
struct mfu_staging {
	u32 places;
	u64 untaken;
	u64 present;
	u64 leaving;
	unsigned long writers;
	bool ended;
	struct mfu_amount owed;
	struct list_head line;
	struct mfu_amount granted;
	u64 puts_waited;
};

/* The places that an entry of a staging cache is owed to. */
static inline u64 *mfu_entry_owed(struct mfu_entry *entry)
{
	return (u64 *)&entry->node - 1;
}

/* Whether an entry of any cache may be evicted or reclaimed. */
static inline bool mfu_evictable(const struct mfu_cache *cache, struct mfu_node *node)
{
	return likely(!cache->staging) || !*mfu_entry_owed(mfu_entry_of(node));
}

/* These are in line.c. */
void mfu_line_advance(struct mfu_cache *cache);
int __must_check mfu_line_enter(struct mfu_cache *cache, struct mfu_turn *turn, struct mfu_amount need,
				u32 weight);
void mfu_line_leave(struct mfu_cache *cache, struct mfu_turn *turn);

/* An entry that was owed is done now, or has left. Its room may let a waiting put go on. */
static inline void mfu_owed_end(struct mfu_cache *cache, const struct mfu_entry *entry)
{
	cache->staging->owed.entries--;
	cache->staging->owed.bytes -= mfu_entry_weight(entry);
	mfu_line_advance(cache);
}

#endif
