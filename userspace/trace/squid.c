// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Squid's own access log: time elapsed client code/status bytes method URL, and more. */
#include "log.h"

enum { TIME, ELAPSED, CLIENT, RESULT, BYTES, METHOD, URL, USER, NR_WORDS };

static int parse_squid(struct log *log, struct span line)
{
	struct span words[NR_WORDS];
	struct record *record;
	uint64_t time, size;
	int verdict;

	for (int i = 0; i < NR_WORDS; i++)
		words[i] = take_word(&line);
	take_until(&words[RESULT], '/');
	if (!read_seconds(words[TIME], &time) || !span_is_number(words[RESULT]) ||
	    !span_number(words[BYTES], &size) || !words[USER].len)
		return SKIP_BROKEN;
	/* A request that Squid could not read has a dash for its method. */
	verdict = span_equal(words[METHOD], span_of("-")) ? SKIP_METHOD : judge_method(words[METHOD]);
	if (verdict != LINE_READ)
		return verdict;
	record = log_add(log, words[URL]);
	record->time = time;
	record->size = size;
	return LINE_READ;
}

static const struct syntax syntax = { .parse = parse_squid };

const struct format squid_format = {
	.name = "squid",
	.options = TAKES(ENCODING),
	.probe = log_probe,
	LOG_FORMAT(syntax),
};
