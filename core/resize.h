/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Setting a cache's limits; see resize.c. */
#ifndef MFU_CORE_RESIZE_H
#define MFU_CORE_RESIZE_H

#include "cache.h"

void mfu_set_limits(struct mfu_cache *cache, u64 capacity, u64 max_bytes);
int mfu_fit_policies(struct mfu_cache *cache);

#endif
