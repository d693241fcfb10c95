/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The memory that caches are made of. Each host of the core provides these. */
#ifndef MFU_MEM_H
#define MFU_MEM_H

#include <linux/string.h>
#include <linux/types.h>

/* Entries can be given back under pressure. All else stays, so a host may allow less of it. */
enum mfu_use { MFU_FOR_ENTRY, MFU_FOR_STRUCTURE };

/**
 * mfu_alloc_for() - allocate memory for a cache; may sleep
 * @use: what it is for
 * @size: bytes wanted. A multiple of the cache line size is aligned to it,
 *	where the host can.
 *
 * Return: uninitialised memory, or NULL.
 */
void *__must_check mfu_alloc_for(enum mfu_use use, size_t size);

/**
 * mfu_free_for() - free what mfu_alloc_for() returned; not under a spinlock
 * @use: what it was for
 * @ptr: the memory, or NULL
 * @size: the size that was asked for
 */
void mfu_free_for(enum mfu_use use, void *ptr, size_t size);

/**
 * mfu_payer() - whom the caller's allocations are charged to
 *
 * Return: a number above zero that never stands for anyone else.
 */
u64 mfu_payer(void);

static inline void *__must_check mfu_alloc(size_t size)
{
	return mfu_alloc_for(MFU_FOR_STRUCTURE, size);
}

static inline void mfu_free(void *ptr, size_t size)
{
	mfu_free_for(MFU_FOR_STRUCTURE, ptr, size);
}

static inline void *__must_check mfu_zalloc(size_t size)
{
	void *ptr = mfu_alloc(size);

	if (ptr)
		memset(ptr, 0, size);
	return ptr;
}

#endif
