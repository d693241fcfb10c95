// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The access logs of Apache and nginx: anything, then [time] "METHOD target PROTOCOL" status bytes. */
#include "log.h"

/* Takes what comes before the first quote that no backslash escapes. Returns false if there is none. */
static bool take_quoted(struct span *rest, struct span *quoted)
{
	for (size_t i = 0; i < rest->len; i += 1 + (rest->at[i] == '\\')) {
		if (rest->at[i] == '"') {
			*quoted = (struct span){ rest->at, i };
			*rest = (struct span){ rest->at + i + 1, rest->len - i - 1 };
			return true;
		}
	}
	return false;
}

static int parse_access(struct log *log, struct span line)
{
	const char *close = memmem(line.at, line.len, "] \"", 3), *last;
	const char *open = close ? memrchr(line.at, '[', close - line.at) : NULL;
	struct span rest, request, status, bytes;
	struct record *record;
	uint64_t time = 0;
	int verdict;

	if (!open)
		return SKIP_BROKEN;
	rest = (struct span){ close + 3, line.at + line.len - close - 3 };
	if (!take_quoted(&rest, &request))
		return SKIP_BROKEN;
	status = take_word(&rest);
	bytes = take_word(&rest);
	verdict = judge_method(take_word(&request));
	request = span_trim(request);
	if (status.len != 3 || !span_is_number(status) || !request.len ||
	    (wants_time(log->trace) && !read_time((struct span){ open + 1, close - open - 1 }, &time) &&
	     log->trace->settings->timed))
		return SKIP_BROKEN;
	if (verdict != LINE_READ)
		return verdict;
	/* A target may have spaces in it, and the oldest requests name no protocol. */
	last = memrchr(request.at, ' ', request.len);
	if (last && take_prefix(&(struct span){ last, request.at + request.len - last }, " HTTP/"))
		request.len = last - request.at;
	record = log_add(log, request);
	record->time = time;
	span_number(bytes, &record->size);
	return LINE_READ;
}

static const struct syntax syntax = { .parse = parse_access };

const struct format access_format = {
	.name = "access",
	.options = TAKES(ENCODING),
	.probe = log_probe,
	LOG_FORMAT(syntax),
};
