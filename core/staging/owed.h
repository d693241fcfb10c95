/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The state of a staging cache, and the readers that each entry is owed to; see staging.c.
 *
 * Context: a staging cache has one shard, and the caller holds that shard's lock.
 */
#ifndef MFU_CORE_OWED_H
#define MFU_CORE_OWED_H

#include "../cache.h"
#include "../entry.h"

/**
 * struct mfu_staging - the state of a staging cache; each mask has one bit per place
 * @places: the most readers
 * @untaken: the places that never had a reader
 * @present: the places that have a reader now
 * @leaving: the places whose reader has gone, and whose bit is still being cleared from the entries
 * @writers: the number of writers
 * @ended: the cache had writers, and all are gone; also read without the lock
 * @owed: the entries that are owed to anyone
 * @line: the puts that wait for room, in order of arrival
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

/* The mask of the places whose readers have yet to read an entry of a staging cache. */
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

/* Account for an owed entry that was read by all or removed, and wake the puts that now fit. */
static inline void mfu_owed_end(struct mfu_cache *cache, const struct mfu_entry *entry)
{
	cache->staging->owed.entries--;
	cache->staging->owed.bytes -= mfu_entry_weight(entry);
	mfu_line_advance(cache);
}

#endif
