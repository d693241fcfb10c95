/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The lines of an input, whatever its encoding and its line ends. */
#ifndef TEXT_H
#define TEXT_H

#include <string.h>

#include "encoding.h"
#include "span.h"
#include "util.h"

#define TEXT_LINE_MAX	65536

/**
 * struct text - a place in the lines of an input
 * @input: where they come from; NULL in a copy that looks ahead
 * @decoder: what they go through, if anything
 * @buffer: holds them; a line that was returned lasts until the next is asked
 *	for
 * @next: the start of the next line
 * @end: the end of the last whole line in @buffer
 * @filled: the end of what is in @buffer
 * @line: the number of the line last returned, from 1
 * @comments: how many were skipped
 * @nul: the first NUL byte in @buffer, or NULL
 * @lenient: a NUL is no error, and a line that is too long is cut
 * @cutting: the input goes on with the rest of a line that was cut
 */
struct text {
	struct input *input;
	struct decoder *decoder;
	char *buffer, *next, *end, *filled;
	unsigned long line, comments;
	const char *nul;
	bool lenient, cutting;
};

void text_open(struct text *text, struct input *input, const char *encoding);
void text_close(const struct text *text);
/*
 * Ends the program with the file, the number of the current line and the
 * message.
 */
PRINTF_LIKE(2, 3)
_Noreturn void text_die(const struct text *text, const char *format, ...);
/* A cursor over the lines that are buffered, which leaves @text where it is. */
struct text text_ahead(const struct text *text);

/* The slow paths of text_raw_line() and text_line(). */
bool text_refill(struct text *text);
void text_check(const struct text *text, struct span *line);
bool text_skips(struct text *text, struct span *line);

/* The next line of any kind, without its line feed; false at the end. */
static inline bool text_raw_line(struct text *text, struct span *line)
{
	if (text->next == text->end && !text_refill(text))
		return false;
	line->at = text->next;
	line->len = (char *)rawmemchr(text->next, '\n') - text->next;
	text->next += line->len + 1;
	text->line++;
	if (text->nul || line->len > TEXT_LINE_MAX)
		text_check(text, line);
	return true;
}

/* The next line that is neither blank, a comment nor a "*" marker. */
static inline bool text_line(struct text *text, struct span *line)
{
	while (text_raw_line(text, line)) {
		/* No line that is skipped starts with such a character. */
		if ((signed char)*line->at > '*')
			return true;
		if (!text_skips(text, line))
			return true;
	}
	return false;
}

#endif
