// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See log.h. */
#include <stdlib.h>

#include "log.h"

/*
 * A log is refused if more than this many lines are broken, and more than a
 * fifth.
 */
#define BROKEN_FEW	4

struct record *log_add(struct log *log, struct span key)
{
	log->records[log->nr] = (struct record){ .key = key, .count = 1 };
	return &log->records[log->nr++];
}

struct span log_key(struct log *log, size_t from, struct span bytes)
{
	memcpy(log->keys + log->used, bytes.at, bytes.len);
	log->used += bytes.len;
	return (struct span){ log->keys + from, log->used - from };
}

int log_add_request(struct log *log, const struct span *parts, uint64_t time)
{
	struct record *record;
	struct span key;
	const enum skip why = http_key(parts, log->keys, &key);

	if (why != SKIPS)
		return why;
	record = log_add(log, key);
	record->time = time;
	span_number(parts[HTTP_BYTES], &record->size);
	return LINE_READ;
}

/*
 * Parse the next line that is no comment. Returns what the parser says, or -1
 * at the end.
 */
static int next_line(struct log *log, const struct syntax *syntax,
		     struct text *text)
{
	struct span line;

	log->nr = 0;
	log->done = 0;
	log->used = 0;
	while (text_raw_line(text, &line)) {
		const unsigned long comments = text->comments;

		if (!text_skips(text, &line)) {
			if (span_contains(line, '\0'))
				return SKIP_BROKEN;
			return syntax->parse(log, span_trim(line));
		}
		if (syntax->comment && text->comments > comments)
			syntax->comment(log, span_trim(line));
	}
	return -1;
}

/*
 * A third of the sample is enough, so that a log with too many broken lines is
 * refused as that.
 */
bool log_probe(struct trace *trace, const struct format *format)
{
	struct log *log = xcalloc(1, sizeof(*log));
	struct text ahead = text_ahead(&trace->text);
	size_t lines = 0;
	size_t sound = 0;

	log->trace = trace;
	while (lines < SAMPLE_LINES) {
		const int verdict = next_line(log, format->detail, &ahead);

		if (verdict < 0)
			break;
		if (verdict == LINE_SILENT)
			continue;
		lines++;
		if (verdict != SKIP_BROKEN)
			sound++;
	}
	free(log);
	return sound && 3 * sound >= lines;
}

void log_start(struct trace *trace)
{
	const struct syntax *syntax = trace->format->detail;
	struct log *log = xcalloc(1, sizeof(*log));

	trace->state = log;
	trace->text.lenient = true;
	trace->layout.header = false;
	log->trace = trace;
	if (syntax->start)
		syntax->start(log);
}

static void check_broken(const struct trace *trace, const struct log *log)
{
	const unsigned long broken = trace->skipped[SKIP_BROKEN];

	if (broken > BROKEN_FEW && broken > log->lines / 5)
		die("%s:%lu: %s of %s lines are no %s lines, and this is the first; %s",
		    trace->input.name, trace->first_broken,
		    with_commas(broken).text, with_commas(log->lines).text,
		    trace->format->name,
		    "filter them out, or give the right --format");
}

/* Returns false at the end. */
static bool read_line(struct trace *trace, struct log *log)
{
	const struct syntax *syntax = trace->format->detail;
	const int verdict = next_line(log, syntax, &trace->text);

	if (verdict < 0) {
		check_broken(trace, log);
		if (syntax->end)
			syntax->end(log);
		return log->nr;
	}
	log->lines++;
	if (verdict < SKIPS)
		skip(trace, verdict);
	return true;
}

void log_fill(struct trace *trace, struct block *block)
{
	struct log *log = trace->state;

	while (!block_full(block)) {
		struct record *record = &log->records[log->done];

		if (log->done == log->nr) {
			if (!read_line(trace, log))
				return;
			continue;
		}
		log->done++;
		if (record->key.len && record->key.len <= MFU_KEY_MAX)
			add_record(trace, block, record);
		else
			skip(trace, SKIP_LONG_KEY);
	}
}
