/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The memory that caches are made of. Each host of the core provides these. */
#ifndef MFU_MEM_H
#define MFU_MEM_H

#include <linux/string.h>
#include <linux/types.h>

/**
 * mfu_alloc() - allocate memory for a cache; may sleep
 * @size: bytes wanted. A multiple of the cache line size is aligned to it,
 *	where the host can.
 *
 * Return: uninitialised memory, or NULL.
 */
void *__must_check mfu_alloc(size_t size);

/**
 * mfu_free() - free what mfu_alloc() returned; not under a spinlock
 * @ptr: the memory, or NULL
 * @size: the size that was asked for
 */
void mfu_free(void *ptr, size_t size);

static inline void *__must_check mfu_zalloc(size_t size)
{
	void *ptr = mfu_alloc(size);

	if (ptr)
		memset(ptr, 0, size);
	return ptr;
}

#endif
