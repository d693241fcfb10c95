/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The copies of large entries that readers map; see arena.c. Context: no shard's lock is held. */
#ifndef MFU_CORE_ARENA_H
#define MFU_CORE_ARENA_H

#include "../cache.h"
#include "table.h"

void mfu_arena_add(struct mfu_shard *shard, struct mfu_entry *entry);

#endif
