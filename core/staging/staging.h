/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What the rest of the core calls for a staging cache; see staging.c.
 *
 * Context: except for mfu_staging_create(), the caller holds the shard's lock.
 */
#ifndef MFU_CORE_STAGING_H
#define MFU_CORE_STAGING_H

#include "owed.h"
#include "../room.h"

struct mfu_staging *__must_check mfu_staging_create(u32 places);
int __must_check mfu_staging_admit(struct mfu_put_state *put, struct mfu_entry *old);
void mfu_staging_add(struct mfu_put_state *put);
void mfu_staging_recount(struct mfu_shard *shard, struct mfu_entry *entry);
void mfu_staging_stats(const struct mfu_staging *staging, struct mfu_ioc_stats *stats);

#endif
