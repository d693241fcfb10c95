/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Removing expired entries, across shards. */
#ifndef MFU_CORE_EXPIRY_H
#define MFU_CORE_EXPIRY_H

#include "cache.h"

struct mfu_shard *mfu_expired_shard(struct mfu_cache *cache, ktime_t now);
bool mfu_expire_some(struct mfu_cache *cache, ktime_t now);

#endif
