/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Logs as servers write them. Each line stands alone, and the odd one is
 * broken. Such lines are counted and skipped, and only a log that has many is
 * refused.
 */
#ifndef LOG_H
#define LOG_H

#include "format.h"
#include "http.h"
#include "words.h"

/* What a parser returns, if not an &enum skip. */
enum { LINE_READ = SKIPS, LINE_SILENT };

/**
 * struct log - the state of a log's reader
 * @trace: its trace
 * @records: what the current line says
 * @nr: how many
 * @done: how many of them are in blocks
 * @lines: how many lines there were, but for comments
 * @keys: room for keys that are not in the line as they are
 * @used: how many bytes of @keys are in use
 * @own: for the format, zeroed
 */
struct log {
	struct trace *trace;
	struct record records[TEXT_LINE_MAX / 2 + 2];
	size_t nr, done;
	unsigned long lines;
	char keys[8 * TEXT_LINE_MAX];
	size_t used;
	union {
		char bytes[8 * MFU_KEY_MAX];
		uint64_t align;
	} own;
};

/**
 * struct syntax - the &format.detail of a log
 * @parse: adds the records of a line; returns LINE_READ, LINE_SILENT for a line
 *	that is part of the format, or why it is skipped
 * @comment: optional; sees each comment
 * @start: optional; looks at the sample, and may end the program
 * @end: optional; adds records that it has held back
 */
struct syntax {
	int (*parse)(struct log *log, struct span line);
	void (*comment)(struct log *log, struct span line);
	void (*start)(struct log *log);
	void (*end)(struct log *log);
};

/* Add a read of a key, which must last as long as the line. */
struct record *log_add(struct log *log, struct span key);
/*
 * Add bytes to @log->keys. Returns the key that starts at @from there and ends
 * with them.
 */
struct span log_key(struct log *log, size_t from, struct span bytes);
/*
 * Add the only request of a line of a web log, from its HTTP_PARTS parts.
 * Returns what a parser does.
 */
int log_add_request(struct log *log, const struct span *parts, uint64_t time);

bool log_probe(struct trace *trace, const struct format *format);
void log_start(struct trace *trace);
void log_fill(struct trace *trace, struct block *block);

/* The members that the &struct format of every log has. */
#define LOG_FORMAT(syntax) \
	.sizes = true, \
	.times = true, \
	.hint = LAYOUT_LINES, \
	.detail = &(syntax), \
	.start = log_start, \
	.fill = log_fill

#endif
