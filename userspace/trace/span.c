// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Numbers and names in pieces of text; see span.h. */
#include <string.h>
#include <sys/param.h>

#include "span.h"

struct excerpt shown(struct span span)
{
	struct excerpt excerpt = {};
	const size_t most = sizeof(excerpt.text) - sizeof("...");

	memcpy(excerpt.text, span.at, MIN(span.len, most));
	if (span.len > most)
		memcpy(excerpt.text + most, "...", sizeof("..."));
	return excerpt;
}

struct span span_of(const char *text)
{
	return (struct span){ text, strlen(text) };
}

struct span take_until(struct span *rest, char mark)
{
	const char *found = memchr(rest->at, mark, rest->len);
	struct span before = *rest;

	if (found) {
		before.len = found - rest->at;
		span_advance(rest, before.len + 1);
	} else {
		span_advance(rest, before.len);
	}
	return before;
}

struct span take_word(struct span *rest)
{
	struct span word;

	*rest = span_trim(*rest);
	word = (struct span){ rest->at, 0 };
	while (word.len < rest->len && !is_blank(word.at[word.len]))
		word.len++;
	span_advance(rest, word.len);
	return word;
}

struct span after_last(struct span span, char mark)
{
	const char *found = memrchr(span.at, mark, span.len);

	if (!found)
		return span;
	return span_between(found + 1, span_end(span));
}

bool take_prefix(struct span *rest, const char *prefix)
{
	const size_t len = strlen(prefix);

	if (rest->len < len || memcmp(rest->at, prefix, len) != 0)
		return false;
	span_advance(rest, len);
	return true;
}

bool span_starts_with(struct span span, const char *prefix)
{
	return take_prefix(&span, prefix);
}

bool span_equal(struct span a, struct span b)
{
	return a.len == b.len && !memcmp(a.at, b.at, a.len);
}

bool span_is(struct span span, const char *text)
{
	return span_equal(span, span_of(text));
}

bool span_among(struct span span, const struct span *others, size_t nr)
{
	for (size_t i = 0; i < nr; i++)
		if (span_equal(others[i], span))
			return true;
	return false;
}

bool span_number(struct span span, uint64_t *number)
{
	uint64_t value = 0;

	if (span.len > 2 && !memcmp(span.at + span.len - 2, ".0", 2))
		span.len -= 2;
	for (size_t i = 0; i < span.len; i++) {
		const unsigned int digit = span.at[i] - '0';

		if (digit > 9)
			return false;
		if (__builtin_mul_overflow(value, 10, &value))
			return false;
		if (__builtin_add_overflow(value, digit, &value))
			return false;
	}
	*number = value;
	return span.len;
}

bool span_is_number(struct span span)
{
	uint64_t number;

	return span_number(span, &number);
}

/*
 * Takes the next character that counts off a name, in lower case; 0 at the end.
 */
static int next_letter(struct span *name)
{
	while (name->len) {
		const unsigned char c = *name->at;

		span_advance(name, 1);
		if (c >= 'A' && c <= 'Z')
			return c - 'A' + 'a';
		if (c != ' ' && c != '-' && c != '_')
			return c;
	}
	return 0;
}

bool same_name(struct span a, struct span b)
{
	int letter;

	do {
		letter = next_letter(&a);
		if (letter != next_letter(&b))
			return false;
	} while (letter);
	return true;
}

unsigned int name_position(struct span name, const char *names)
{
	struct span rest = name;
	const int first = next_letter(&rest);

	for (unsigned int position = 1; *names; position++) {
		const char *end = strchrnul(names, ',');
		struct span listed = span_between(names, end);
		const int listed_first = next_letter(&listed);

		if (listed_first == first && same_name(rest, listed))
			return position;
		if (!*end)
			break;
		names = end + 1;
	}
	return 0;
}

bool is_url(struct span text)
{
	if (!text.len)
		return false;
	return *text.at == '/' || memmem(text.at, MIN(text.len, 12), "://", 3);
}
