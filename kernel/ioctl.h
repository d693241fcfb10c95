/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The handlers of the ioctls, which mfu_dev.c calls. Only they touch user memory. */
#ifndef MFU_KERNEL_IOCTL_H
#define MFU_KERNEL_IOCTL_H

#include <linux/uaccess.h>

#include "registry.h"

/**
 * struct mfu_call - an ioctl under way
 * @file: the handle
 * @instance: its cache
 * @user: the caller's struct
 * @size: how long the caller says that is
 * @nr: the command's MFU_NR_*
 */
struct mfu_call {
	const struct file *file;
	struct mfu_instance *instance;
	void __user *user;
	u32 size;
	u32 nr;
};

/* Read the caller's struct, which may be older or newer than ours. */
static __always_inline int __must_check mfu_call_read(const struct mfu_call *call, void *to,
						      size_t size)
{
	return copy_struct_from_user(to, size, call->user, call->size);
}

/* Write back as much as both sides know. */
static inline int __must_check mfu_call_write(const struct mfu_call *call, const void *from,
					      size_t size)
{
	return copy_to_user(call->user, from, min_t(size_t, size, call->size)) ? -EFAULT : 0;
}

/* The same for a struct that is all output, where a newer caller's tail is not known to be zero. */
static inline int __must_check mfu_call_describe(const struct mfu_call *call, const void *from,
						 size_t size)
{
	if (call->size > size && clear_user(call->user + size, call->size - size))
		return -EFAULT;
	return mfu_call_write(call, from, size);
}

/* Whether the handle has the access, and its cache is still there. */
static inline int __must_check mfu_call_check(const struct mfu_call *call, fmode_t mode)
{
	if ((call->file->f_mode & mode) != mode)
		return -EBADF;
	return READ_ONCE(call->instance->destroyed) ? -EIDRM : 0;
}

/* ioctl_entry.c */
long mfu_ioctl_op(const struct mfu_call *call);
long mfu_ioctl_run(const struct mfu_call *call);
long mfu_ioctl_batch(const struct mfu_call *call);

/* ioctl_list.c */
long mfu_ioctl_list(const struct mfu_call *call);

/* ioctl_map.c */
long mfu_ioctl_map(const struct mfu_call *call);

/* ioctl_cache.c */
long mfu_ioctl_create(const struct mfu_call *call);
long mfu_ioctl_open(const struct mfu_call *call);
long mfu_ioctl_destroy(const struct mfu_call *call);
long mfu_ioctl_stats(const struct mfu_call *call);
long mfu_ioctl_next(const struct mfu_call *call);
long mfu_ioctl_info(const struct mfu_call *call);
long mfu_ioctl_clear(const struct mfu_call *call);
long mfu_ioctl_resize(const struct mfu_call *call);

#endif
