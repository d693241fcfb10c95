// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Cuts an input into lines; see text.h. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "text.h"

#define BUFFER_BYTES	(4 * TEXT_LINE_MAX)

void text_die(const struct text *text, const char *format, ...)
{
	char message[512];
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	die("%s:%lu: %s", text->input->name, text->line, message);
}

/* A CR that is last waits for what follows it. One before an LF is trimmed as a blank. */
static void mend_line_ends(char *at, const char *end)
{
	for (; (at = memchr(at, '\r', end - at)) && at + 1 < end; at++)
		if (at[1] != '\n')
			*at = '\n';
}

void text_check(const struct text *text, struct span *line)
{
	if (text->lenient || !text->input)
		line->len = MIN(line->len, TEXT_LINE_MAX);
	else if (text->nul && text->nul < text->next)
		text_die(text, "a NUL byte, so this is not text; give the right --format or --encoding");
	else if (line->len > TEXT_LINE_MAX)
		text_die(text, "the line is over the limit of %d bytes; is this a trace?", TEXT_LINE_MAX);
}

/* Add to the buffer. A read stops well short of the room only at the end, and then this returns false. */
static bool read_more(struct text *text)
{
	const size_t room = text->buffer + BUFFER_BYTES - text->filled;
	const size_t got = text->decoder ? decoder_read(text->decoder, text->filled, room) :
					   input_read(text->input, text->filled, room);

	text->filled += got;
	return got + TEXT_LINE_MAX >= room;
}

static void drop_start(struct text *text, const char *keep)
{
	memmove(text->buffer, keep, text->filled - keep);
	text->filled -= keep - text->buffer;
}

bool text_refill(struct text *text)
{
	bool more = true;
	char *last;

	if (!text->input)
		return false;
	drop_start(text, text->end);
	while (text->cutting) {
		more = read_more(text);
		last = memchr(text->buffer, '\n', text->filled - text->buffer);
		text->cutting = more && !last;
		drop_start(text, last ? last + 1 : text->filled);
	}
	if (more && text->filled - text->buffer <= BUFFER_BYTES - 2 * TEXT_LINE_MAX)
		more = read_more(text);
	text->next = text->buffer;
	mend_line_ends(text->buffer, text->filled);
	text->nul = memchr(text->buffer, 0, text->filled - text->buffer);
	last = memrchr(text->buffer, '\n', text->filled - text->buffer);
	/* A line with no end is the last, or too long; either way text_raw_line() should see it. */
	if (text->filled > text->buffer && last != text->filled - 1 &&
	    (!last || !more || text->filled - last > TEXT_LINE_MAX + 2)) {
		text->cutting = more;
		last = text->filled++;
		*last = '\n';
	}
	text->end = last ? last + 1 : text->buffer;
	return last;
}

bool text_skips(struct text *text, struct span *line)
{
	struct span bare;

	/* Files that were joined have a byte-order mark each. */
	while (line->len >= 3 && !memcmp(line->at, UTF8_BOM, 3))
		*line = (struct span){ line->at + 3, line->len - 3 };
	bare = span_trim(*line);
	if (bare.len && *bare.at == '#') {
		text->comments++;
		return true;
	}
	return !bare.len || (bare.len == 1 && (*bare.at == '*' || *bare.at == 0x1a));
}

struct text text_ahead(const struct text *text)
{
	struct text ahead = *text;

	ahead.input = NULL;
	return ahead;
}

void text_open(struct text *text, struct input *input, const char *encoding)
{
	struct text ahead;
	struct span line;

	text->input = input;
	text->decoder = decoder_open(input, encoding);
	text->buffer = xcalloc(BUFFER_BYTES + 1, 1);
	text->end = text->buffer;
	text->filled = text->buffer;
	/* However many comments come first, there must be something to look ahead at. */
	while (text_refill(text)) {
		ahead = text_ahead(text);
		if (text_line(&ahead, &line))
			break;
		while (text->next != text->end && text_raw_line(text, &line))
			text_skips(text, &line);
	}
}

void text_close(const struct text *text)
{
	decoder_close(text->decoder);
	free(text->buffer);
}
