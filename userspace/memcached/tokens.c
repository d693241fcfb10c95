// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See tokens.h. */
#include <string.h>

#include "tokens.h"

struct text next_word(struct text *rest)
{
	const char *at = rest->at, *end = at + rest->len, *space;

	while (at < end && *at == ' ')
		at++;
	space = memchr(at, ' ', end - at) ?: end;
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

	if (!parse_unsigned((struct text){ text.at + negative, text.len - negative }, INT64_MAX, &size))
		return false;
	*number = negative ? -(int64_t)size : (int64_t)size;
	return true;
}

/* With printf() this would be a tenth of a get. */
char *add_number(char *to, uint64_t number)
{
	char digits[NUMBER_LEN_MAX], *at = digits + sizeof(digits);

	do
		*--at = (char)('0' + number % 10);
	while (number /= 10);
	return mempcpy(to, at, digits + sizeof(digits) - at);
}
