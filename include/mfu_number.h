/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Parses limits such as "64M", for both the module and mfuctl. */
#ifndef MFU_NUMBER_H
#define MFU_NUMBER_H

#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/overflow.h>
#include <linux/string.h>
#include <linux/types.h>
#include <uapi/linux/mfu.h>

/*
 * Read a decimal number, or "unlimited". With @bytes it may end in K, M, G or T, in powers of
 * 1024, with or without B or iB. Returns 0, -EINVAL, or -ERANGE if it does not fit.
 */
static inline int __must_check mfu_parse_limit(const char *text, bool bytes, u64 *result)
{
	static const char units[] = "kKmMgGtT";
	const char *end = text + strspn(text, "0123456789"), *unit;
	char digits[24] = "0";
	u64 value;

	if (!strcmp(text, "unlimited")) {
		*result = MFU_NO_LIMIT;
		return 0;
	}
	if (end == text)
		return -EINVAL;
	text += strspn(text, "0");
	memcpy(digits + 1, text, min_t(size_t, end - text, sizeof(digits) - 2));
	if (kstrtoull(digits, 10, &value))
		return -ERANGE;

	unit = bytes && *end ? strchr(units, *end) : NULL;
	if (unit) {
		if (check_mul_overflow(value, (u64)1 << 10 * ((unit - units) / 2 + 1), &value))
			return -ERANGE;
		end += strcmp(end + 1, "iB") ? 1 : 2;
	}
	if (*end && !(bytes && (!strcmp(end, "B") || !strcmp(end, "b"))))
		return -EINVAL;
	*result = value;
	return 0;
}

#endif
