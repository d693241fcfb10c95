/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The state of one call of the ABI, and the functions that handle.c dispatches
 * to.
 */
#ifndef MFU_OPS_CALL_H
#define MFU_OPS_CALL_H

#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/uaccess.h>

#include "mfu_ops.h"

#define MFU_OPEN_BOTH	(MFU_OPEN_READ | MFU_OPEN_WRITE)

#define mfu_terminated(array)	memchr(array, 0, sizeof(array))

struct mfu_end_handle;

/**
 * struct mfu_call - an ioctl under way
 * @handle: the handle that it was made on
 * @instance: the handle's cache; NULL for a receiver that waits for its stream
 * @user: the caller's struct
 * @size: how long the caller says that struct is
 * @nr: the command's MFU_NR_*
 */
struct mfu_call {
	struct mfu_handle *handle;
	struct mfu_instance *instance;
	void __user *user;
	u32 size;
	u32 nr;
};

/* Read the caller's struct, which may be older or newer than ours. */
static __always_inline int __must_check
mfu_call_read(const struct mfu_call *call, void *to, size_t size)
{
	return copy_struct_from_user(to, size, call->user, call->size);
}

/* Copy a struct back to the caller, up to the smaller of the two sizes. */
static inline int __must_check
mfu_call_write(const struct mfu_call *call, const void *from, size_t size)
{
	if (copy_to_user(call->user, from, min_t(size_t, size, call->size)))
		return -EFAULT;
	return 0;
}

/*
 * Write a struct that is all output. If the caller's struct is longer, clear
 * the rest of it.
 */
static inline int __must_check
mfu_call_write_padded(const struct mfu_call *call, const void *from,
		      size_t size)
{
	if (call->size > size) {
		if (clear_user(call->user + size, call->size - size))
			return -EFAULT;
	}
	return mfu_call_write(call, from, size);
}

/* Check that the handle was opened with @access. Returns 0 or -EBADF. */
static inline int __must_check
mfu_call_check_access(const struct mfu_call *call, u32 access)
{
	if ((READ_ONCE(call->handle->access) & access) != access)
		return -EBADF;
	return 0;
}

/*
 * Check that the handle was opened with @access, and that its cache has not
 * been destroyed. Returns 0, -EBADF or -EIDRM.
 */
static inline int __must_check
mfu_call_check(const struct mfu_call *call, u32 access)
{
	int err;

	err = mfu_call_check_access(call, access);
	if (err)
		return err;
	if (READ_ONCE(call->instance->destroyed))
		return -EIDRM;
	return 0;
}

/* mfu_call_check() for a call that an end takes. Also returns -ENOTCONN. */
static inline int __must_check
mfu_call_check_stream(const struct mfu_call *call, u32 access)
{
	if (!call->instance)
		return -ENOTCONN;
	return mfu_call_check(call, access);
}

/* end.c */
long mfu_call_stream(const struct mfu_call *call);
long mfu_call_leave(const struct mfu_call *call);
long mfu_call_status(const struct mfu_call *call);

/* entry.c */
long mfu_call_op(const struct mfu_call *call);
long mfu_call_run(const struct mfu_call *call);
long mfu_call_batch(const struct mfu_call *call);

/* join.c */
long mfu_call_join(const struct mfu_call *call);

/* list.c */
long mfu_call_list(const struct mfu_call *call);

/* mapping.c */
long mfu_call_map(const struct mfu_call *call);
long mfu_call_flush(const struct mfu_call *call);
void mfu_mapping_destroy(struct mfu_handle *handle);

/* pending.c */
void mfu_pending_cancel(struct mfu_handle *handle);
void mfu_pending_destroy(struct mfu_handle *handle);

/* who.c */
long mfu_call_who(const struct mfu_call *call);
void mfu_who_add(struct mfu_instance *instance, struct mfu_handle *handle);
void mfu_who_remove(struct mfu_handle *handle);

/* cache.c */
long mfu_call_create(const struct mfu_call *call);
long mfu_call_open(const struct mfu_call *call);
long mfu_call_destroy(const struct mfu_call *call);
long mfu_call_stats(const struct mfu_call *call);
long mfu_call_next(const struct mfu_call *call);
long mfu_call_info(const struct mfu_call *call);
long mfu_call_clear(const struct mfu_call *call);
long mfu_call_resize(const struct mfu_call *call);

/* handle.c */
void *__must_check mfu_handle_alloc(size_t size, enum mfu_kind kind,
				    struct mfu_instance *instance, u32 access);
void *__must_check mfu_member_handle_alloc(size_t size, enum mfu_kind kind,
					   struct mfu_instance *instance,
					   u32 access);
void mfu_handle_release(struct mfu_handle *handle);

#endif
