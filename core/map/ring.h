/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Hits that take no shard lock, and are counted later; see ring.c. */
#ifndef MFU_CORE_RING_H
#define MFU_CORE_RING_H

#include "../cache.h"

int __must_check mfu_rings_create(struct mfu_cache *cache);
void mfu_rings_destroy(struct mfu_cache *cache);
void mfu_rings_flush(struct mfu_cache *cache);
void mfu_rings_flush_for_put(struct mfu_cache *cache);
u64 mfu_rings_misses(const struct mfu_cache *cache);
int __must_check mfu_buffered_read(struct mfu_shard *shard, const struct mfu_key *key,
				   struct mfu_view *view);
bool __must_check mfu_buffered_hit(struct mfu_cache *cache, const struct mfu_view *view);

#endif
