/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * All that the core and ops/ need of their host, beyond the kernel's lists, locks, trees and
 * user copies. The core uses only the first part.
 *
 * kernel/ provides it in the module, and userspace/shim/ in a process.
 */
#ifndef MFU_HOST_H
#define MFU_HOST_H

#include <linux/ktime.h>
#include <linux/string.h>
#include <linux/types.h>

/* Memory */

/* For the kernel's allocators: reclaim if need be, but fail rather than call the OOM killer or fill the log. */
#define MFU_GFP		(GFP_KERNEL_ACCOUNT | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

/*
 * Allocate a part of a cache that reclaim cannot free. A size that is a multiple of the
 * cache line is aligned to it, where the host can. Returns uninitialised memory, or NULL.
 * Context: may sleep.
 */
void *__must_check mfu_alloc(size_t size);

/*
 * The same for a part that an existing cache needs in order to go on working. The host refuses
 * these last.
 */
void *__must_check mfu_alloc_needed(size_t size);

/* Takes NULL too. Context: no spinlock may be held; an RCU callback may call it. */
void mfu_free(void *ptr, size_t size);

#define MFU_ACCOUNT_BITS	24

/*
 * Allocate an entry of the cache that has @host in its settings. It sets @account to
 * say who pays for the memory; the core only keeps that, and hands it back.
 *
 * The core never reads the last @unread bytes, so a host that only simulates may leave
 * them out.
 */
void *__must_check mfu_alloc_entry(void *host, size_t size, size_t unread, u32 *account);
void mfu_free_entry(void *ptr, size_t size, u32 account);

/*
 * MFU_SEGMENT_SIZE zeroed bytes that a process can map, paid for by whoever made the cache that
 * has @host in its settings; or NULL. Context: may sleep.
 */
void *__must_check mfu_alloc_segment(void *host);
void mfu_free_segment(void *segment);

/*
 * A blob holds one large value apart from its entry, in memory that processes can map and that
 * nobody can change. Creating one copies the value in, and returns an ERR_PTR() on failure.
 * @account is that of the entry. Context: creating and putting may sleep.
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

/* A zeroed instance with its @host set, or NULL for want of memory. */
struct mfu_instance *__must_check mfu_instance_alloc(const struct mfu_ioc_create *create);
/* The instance has its cache now, so the host may reclaim from it. */
void mfu_instance_start(struct mfu_instance *instance);
/* The cache is about to be destroyed. Once this returns, the host neither sweeps nor reclaims it. */
void mfu_instance_stop(struct mfu_instance *instance);
void mfu_instance_free(struct mfu_instance *instance);
/* Call mfu_instance_sweep() within about half a second, and then for as long as it asks. */
void mfu_instance_sweep_soon(struct mfu_instance *instance);
/* Set the horizon of the cache's table, unless it is set, and clear it again long before that time. */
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
	void *file;	/* the host's to use */
};

/*
 * Make a descriptor for @handle that nobody can use yet, and then either install or abort it.
 * The handle belongs to the host from here on, even on failure. Returns 0 or -errno.
 */
int __must_check mfu_fd_prepare(struct mfu_fd *fd, struct mfu_handle *handle);
void mfu_fd_install(const struct mfu_fd *fd);
void mfu_fd_abort(const struct mfu_fd *fd);

/* The handle of MFU_KIND_WAIT that @fd->nr stands for, or NULL. It lasts until mfu_fd_put(). */
struct mfu_handle *__must_check mfu_fd_get(struct mfu_fd *fd);
void mfu_fd_put(const struct mfu_fd *fd);

/* Sleeping */

/*
 * Sleep on the mfu_handle_queues() until mfu_handle_ready(), or at most until @end by
 * ktime_get(). It may return earlier. Returns 0, or the error that a call returns after a signal.
 */
int __must_check mfu_sleep(struct mfu_handle *handle, ktime_t end);

#endif
