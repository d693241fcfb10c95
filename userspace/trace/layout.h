/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Finds the delimiter, the title and the header of a text from its first lines.
 */
#ifndef LAYOUT_H
#define LAYOUT_H

#include "settings.h"
#include "row.h"

#define SAMPLE_LINES	200
/* A header is looked for in this many lines. */
#define HEADER_LINES	10

/**
 * struct layout - how a text is arranged
 * @delimiter: what separates cells, or NO_DELIMITER
 * @rival: another delimiter that fits as well, or 0
 * @width: how many cells a row has
 * @header: the first row names the columns
 * @commented: the header is a comment, and is in @lines without its #
 * @named: the header has a name for the key
 * @unsure: nothing shows whether the first row is a header
 * @first: the index in @lines of the first row; those before are a title
 * @nr: how many @lines
 * @lines: the sample, which lasts until the text is read
 * @numbers: the line number of each
 */
struct layout {
	char delimiter, rival;
	size_t width;
	bool header, commented, named, unsure;
	size_t first, nr;
	struct span lines[SAMPLE_LINES];
	unsigned long numbers[SAMPLE_LINES];
};

enum layout_hint {
	LAYOUT_ANY,
	LAYOUT_LINES,	/* each line is one cell */
	LAYOUT_TABLE,	/* the user says that there are columns */
};

/* The index in &layout.lines of the first row that is no header. */
static inline size_t first_data_line(const struct layout *layout)
{
	return layout->first + layout->header;
}

/* Between spaces, any words of a log's first line could pass for a header. */
static inline bool has_named_columns(const struct layout *layout)
{
	return layout->named && layout->delimiter != ' ';
}

/*
 * Fills a zeroed @layout, heeding --delimiter, --header and --key-column. @row
 * is scratch.
 */
void layout_find(struct layout *layout, const struct text *text,
		 struct row *row, const struct trace_settings *settings,
		 enum layout_hint hint);
/*
 * Moves @text past the title, to the first row. Refuses a layout that is in
 * doubt.
 */
void layout_enter(const struct layout *layout, struct text *text);
/* For messages: "','", "tabs" or "spaces". */
struct label delimiter_name(char delimiter);

#endif
