// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The options, and their values. */
#include <stdlib.h>
#include <string.h>

#include "shim.h"

#include "args.h"
#include "mfu_number.h"

static const struct {
	const char *name, *takes, *help;
} options[] = {
#define OPTION(id, name, ...) { name, __VA_ARGS__ },
#include "options.h"
};

const char *option_name(enum option_id id)
{
	return options[id].name;
}

const char *option_takes(enum option_id id)
{
	return options[id].takes;
}

const char *option_help(enum option_id id)
{
	return options[id].help;
}

uint64_t parse_limit(enum option_id id, const char *text)
{
	const bool bytes = id == OPT_MAX_BYTES;
	u64 limit = 0;
	const int err = mfu_parse_limit(text, bytes, &limit);

	if (err == -ERANGE)
		die("--%s: '%s' is too large; say 'unlimited'", option_name(id), text);
	if (err)
		die("--%s: '%s' is not %s, nor 'unlimited'", option_name(id), text,
		    bytes ? "a size such as 4096, 64K, 64M or 2G" : "a whole number such as 1000");
	return limit;
}

/* Returns nanoseconds, above zero. */
uint64_t parse_duration(enum option_id id, const char *text)
{
	static const struct {
		const char *name;
		double ns;
	} units[] = {
		{ "ns", 1 }, { "us", 1e3 }, { "ms", 1e6 }, { "s", 1e9 }, { "", 1e9 },
		{ "m", 60e9 }, { "h", 3600e9 }, { "d", 86400e9 },
	};
	char *unit;
	const double number = strtod(text, &unit);

	for (size_t i = 0; i < COUNT_OF(units); i++) {
		const double ns = number * units[i].ns + 0.5;

		if (unit == text + strspn(text, "0123456789.") && !strcmp(unit, units[i].name) &&
		    ns >= 1 && ns < 9e18)
			return (uint64_t)ns;
	}
	die("--%s: '%s' is not a time above zero and under 285 years, such as 500ms, 5s, 2m or 1h",
	    option_name(id), text);
}
