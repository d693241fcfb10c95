/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Reading and writing the words and numbers of a command line. */
#ifndef TOKENS_H
#define TOKENS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The most that add_number() writes. */
#define NUMBER_LEN_MAX	20

struct text {
	const char *at;
	size_t len;
};

/* Takes the next word off @rest. The word is empty if there is none. */
struct text next_word(struct text *rest);
bool text_is(struct text text, const char *word);
bool parse_unsigned(struct text text, uint64_t max, uint64_t *number);
bool parse_signed(struct text text, int64_t *number);
/* Writes @number in decimal, and returns where it ends. */
char *add_number(char *to, uint64_t number);

#endif
