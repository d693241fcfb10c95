/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What a format's reader provides, and what it works with. */
#ifndef FORMAT_H
#define FORMAT_H

#include "layout.h"
#include "skip.h"
#include "source.h"

/* The most requests that one line may stand for. */
#define REPEAT_MAX	(1 << 24)
#define TAKES(option)	(1ULL << TRACE_##option)
#define COLUMN_OPTIONS	(TAKES(KEY_COLUMN) | TAKES(SIZE_COLUMN) | TAKES(SCAN_COLUMN))

/**
 * struct record - what a line says of one key
 * @key: the key
 * @size: of the value, or of the whole entry
 * @key_size: to add to @size
 * @count: how many requests it stands for
 * @time: in nanoseconds
 * @ttl_ms: the lifetime of what it stores, or 0 for no limit
 * @op: an &enum request_op
 * @scan: it is part of a scan
 * @keeps_ttl: a write that leaves the deadline of a present key alone
 */
struct record {
	struct span key;
	uint64_t size, key_size, count, time, ttl_ms;
	uint8_t op;
	bool scan, keeps_ttl;
};

/**
 * struct trace - an open trace
 * @source: what replay sees
 * @settings: the options
 * @format: how it is read
 * @state: the format's own; freed with the trace
 * @sized: a request had a size
 * @has_ttls: a request had a lifetime
 * @first_time: of the first request, if the format has times
 * @now: the latest time so far
 * @skipped: how many lines, for each reason
 * @unsized: how many reads and writes had no size
 * @first_broken: the number of the first broken line
 * @ended: the last request has been read
 * @input: its bytes
 * @text: its lines, unless the format is binary
 * @layout: how they are arranged
 * @row: the cells of the current line
 */
struct trace {
	struct source source;
	const struct trace_settings *settings;
	const struct format *format;
	void *state;
	bool sized, has_ttls, ended;
	uint64_t first_time, now;
	unsigned long skipped[SKIPS], unsized, first_broken;
	struct input input;
	struct text text;
	struct layout layout;
	struct row row;
};

/**
 * struct format - a kind of trace
 * @name: for --format
 * @suffixes: the ends of file names that mean this format
 * @options: those that mean something for it, from TAKES(), apart from --format
 * @binary: it is not read as text
 * @sizes: it has sizes, or may have
 * @times: it has times, or may have
 * @hint: what its lines are like
 * @detail: for the functions, where formats share them
 * @probe: optional; whether the head of the input, or the layout's sample, can
 *	safely be taken for this format
 * @start: get to the first request, and describe what was found
 * @fill: as in &struct source
 */
struct format {
	const char *name;
	const char *suffixes[2];
	uint64_t options;
	bool binary, sizes, times;
	enum layout_hint hint;
	const void *detail;
	bool (*probe)(struct trace *trace, const struct format *format);
	void (*start)(struct trace *trace);
	void (*fill)(struct trace *trace, struct block *block);
};

/* open.c has the table of these formats. */
extern const struct format text_format, arc_format;
extern const struct format csv_format, twitter_format, msr_format;
extern const struct format meta_format, meta_block_format;
extern const struct format access_format, squid_format, w3c_format;
extern const struct format jsonl_format, redis_format, memcached_format;
extern const struct format oracle_format, lcs_format, vscsi_format;
extern const struct format be32_format, be64_format;

/* Adds to &source.what. */
PRINTF_LIKE(2, 3) void describe(struct trace *trace, const char *format, ...);
void skip(struct trace *trace, enum skip why);
/* Takes as many of a record's requests as fit into the block off its count. */
void add_record(struct trace *trace, struct block *block,
		struct record *record);

/*
 * Reading a time is slow, and is needed only for lifetimes, and to tell the
 * order of files.
 */
static inline bool wants_time(const struct trace *trace)
{
	return trace->settings->timed || !trace->first_time;
}

/* Ends the program unless @key, from the current line, is a valid key. */
static inline void check_key(const struct trace *trace, struct span key)
{
	if (!key.len)
		text_die(&trace->text,
			 "the key is empty; mend the row, or give --key-column");
	if (key.len > MFU_KEY_MAX)
		text_die(&trace->text,
			 "a key of %zu bytes is over the limit of %d; hash long keys",
			 key.len, MFU_KEY_MAX);
}

/* The number in @cell of the current line, or the end of the program. */
uint64_t cell_number(const struct trace *trace, const char *what,
		     struct span cell, uint64_t max);

#endif
