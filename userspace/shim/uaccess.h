/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * User copies, where the caller's memory is our own. Only a null pointer is -EFAULT; any other bad
 * pointer crashes, as it does in any library. Part of shim.h.
 */
#ifndef SHIM_UACCESS_H
#define SHIM_UACCESS_H

#include "base.h"

static inline void *u64_to_user_ptr(u64 address) { return (void *)(uintptr_t)address; }
static inline void might_fault(void) { }
static inline bool should_fail_usercopy(void) { return false; }

static inline bool shim_access_ok(const void *ptr, size_t len)
{
	return (uintptr_t)ptr >= PAGE_SIZE || !len;
}

#define user_read_access_begin		shim_access_ok
#define user_write_access_begin		shim_access_ok

static inline void user_read_access_end(void) { }
static inline void user_write_access_end(void) { }

/* Each of these returns how many bytes it has not copied. */
static inline size_t shim_copy(void *to, const void *from, size_t len, const void *user)
{
	if (!len || !shim_access_ok(user, len))
		return len;
	memcpy(to, from, len);
	return 0;
}

static inline size_t copy_to_user(void *to, const void *from, size_t len)
{
	return shim_copy(to, from, len, to);
}

static inline size_t copy_from_user(void *to, const void *from, size_t len)
{
	return shim_copy(to, from, len, from);
}

static inline size_t clear_user(void *to, size_t len)
{
	if (!len || !shim_access_ok(to, len))
		return len;
	memset(to, 0, len);
	return 0;
}

#define put_user(value, to) ({						\
	const typeof(*(to)) word = (value);				\
	copy_to_user(to, &word, sizeof(word)) ? -EFAULT : 0;		\
})

/* The pointer was checked at the start of the access, so the label is only mentioned. */
#define unsafe_get_user(var, from, label) \
	((void)&&label, memcpy(&(var), from, sizeof(var)))
#define unsafe_put_user(value, to, label) \
	((void)&&label, memcpy(to, &(typeof(*(to))) { value }, sizeof(*(to))))

static inline int copy_struct_from_user(void *to, size_t size, const void *from, size_t their_size)
{
	if (copy_from_user(to, from, min(size, their_size)))
		return -EFAULT;
	if (their_size < size)
		memset((char *)to + their_size, 0, size - their_size);
	for (size_t at = size; at < their_size; at++)
		if (((const char *)from)[at])
			return -E2BIG;
	return 0;
}

#endif
