/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The copies of large entries that readers map; see arena.c. Context: no shard's lock is held. */
#ifndef MFU_CORE_ARENA_H
#define MFU_CORE_ARENA_H

#include "cache.h"
#include "mapped.h"

void mfu_arena_add(struct mfu_shard *shard, struct mfu_entry *entry);
void mfu_arena_wipe_slow(struct mfu_table *table, const struct mfu_entry *entry);

/* Call this for each entry that has left its shard. The table may be NULL. */
static inline void mfu_arena_wipe(struct mfu_table *table, const struct mfu_entry *entry)
{
	if (unlikely(table) && mfu_entry_pin(entry))
		mfu_arena_wipe_slow(table, entry);
}

#endif
