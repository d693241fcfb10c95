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

/* @to is aligned to a word. Return: 0 or -EFAULT. */
static __always_inline int __must_check mfu_copy_in(void *to, const void __user *from, size_t len)
{
	size_t at;

	might_fault();
	if (should_fail_usercopy() || !user_read_access_begin(from, len))
		return -EFAULT;
#pragma GCC unroll 8
	for (at = 0; at < len / sizeof(long); at++)
		unsafe_get_user(((long *)to)[at], (const long __user *)from + at, fault);
	for (at = len - len % sizeof(long); at < len; at++)
		unsafe_get_user(((u8 *)to)[at], (const u8 __user *)from + at, fault);
	user_read_access_end();
	return 0;
fault:
	user_read_access_end();
	return -EFAULT;
}

/* Return: 0 or -EFAULT. */
static __always_inline int __must_check mfu_copy_out(void __user *to, const void *from, size_t len)
{
	const struct mfu_unaligned_word *words = from;
	size_t at;

	might_fault();
	if (should_fail_usercopy() || !user_write_access_begin(to, len))
		return -EFAULT;
#pragma GCC unroll 8
	for (at = 0; at < len / sizeof(long); at++)
		unsafe_put_user(words[at].value, (long __user *)to + at, fault);
	for (at = len - len % sizeof(long); at < len; at++)
		unsafe_put_user(((const u8 *)from)[at], (u8 __user *)to + at, fault);
	user_write_access_end();
	return 0;
fault:
	user_write_access_end();
	return -EFAULT;
}

#endif
