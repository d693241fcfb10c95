/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Short copies from and to userspace, a word at a time and inline. For a few
 * words, copy_from_user() spends most of its time on checks of the kernel's
 * buffer. Here the caller has bounded the length by that of the buffer.
 */
#ifndef MFU_OPS_USERCOPY_H
#define MFU_OPS_USERCOPY_H

#include <linux/fault-inject-usercopy.h>
#include <linux/uaccess.h>

struct mfu_unaligned_word {
	long value;
} __packed;

/* @to is aligned to a word. Returns 0 or -EFAULT. */
static __always_inline int __must_check
mfu_copy_in(void *to, const void __user *from, size_t len)
{
	const long __user *from_words = from;
	const u8 __user *from_bytes = from;
	long *to_words = to;
	u8 *to_bytes = to;
	size_t at;

	might_fault();
	if (should_fail_usercopy())
		return -EFAULT;
	if (!user_read_access_begin(from, len))
		return -EFAULT;
#pragma GCC unroll 8
	for (at = 0; at < len / sizeof(long); at++)
		unsafe_get_user(to_words[at], from_words + at, fault);
	for (at = len - len % sizeof(long); at < len; at++)
		unsafe_get_user(to_bytes[at], from_bytes + at, fault);
	user_read_access_end();
	return 0;
fault:
	user_read_access_end();
	return -EFAULT;
}

/* Returns 0 or -EFAULT. */
static __always_inline int __must_check
mfu_copy_out(void __user *to, const void *from, size_t len)
{
	const struct mfu_unaligned_word *from_words = from;
	const u8 *from_bytes = from;
	long __user *to_words = to;
	u8 __user *to_bytes = to;
	size_t at;

	might_fault();
	if (should_fail_usercopy())
		return -EFAULT;
	if (!user_write_access_begin(to, len))
		return -EFAULT;
#pragma GCC unroll 8
	for (at = 0; at < len / sizeof(long); at++)
		unsafe_put_user(from_words[at].value, to_words + at, fault);
	for (at = len - len % sizeof(long); at < len; at++)
		unsafe_put_user(from_bytes[at], to_bytes + at, fault);
	user_write_access_end();
	return 0;
fault:
	user_write_access_end();
	return -EFAULT;
}

#endif
