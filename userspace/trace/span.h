/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Pieces of text that point into a buffer: lines, cells and names. */
#ifndef SPAN_H
#define SPAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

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

static inline struct span span_between(const char *start, const char *end)
{
	return (struct span){ start, end - start };
}

static inline const char *span_end(struct span span)
{
	return span.at + span.len;
}

/* Drops the first @len bytes of @span, which has at least that many. */
static inline void span_advance(struct span *span, size_t len)
{
	span->at += len;
	span->len -= len;
}

static inline bool span_contains(struct span span, char byte)
{
	return memchr(span.at, byte, span.len);
}

static inline bool span_ends_with(struct span span, char byte)
{
	return span.len && span.at[span.len - 1] == byte;
}

static inline struct span span_trim(struct span span)
{
	while (span.len && is_blank(*span.at))
		span_advance(&span, 1);
	while (span.len && is_blank(span.at[span.len - 1]))
		span.len--;
	return span;
}

/* Returns @span without the blanks and the pair of quotes around it. */
static inline struct span span_bare(struct span span)
{
	span = span_trim(span);
	if (span.len > 2 && *span.at == '"' && span.at[span.len - 1] == '"')
		return (struct span){ span.at + 1, span.len - 2 };
	return span;
}

/* Copies @span for a message. A long span is cut, and ends in "...". */
struct excerpt shown(struct span span);
struct span span_of(const char *text);
/* Takes the text up to the first @mark, or all text, off @rest. Drops @mark. */
struct span take_until(struct span *rest, char mark);
/* Takes the next word off @rest. The word is empty at the end. */
struct span take_word(struct span *rest);
/* Returns what follows the last @mark, or all of @span if it has no @mark. */
struct span after_last(struct span span, char mark);
/* Takes @prefix off @rest. Returns false if @rest does not start with it. */
bool take_prefix(struct span *rest, const char *prefix);
bool span_starts_with(struct span span, const char *prefix);
bool span_equal(struct span a, struct span b);
bool span_is(struct span span, const char *text);
/* Whether @span equals any of the @nr spans in @others. */
bool span_among(struct span span, const struct span *others, size_t nr);
/*
 * Reads a whole number in decimal; "512.0", as data frames write it, is one
 * too.
 */
bool span_number(struct span span, uint64_t *number);
bool span_is_number(struct span span);
/* Whether two names are the same apart from case, spaces, '-' and '_'. */
bool same_name(struct span a, struct span b);
/* Returns the position, from 1, of @name among comma-separated @names, or 0. */
unsigned int name_position(struct span name, const char *names);
/* Whether @text starts as a path or a URL does. */
bool is_url(struct span text);

static inline bool name_among(struct span name, const char *names)
{
	return name_position(name, names);
}

#endif
