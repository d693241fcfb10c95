/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The reader slots of a staging cache, for the files of this folder.
 *
 * Context: the caller holds the lock of the cache's one shard.
 */
#ifndef MFU_CORE_READERS_H
#define MFU_CORE_READERS_H

#include "../shard.h"
#include "staging.h"

int __must_check mfu_take_reader_slot(struct mfu_staging *staging,
				      struct mfu_member *member);
void mfu_free_reader_slot(struct mfu_shard *shard, struct mfu_member *member)
	__must_hold(&shard->lock);
void mfu_mark_entry_read(struct mfu_shard *shard, struct mfu_entry *entry,
			 const struct mfu_member *member);

#endif
