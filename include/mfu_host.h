/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * All that the core needs of its host, beyond the kernel's lists, locks and trees.
 *
 * kernel/ provides it in the module, and userspace/shim/ in a process.
 */
#ifndef MFU_HOST_H
#define MFU_HOST_H

#include <linux/string.h>
#include <linux/types.h>

/*
 * Allocate a part of a cache that reclaim cannot free. A size that is a multiple of the
 * cache line is aligned to it, where the host can. Returns uninitialised memory, or NULL.
 * Context: may sleep.
 */
void *__must_check mfu_alloc(size_t size);

/* Takes NULL too. Context: no spinlock may be held; an RCU callback may call it. */
void mfu_free(void *ptr, size_t size);

/*
 * The same for an entry of the cache that has @host in its settings. It sets @account to
 * say who pays for the memory; the core only keeps that, and hands it back.
 *
 * The core never reads the last @unread bytes, so a host that only simulates may leave
 * them out.
 */
void *__must_check mfu_alloc_entry(void *host, size_t size, size_t unread, u16 *account);
void mfu_free_entry(void *ptr, size_t size, u16 account);

/*
 * Wake whoever sleeps until mfu_wait_ready() on a waiter that has this @wait. It may be freed
 * by now, so only its address counts. NULL wakes all. Context: may sleep.
 */
void mfu_wake(const void *wait);

static inline void *__must_check mfu_zalloc(size_t size)
{
	void *ptr = mfu_alloc(size);

	if (ptr)
		memset(ptr, 0, size);
	return ptr;
}

#endif
