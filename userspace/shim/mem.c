// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The memory of caches in a process. */
#include "shim.h"

#include <stdlib.h>

#include "mfu_mem.h"

void *mfu_alloc_for(enum mfu_use use, size_t size)
{
	return size % L1_CACHE_BYTES ? malloc(size) : aligned_alloc(L1_CACHE_BYTES, size);
}

void mfu_free_for(enum mfu_use use, void *ptr, size_t size)
{
	free(ptr);
}

u64 mfu_payer(void)
{
	return 1;
}
