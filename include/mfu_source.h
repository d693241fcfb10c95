/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The value of a put, as it lies in the caller's memory: in one or more parts.
 */
#ifndef MFU_SOURCE_H
#define MFU_SOURCE_H

#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/uaccess.h>
#include <uapi/linux/mfu.h>

/**
 * struct mfu_source - the part of a value that is yet to be copied
 * @part: the next part, in our own copy of the caller's array
 * @offset: how many bytes of @part have been copied
 */
struct mfu_source {
	const struct mfu_ioc_part *part;
	u32 offset;
};

/* Copy the next @len bytes, which the parts must have. Returns 0 or -EFAULT. */
static inline int __must_check mfu_source_copy(struct mfu_source *source,
					       void *to, u32 len)
{
	while (len) {
		const struct mfu_ioc_part *part = source->part;
		const u32 step = min_t(u64, len, part->len - source->offset);
		const void __user *from = u64_to_user_ptr(part->data);

		if (copy_from_user(to, from + source->offset, step))
			return -EFAULT;
		to += step;
		len -= step;
		source->offset += step;
		if (source->offset == part->len) {
			source->part++;
			source->offset = 0;
		}
	}
	return 0;
}

#endif
