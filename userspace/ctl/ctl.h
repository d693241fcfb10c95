/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What the commands of mfuctl share. */
#ifndef CTL_H
#define CTL_H

#include "libmfu.h"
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
 * @nr: how many
 */
struct args {
	const char *option[NR_OPTIONS];
	char *const *word;
	int nr;
};

enum { EXIT_MISS = 1 };

/* main.c */
const char *option_name(enum option_id id);

/* parse.c; these end the program on bad input */
uint64_t parse_number(const char *what, const char *text, uint64_t min, uint64_t max);
uint64_t parse_limit(enum option_id id, const char *text);
uint64_t parse_duration(enum option_id id, const char *text);

/* device.c */
const char *cache_name(const struct args *args);
struct mfu *open_cache(const struct args *args, int flags);
_Noreturn void die_cache(const char *name, const char *doing, int err);
struct mfu_stats read_stats(const struct args *args, struct mfu *cache);

/* snapshot.c */
struct snapshot {
	struct mfu_item *items;
	size_t nr;
};

bool next_item(const struct args *args, struct mfu_cursor *cursor, struct mfu_item *item);
struct mfu_cursor *open_cursor(const struct args *args, struct mfu *cache, unsigned int flags);
struct snapshot take_snapshot(const struct args *args, struct mfu *cache, unsigned int flags);
void free_snapshot(const struct snapshot *snapshot);

/* entries.c */
void print_entry(const void *key, size_t key_len, uint64_t count);

int cmd_put(const struct args *args);
int cmd_get(const struct args *args);
int cmd_peek(const struct args *args);
int cmd_freq(const struct args *args);
int cmd_del(const struct args *args);
int cmd_evict(const struct args *args);
int cmd_victim(const struct args *args);
int cmd_list(const struct args *args);
int cmd_clear(const struct args *args);
int cmd_create(const struct args *args);
int cmd_destroy(const struct args *args);
int cmd_resize(const struct args *args);
int cmd_caches(const struct args *args);
int cmd_stats(const struct args *args);
int cmd_buckets(const struct args *args);
int cmd_hot(const struct args *args);
int cmd_top(const struct args *args);
int cmd_record(const struct args *args);
int cmd_save(const struct args *args);
int cmd_restore(const struct args *args);
int cmd_replay(const struct args *args);

#endif
