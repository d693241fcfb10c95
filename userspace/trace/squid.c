// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Squid's own access log: time elapsed client code/status bytes method URL, and
 * more.
 */
#include "log.h"

enum { TIME, ELAPSED, CLIENT, RESULT, BYTES, METHOD, URL, USER, NR_WORDS };

static int parse_squid(struct log *log, struct span line)
{
	struct span parts[HTTP_PARTS] = {};
	struct span words[NR_WORDS];
	uint64_t time;

	for (int i = 0; i < NR_WORDS; i++)
		words[i] = take_word(&line);
	take_until(&words[RESULT], '/');
	if (!read_seconds(words[TIME], &time))
		return SKIP_BROKEN;
	if (!span_is_number(words[RESULT]) || !span_is_number(words[BYTES]) ||
	    !words[USER].len)
		return SKIP_BROKEN;
	parts[HTTP_TARGET] = words[URL];
	parts[HTTP_METHOD] = words[METHOD];
	parts[HTTP_BYTES] = words[BYTES];
	return log_add_request(log, parts, time);
}

static void squid_start(struct log *log)
{
	describe(log->trace, ", key in the URL (host, path and query)");
}

static const struct syntax syntax = {
	.parse = parse_squid,
	.start = squid_start,
};

const struct format squid_format = {
	.name = "squid",
	.options = TAKES(ENCODING),
	.probe = log_probe,
	LOG_FORMAT(syntax),
};
