/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The allocator under kunit/mem.c, in a process. */
#ifndef KUNIT_HOST_SLAB_H
#define KUNIT_HOST_SLAB_H

#include "shim.h"

#include <stdlib.h>

#define GFP_KERNEL	0
#define kvfree		free

static inline void *kvmalloc(size_t size, int flags)
{
	return size % L1_CACHE_BYTES ? malloc(size) : aligned_alloc(L1_CACHE_BYTES, size);
}

#endif
