/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What a format's reader provides, and what it works with. */
#ifndef FORMAT_H
#define FORMAT_H

#include "layout.h"
#include "source.h"

/* The most requests that one line may stand for. */
#define REPEAT_MAX	(1 << 24)
#define TAKES(option)	(1ULL << TRACE_##option)

/**
 * struct trace - an open trace
 * @source: what replay sees
 * @settings: the options
 * @format: how it is read
 * @state: the format's own; freed with the trace
 * @sized: a request had a size
 * @ended: the last request has been read
 * @input: its bytes
 * @text: its lines, unless the format is binary
 * @layout: how they are arranged
 * @row: the cells of the current one
 */
struct trace {
	struct source source;
	const struct trace_settings *settings;
	const struct format *format;
	void *state;
	bool sized, ended;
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
	bool binary, sizes;
	enum layout_hint hint;
	const void *detail;
	bool (*probe)(struct trace *trace, const struct format *format);
	void (*start)(struct trace *trace);
	void (*fill)(struct trace *trace, struct block *block);
};

/* Adds to &source.what. */
PRINTF_LIKE(2, 3) void describe(struct trace *trace, const char *format, ...);
/* Ends the program unless @key, from the current line, is a valid key. */
static inline void check_key(const struct trace *trace, struct span key)
{
	if (!key.len)
		text_die(&trace->text, "the key is empty; mend the row, or give --key-column");
	if (key.len > MFU_KEY_MAX)
		text_die(&trace->text, "a key of %zu bytes is over the limit of %d; hash long keys",
			 key.len, MFU_KEY_MAX);
}

/* The number in @cell of the current line, or the end of the program. */
uint64_t cell_number(const struct trace *trace, const char *what, struct span cell, uint64_t max);

#endif
