// SPDX-License-Identifier: GPL-2.0 OR MIT
/* mfu_host.h for a process. */
#include "shim.h"

#include <stdlib.h>

#include "host.h"
#include "mfu_host.h"

bool shim_sizes_only;

void *mfu_alloc(size_t size)
{
	return size % L1_CACHE_BYTES ? malloc(size) : aligned_alloc(L1_CACHE_BYTES, size);
}

void mfu_free(void *ptr, size_t size)
{
	free(ptr);
}

void *mfu_alloc_entry(void *host, size_t size, size_t unread, u16 *account)
{
	*account = 0;
	return malloc(shim_sizes_only ? size - unread : size);
}

void mfu_free_entry(void *ptr, size_t size, u16 account)
{
	free(ptr);
}

/* In a process, a waiter polls. */
void mfu_wake(const void *wait)
{
}
