// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The options, and their values. */
#include <ctype.h>
#include <grp.h>
#include <stdlib.h>
#include <string.h>

#include "shim.h"

#include "args.h"
#include "mfu_number.h"

#define DIGITS	"0123456789"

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

/* What a number's suffix multiplies it by, or 0. Counts go by thousands, and sizes by 1024. */
static u64 unit_of(const char *suffix, bool bytes)
{
	char one[8];
	u64 count = 1;
	u64 unit = 0;

	if (isdigit((unsigned char)*suffix))
		return 0;
	if (snprintf(one, sizeof(one), "1%s", suffix) >= (int)sizeof(one))
		return 0;
	if (mfu_parse_limit(one, true, &unit))
		return 0;
	if (bytes)
		return unit;
	if (*suffix && (suffix[1] || unit == 1))
		return 0;
	for (; unit > 1; unit /= 1024)
		count *= 1000;
	return count;
}

/*
 * Like mfu_parse_limit(), but a count may also have a unit, and a number with a unit may have a
 * fraction.
 */
static int read_limit(const char *text, bool bytes, u64 *limit)
{
	const size_t whole = strspn(text, DIGITS);
	const char *suffix = text + whole;
	size_t decimals = 0;
	u64 fraction = 0;
	u64 unit;

	if (*suffix == '.')
		decimals = strspn(suffix + 1, DIGITS);
	if (decimals)
		suffix += 1 + decimals;
	unit = unit_of(suffix, bytes);
	if (!whole || !unit || (decimals && unit == 1))
		return mfu_parse_limit(text, bytes, limit);

	for (size_t at = whole + decimals; at > whole; at--)
		fraction = (fraction + (text[at] - '0') * unit) / 10;
	errno = 0;
	*limit = strtoull(text, NULL, 10);
	if (errno)
		return -ERANGE;
	if (check_mul_overflow(*limit, unit, limit))
		return -ERANGE;
	if (check_add_overflow(*limit, fraction, limit))
		return -ERANGE;
	return 0;
}

uint64_t parse_limit(enum option_id id, const char *text)
{
	const bool bytes = id != OPT_CAPACITY;
	u64 limit = 0;
	const int err = read_limit(text, bytes, &limit);
	const char *expected = "a whole number such as 1000 or 10k";

	if (bytes)
		expected = "a size such as 4096, 64K, 64M or 1.5G";
	if (err == -ERANGE)
		die("--%s: '%s' is too large; say 'unlimited'", option_name(id), text);
	if (err)
		die("--%s: '%s' is not %s, nor 'unlimited'", option_name(id),
		    text, expected);
	return limit;
}

size_t parse_size(enum option_id id, const char *text)
{
	u64 size = 0;

	if (read_limit(text, true, &size) || !size || size > MFU_VALUE_LIMIT)
		die("--%s: '%s' is not a size from 1 to 1G, such as 4096 or 64K",
		    option_name(id), text);
	return size;
}

mode_t parse_mode(const char *text)
{
	const unsigned long mode = strtoul(text, NULL, 8);

	if (!*text || text[strspn(text, "01234567")] || mode & ~0666UL)
		die("--mode: '%s' is not an octal mode within 0666, such as 0660", text);
	return mode;
}

gid_t parse_group(const char *text)
{
	const struct group *group = getgrnam(text);

	if (group)
		return group->gr_gid;
	if (text[strspn(text, "0123456789")])
		die("--group: there is no group '%s'; 'id' shows yours", text);
	return parse_number("--group", text, 0, UINT32_MAX - 1);
}

const uint64_t *limit_option(const struct args *args, enum option_id id, uint64_t *limit)
{
	if (!args->option[id])
		return NULL;
	*limit = parse_limit(id, args->option[id]);
	return limit;
}

/* Reads a number and its unit, and moves @text past them. Returns nanoseconds, or -1. */
static double read_time(const char **text, bool alone)
{
	static const struct {
		const char *name;
		double ns;
	} units[] = {
		{ "ns", 1 }, { "us", 1e3 }, { "ms", 1e6 }, { "s", 1e9 },
		{ "m", 60e9 }, { "h", 3600e9 }, { "d", 86400e9 },
	};
	char *unit;
	const double number = strtod(*text, &unit);

	if (unit == *text || unit != *text + strspn(*text, DIGITS "."))
		return -1;
	for (size_t i = 0; i < COUNT_OF(units); i++) {
		if (!strncmp(unit, units[i].name, strlen(units[i].name))) {
			*text = unit + strlen(units[i].name);
			return number * units[i].ns;
		}
	}
	*text = unit;
	if (alone && !*unit)
		return number * 1e9;
	return -1;
}

/* Returns nanoseconds, above zero. */
uint64_t parse_duration(enum option_id id, const char *text)
{
	const char *rest = text;
	double ns = 0.5;
	double part;

	do {
		part = read_time(&rest, rest == text);
		ns += part;
	} while (part >= 0 && *rest);
	if (part < 0 || ns < 1 || ns >= 9e18)
		die("--%s: '%s' is not a time above zero and under 285 years, %s",
		    option_name(id), text, "such as 500ms, 5s or 1h30m");
	return (uint64_t)ns;
}

uint64_t duration_option(const struct args *args, enum option_id id, uint64_t otherwise)
{
	if (!args->option[id])
		return otherwise;
	return parse_duration(id, args->option[id]);
}

size_t key_argument(const struct args *args, int nr)
{
	char *key = args->word[nr];
	long len = (long)strlen(key);

	if (args->option[OPT_ESCAPED])
		len = unescape(key);
	if (len < 0)
		die("--escaped knows only \\\\, \\t, \\n, \\r and \\xNN");
	if (!len || len > MFU_KEY_MAX)
		die("the key has %ld bytes; a key has 1 to %d", len, MFU_KEY_MAX);
	return len;
}
