// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Whole numbers, read as the module reads them. */
#include "shim.h"

#include <inttypes.h>

#include "mfu_number.h"
#include "util.h"

uint64_t parse_number(const char *what, const char *text, uint64_t min,
		      uint64_t max)
{
	u64 number = 0;
	int err = -EINVAL;

	if (strcmp(text, "unlimited") != 0)
		err = mfu_parse_limit(text, false, &number);
	if (err || number < min || number > max)
		die("%s: '%s' is not a whole number from %" PRIu64 " to %" PRIu64,
		    what, text, min, max);
	return number;
}
