/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What the core and ops/ need from their host, beyond the kernel's lists, locks, trees and user
 * copies. The host is kernel/ in the module, and userspace/shim/ in a process. The core uses only
 * the section "Memory".
 */
#ifndef MFU_HOST_H
#define MFU_HOST_H

#include <linux/ktime.h>
#include <linux/string.h>
#include <linux/types.h>

/* Memory */

/* GFP flags: reclaim if need be, but fail rather than call the OOM killer or log a warning. */
#define MFU_GFP		(GFP_KERNEL_ACCOUNT | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

/*
 * Allocate a part of a cache that reclaim cannot free. A size that is a multiple of the
 * cache line is aligned to it, where the host can. Returns uninitialised memory, or NULL.
 * Context: may sleep.
 */
void *__must_check mfu_alloc(size_t size);

/*
 * Like mfu_alloc(), for memory that an existing cache needs in order to keep working. When memory
 * is short, these allocations are the last to fail.
 */
void *__must_check mfu_alloc_needed(size_t size);

/* @ptr may be NULL. Context: no spinlock may be held; may be called from an RCU callback. */
void mfu_free(void *ptr, size_t size);

#define MFU_ACCOUNT_BITS	24

/*
 * Allocate an entry for the cache that has @host in its settings. Sets @account to identify who is
 * charged for the memory; the core only stores that id and passes it back.
 *
 * The core never reads the last @unread bytes, so a host that only simulates a cache need not
 * allocate them.
 */
void *__must_check mfu_alloc_entry(void *host, size_t size, size_t unread, u32 *account);
void mfu_free_entry(void *ptr, size_t size, u32 account);

/*
 * Allocate MFU_SEGMENT_SIZE zeroed bytes that a process can map, charged to the creator of the
 * cache that has @host in its settings. Returns NULL on failure. Context: may sleep.
 */
void *__must_check mfu_alloc_segment(void *host);
void mfu_free_segment(void *segment);

/*
 * A blob holds one large value outside its entry, in immutable memory that processes can map.
 * mfu_blob_create() copies the value in, and returns an ERR_PTR() on failure. @account is the
 * entry's account.
 * Context: mfu_blob_create() and mfu_blob_put() may sleep.
 */
struct mfu_blob *__must_check mfu_blob_create(u32 account, const void __user *from, u32 len);
u32 mfu_blob_account(const struct mfu_blob *blob);
void mfu_blob_get(struct mfu_blob *blob);
void mfu_blob_put(struct mfu_blob *blob);

static inline void *__must_check mfu_zalloc(size_t size)
{
	void *ptr = mfu_alloc(size);

	if (ptr)
		memset(ptr, 0, size);
	return ptr;
}

/* Copy all of a blob to the caller, or map it read-only for the caller. Each returns 0 or -errno. */
int __must_check mfu_blob_read(struct mfu_blob *blob, void __user *to);
int __must_check mfu_blob_map(struct mfu_blob *blob, u64 *address);
void mfu_blob_unmap(struct mfu_blob *blob, u64 address);

/* Zeroed pages that a process can map, if mfu_pages_mappable(). @size is a multiple of PAGE_SIZE. */
void *__must_check mfu_alloc_pages(size_t size);
void mfu_free_pages(void *ptr, size_t size);
bool mfu_pages_mappable(void);

/* The ceiling on the memory of all caches, and how much is in use, in bytes. */
u64 mfu_mem_max(void);
u64 mfu_mem_used(void);

/* Caches */

struct mfu_instance;
struct mfu_ioc_create;

/* Allocate a zeroed instance with its @host set. Returns NULL if out of memory. */
struct mfu_instance *__must_check mfu_instance_alloc(const struct mfu_ioc_create *create);
/* The instance's cache has been created, so the host may start to reclaim from it. */
void mfu_instance_start(struct mfu_instance *instance);
/* The cache is about to be destroyed. Once this returns, the host neither sweeps nor reclaims it. */
void mfu_instance_stop(struct mfu_instance *instance);
void mfu_instance_free(struct mfu_instance *instance);
/* Call mfu_instance_sweep() within about half a second, and repeat while it returns true. */
void mfu_instance_sweep_soon(struct mfu_instance *instance);
/*
 * Set the horizon of the cache's mapped table, unless it is already set, and clear it again well
 * before that time comes. See mfu_cache_set_horizon().
 */
void mfu_instance_renew_horizon(struct mfu_instance *instance);

/* Credentials */

/* A user and a group, as the host numbers them. */
struct mfu_owner {
	u32 uid;
	u32 gid;
};

enum mfu_privilege { MFU_MAY_OPEN_ANY, MFU_MAY_CONTROL_ANY, MFU_MAY_GIVE_AWAY };

/* Translate the caller's ids, each of which may be MFU_ID_SELF. Returns 0 or -EPERM. */
int __must_check mfu_owner_from_caller(struct mfu_owner *owner, u32 uid, u32 gid);
struct mfu_owner mfu_owner_for_caller(const struct mfu_owner *owner);
bool mfu_caller_is(const struct mfu_owner *owner);
bool mfu_caller_in_group(const struct mfu_owner *owner);
bool mfu_caller_may(enum mfu_privilege privilege);

/* Descriptors */

struct mfu_handle;

struct mfu_fd {
	int nr;
	void *file;	/* private to the host */
};

/*
 * Reserve a descriptor for @handle. The caller must then install or abort the descriptor, and
 * nobody can use it before it is installed. The host owns the handle from here on, even on failure.
 * Returns 0 or -errno.
 */
int __must_check mfu_fd_prepare(struct mfu_fd *fd, struct mfu_handle *handle);
void mfu_fd_install(const struct mfu_fd *fd);
void mfu_fd_abort(const struct mfu_fd *fd);

/* Look up the MFU_KIND_WAIT handle of @fd->nr, or return NULL. Valid until mfu_fd_put(). */
struct mfu_handle *__must_check mfu_fd_get(struct mfu_fd *fd);
void mfu_fd_put(const struct mfu_fd *fd);

/* Sleeping */

/*
 * Sleep on the mfu_handle_queues() until mfu_handle_ready(), or until ktime_get() reaches @end. May
 * return early. Returns 0, or the error that the ioctl should return for a signal.
 */
int __must_check mfu_sleep(struct mfu_handle *handle, ktime_t end);

#endif
