/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Pieces of text that point into a buffer: lines, cells and names. */
#ifndef SPAN_H
#define SPAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct span {
	const char *at;
	size_t len;
};

struct excerpt {
	char text[64];
};

static inline bool is_blank(char c)
{
	return (unsigned char)c <= ' ' && (c == ' ' || c == '\t' || c == '\r');
}

static inline struct span span_trim(struct span span)
{
	for (; span.len && is_blank(*span.at); span.len--)
		span.at++;
	while (span.len && is_blank(span.at[span.len - 1]))
		span.len--;
	return span;
}

/* Without blanks or a pair of quotes around it. */
static inline struct span span_bare(struct span span)
{
	span = span_trim(span);
	if (span.len > 2 && *span.at == '"' && span.at[span.len - 1] == '"')
		return (struct span){ span.at + 1, span.len - 2 };
	return span;
}

/* For messages: it, or its start and "...". */
struct excerpt shown(struct span span);
struct span span_of(const char *text);
/* Takes what comes before the first @mark off @rest, with the mark; or all of it. */
struct span take_until(struct span *rest, char mark);
/* The same for the next word between blanks. It is empty at the end. */
struct span take_word(struct span *rest);
/* What follows the last @mark, or all of it. */
struct span after_last(struct span span, char mark);
/* If it starts so, takes that off it. */
bool take_prefix(struct span *rest, const char *prefix);
bool span_equal(struct span a, struct span b);
/* Reads a whole number in decimal; "512.0", as data frames write it, is one too. */
bool span_number(struct span span, uint64_t *number);
bool span_is_number(struct span span);
/* Whether they are the same apart from case, spaces, '-' and '_'. */
bool same_name(struct span a, struct span b);
/* Which of @names, from 1, is the same name; or 0. Commas separate them. */
unsigned int name_place(struct span name, const char *names);
/* Whether it starts as a path or a URL does. */
bool is_url(struct span text);

static inline bool name_among(struct span name, const char *names)
{
	return name_place(name, names);
}

#endif
