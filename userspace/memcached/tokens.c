// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Reading and writing the words and numbers of a command line. */
#include <string.h>

#include "tokens.h"

struct text next_word(struct text *rest)
{
	const char *end = rest->at + rest->len;
	const char *at = rest->at;
	const char *space;

	while (at < end && *at == ' ')
		at++;
	space = memchr(at, ' ', end - at);
	if (!space)
		space = end;
	*rest = (struct text){ space, end - space };
	return (struct text){ at, space - at };
}

bool text_is(struct text text, const char *word)
{
	return text.len == strlen(word) && !memcmp(text.at, word, text.len);
}

bool parse_unsigned(struct text text, uint64_t max, uint64_t *number)
{
	*number = 0;
	for (size_t i = 0; i < text.len; i++) {
		const unsigned int digit = (unsigned char)text.at[i] - '0';

		if (digit > 9 || digit > max || *number > (max - digit) / 10)
			return false;
		*number = *number * 10 + digit;
	}
	return text.len;
}

bool parse_signed(struct text text, int64_t *number)
{
	const bool negative = text.len && *text.at == '-';
	uint64_t size;

	if (negative) {
		text.at++;
		text.len--;
	}
	if (!parse_unsigned(text, INT64_MAX, &size))
		return false;
	*number = (int64_t)size;
	if (negative)
		*number = -*number;
	return true;
}

/* Formatting with printf() would take a tenth of the time of a get. */
char *add_number(char *to, uint64_t number)
{
	char digits[NUMBER_LEN_MAX];
	char *at = digits + sizeof(digits);

	do {
		*--at = (char)('0' + number % 10);
		number /= 10;
	} while (number);
	return mempcpy(to, at, digits + sizeof(digits) - at);
}
