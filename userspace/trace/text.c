// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Cuts an input into lines; see text.h. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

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

static void refuse_nul(struct text *text)
{
	const char *nul = memchr(text->buffer, 0, text->filled - text->buffer);

	if (!nul)
		return;
	for (const char *at = text->buffer; at < nul; at++)
		text->line += *at == '\n';
	text->line++;
	text_die(text, "a NUL byte, so this is not text; give the right --format or --encoding");
}

bool text_refill(struct text *text)
{
	const size_t kept = text->filled - text->end, room = BUFFER_BYTES - kept;
	char *last;
	size_t got;

	if (!text->input)
		return false;
	memmove(text->buffer, text->end, kept);
	got = text->decoder ? decoder_read(text->decoder, text->buffer + kept, room) :
			      input_read(text->input, text->buffer + kept, room);
	text->next = text->buffer;
	text->filled = text->buffer + kept + got;
	mend_line_ends(text->buffer, text->filled);
	refuse_nul(text);
	last = memrchr(text->buffer, '\n', kept + got);
	/*
	 * A read stops well short of the room only at the end. So a line with no end is
	 * the last, or too long; either way text_raw_line() should see it.
	 */
	if (kept + got && (!last || got + TEXT_LINE_MAX < room ||
			   text->filled - last > TEXT_LINE_MAX + 2) && last != text->filled - 1) {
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
