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
 * Apply a suffix such as "K", "MiB" or "B" to @value. Returns 0, -EINVAL or
 * -ERANGE.
 */
static inline int __must_check mfu_apply_unit(const char *suffix, u64 *value)
{
	static const char units[] = "kKmMgGtT";
	const char *unit = strchr(units, *suffix);

	if (*suffix && unit) {
		const unsigned int shift = 10 * ((unit - units) / 2 + 1);

		if (check_mul_overflow(*value, (u64)1 << shift, value))
			return -ERANGE;
		suffix++;
		if (!strcmp(suffix, "iB"))
			return 0;
	}
	if (!*suffix || !strcmp(suffix, "B") || !strcmp(suffix, "b"))
		return 0;
	return -EINVAL;
}

/**
 * mfu_parse_limit() - read a decimal number, or "unlimited"
 * @text: the text
 * @bytes: the number may end in K, M, G or T, in powers of 1024, with or
 *	without B or iB
 * @result: gets the number, or MFU_NO_LIMIT
 *
 * Return: 0, -EINVAL, or -ERANGE if the number does not fit.
 */
static inline int __must_check mfu_parse_limit(const char *text, bool bytes,
					       u64 *result)
{
	const char *end = text + strspn(text, "0123456789");
	char digits[24] = "0";
	u64 value;
	int err;

	if (!strcmp(text, "unlimited")) {
		*result = MFU_NO_LIMIT;
		return 0;
	}
	if (end == text)
		return -EINVAL;
	/*
	 * Without leading zeros, a number that is cut off here still overflows.
	 */
	text += strspn(text, "0");
	memcpy(digits + 1, text, min_t(size_t, end - text, sizeof(digits) - 2));
	if (kstrtoull(digits, 10, &value))
		return -ERANGE;

	if (*end && !bytes)
		return -EINVAL;
	err = mfu_apply_unit(end, &value);
	if (err)
		return err;
	*result = value;
	return 0;
}

#endif
