/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The memory of all caches; see memory.c. The core reaches it through mfu_host.h. */
#ifndef MFU_KERNEL_MEMORY_H
#define MFU_KERNEL_MEMORY_H

#include <linux/gfp.h>

#include "mfu_host.h"

/* Reclaim if need be, but fail rather than call the OOM killer or fill the log. */
#define MFU_GFP		(GFP_KERNEL_ACCOUNT | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

int __must_check mfu_mem_init(u64 max_memory);
void mfu_mem_exit(void);
u64 mfu_mem_max(void);
u64 mfu_mem_used(void);
u64 mfu_mem_estimate(void);

#endif
