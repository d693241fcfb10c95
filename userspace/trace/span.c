// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Numbers and names in pieces of text; see span.h. */
#include <string.h>

#include "span.h"

struct excerpt shown(struct span span)
{
	struct excerpt excerpt = {};
	const size_t most = sizeof(excerpt.text) - sizeof("...");

	memcpy(excerpt.text, span.at, span.len < most ? span.len : most);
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
	const struct span before = { rest->at, found ? (size_t)(found - rest->at) : rest->len };

	*rest = (struct span){ rest->at + before.len + !!found, rest->len - before.len - !!found };
	return before;
}

struct span take_word(struct span *rest)
{
	struct span word;

	*rest = span_trim(*rest);
	word = (struct span){ rest->at, 0 };
	while (word.len < rest->len && !is_blank(word.at[word.len]))
		word.len++;
	*rest = (struct span){ rest->at + word.len, rest->len - word.len };
	return word;
}

struct span after_last(struct span span, char mark)
{
	const char *found = memrchr(span.at, mark, span.len);

	return found ? (struct span){ found + 1, span.at + span.len - found - 1 } : span;
}

bool take_prefix(struct span *rest, const char *prefix)
{
	const size_t len = strlen(prefix);

	if (rest->len < len || memcmp(rest->at, prefix, len) != 0)
		return false;
	*rest = (struct span){ rest->at + len, rest->len - len };
	return true;
}

bool span_equal(struct span a, struct span b)
{
	return a.len == b.len && !memcmp(a.at, b.at, a.len);
}

bool span_number(struct span span, uint64_t *number)
{
	uint64_t value = 0;

	if (span.len > 2 && !memcmp(span.at + span.len - 2, ".0", 2))
		span.len -= 2;
	for (size_t i = 0; i < span.len; i++) {
		const unsigned int digit = span.at[i] - '0';

		if (digit > 9 || __builtin_mul_overflow(value, 10, &value) ||
		    __builtin_add_overflow(value, digit, &value))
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

/* Takes the next character that counts off a name, in lower case; 0 at the end. */
static int next_letter(struct span *name)
{
	while (name->len) {
		const unsigned char c = *name->at++;

		name->len--;
		if (c != ' ' && c != '-' && c != '_')
			return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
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

unsigned int name_place(struct span name, const char *names)
{
	struct span rest = name;
	const int first = next_letter(&rest);

	for (unsigned int place = 1; *names; place++) {
		const char *end = strchrnul(names, ',');
		struct span start = { names, end - names };

		if (next_letter(&start) == first && same_name(rest, start))
			return place;
		names = *end ? end + 1 : end;
	}
	return 0;
}

bool is_url(struct span text)
{
	return text.len && (*text.at == '/' || memmem(text.at, text.len < 12 ? text.len : 12, "://", 3));
}
