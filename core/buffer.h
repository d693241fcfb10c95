/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Hits that take no shard lock, and are counted later; see buffer.c. */
#ifndef MFU_CORE_BUFFER_H
#define MFU_CORE_BUFFER_H

#include "cache.h"

int __must_check mfu_buffers_create(struct mfu_cache *cache);
void mfu_buffers_destroy(struct mfu_cache *cache);
void mfu_buffers_flush(struct mfu_cache *cache);
void mfu_buffers_flush_for_put(struct mfu_cache *cache);
u64 mfu_buffers_misses(const struct mfu_cache *cache);
int __must_check mfu_buffered_read(struct mfu_shard *shard, const struct mfu_key *key,
				   struct mfu_view *view);
bool __must_check mfu_buffered_hit(struct mfu_cache *cache, const struct mfu_view *view);

#endif
