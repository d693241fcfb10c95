/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A command line: its options and their values. */
#ifndef ARGS_H
#define ARGS_H

#include <sys/types.h>

#include "util.h"

enum option_id {
#define OPTION(id, ...) OPT_##id,
#include "options.h"
#undef OPTION
	NR_OPTIONS
};

/**
 * struct args - a command line
 * @option: the value of each option; "" for a given flag, NULL if not given
 * @word: the arguments after the command's name
 * @nr: how many words
 */
struct args {
	const char *option[NR_OPTIONS];
	char *const *word;
	int nr;
};

const char *option_name(enum option_id id);
/* The name of the option's value, as the help shows it, or NULL for a flag. */
const char *option_takes(enum option_id id);
const char *option_help(enum option_id id);

/* The parsers end the program on bad input. */
uint64_t parse_limit(enum option_id id, const char *text);
/* Returns a number of bytes from 1 to 1G. */
size_t parse_size(enum option_id id, const char *text);
mode_t parse_mode(const char *text);
gid_t parse_group(const char *text);
/* Parses an option into @limit. Returns @limit, or NULL if it is not given. */
const uint64_t *limit_option(const struct args *args, enum option_id id, uint64_t *limit);
uint64_t parse_duration(enum option_id id, const char *text);
uint64_t duration_option(const struct args *args, enum option_id id, uint64_t otherwise);
/* Decodes word @nr into the bytes of a key, in place, and returns the length of the key. */
size_t key_argument(const struct args *args, int nr);

/* Whether @typed is a misspelling of @command, or another tool's name for it. */
bool may_mean(const char *typed, const char *command);

#endif
