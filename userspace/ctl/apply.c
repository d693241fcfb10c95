// SPDX-License-Identifier: GPL-2.0 OR MIT
/* mfuctl apply: the caches that a file declares, one on each line. */
#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <linux/mfu.h>

#include "commands.h"

#define DEFAULT_FILE	"/etc/mfu/caches.conf"
#define FILE_MAX	(1 << 20)
/* The module rounds the size of a table to whole pages. */
#define ROUNDING_MAX	(64 << 10)
#define WORDS_MAX	64
#define NAME_LETTERS	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-"

struct declaration {
	char *context;		/* its file and line, for messages */
	char *words[WORDS_MAX + 1];
	struct args args;
	struct mfu_stats wanted;	/* of a cache that the module has made from it */
	struct declaration *next;
};

/* The whole file as UTF-8, without a byte order mark. */
static char *read_text(const char *path)
{
	static char bytes[FILE_MAX + 1], converted[2 * FILE_MAX];
	FILE *file = strcmp(path, "-") != 0 ? fopen(path, "rb") : stdin;
	size_t len = file ? fread(bytes, 1, sizeof(bytes), file) : 0;
	char *text = bytes;

	if (!file || ferror(file))
		die("cannot read %s: %s", path, strerror(errno));
	fclose(file);
	if (len > FILE_MAX)
		die("%s is over 1 MiB, so it is not a list of caches", path);
	if (!memcmp(bytes, "\xff\xfe", 2) || !memcmp(bytes, "\xfe\xff", 2)) {
		iconv_t converter = iconv_open("UTF-8", "UTF-16");
		size_t room = sizeof(converted) - 1;
		char *to = converted;

		if ((intptr_t)converter == -1 || iconv(converter, &text, &len, &to, &room) == SIZE_MAX)
			die("%s cannot be read as UTF-16; save it as UTF-8", path);
		iconv_close(converter);
		text = converted;
		len = to - converted;
	}
	if (strlen(text) != len)
		die("%s has a NUL byte, so it is not text; save it as UTF-8", path);
	return text + (strncmp(text, "\xef\xbb\xbf", 3) ? 0 : 3);
}

/* Splits a line in place, and drops its comment and any quotes. Returns one more than the number of words. */
static int split_words(char *line, char **words)
{
	char *to = line, quote = 0;
	bool in_word = false;
	int nr = 1;

	words[0] = "create";
	for (; *line && (quote || *line != '#'); line++) {
		const bool blank = !quote && strchr(" \t\f\v", *line);

		if (!blank && !in_word && nr == WORDS_MAX)
			die("it has too many words");
		if (!blank && !in_word)
			words[nr++] = to;
		if (quote ? *line == quote : *line == '"' || *line == '\'')
			quote = quote ? 0 : *line;
		else if (!blank || in_word)
			*to++ = blank ? 0 : *line;
		in_word = !blank;
	}
	if (quote)
		die("a quote is not closed");
	*to = 0;
	return nr;
}

static void check(struct declaration *line, const struct declaration *earlier)
{
	const char *name = line->args.word[0];
	const uid_t owner = settings_of(&line->args).config.uid;

	if (!*name || strchr(".-", *name) || name[strspn(name, NAME_LETTERS)] || strlen(name) >= sizeof(line->wanted.name))
		die("'%s' is no name for a cache; one has up to 63 letters, digits, '_', '.' and '-'", name);
	for (; earlier != line; earlier = earlier->next)
		if (!strcmp(earlier->args.word[0], name))
			die("'%s' is already declared in %s", name, earlier->context);
	line->args.option[OPT_CACHE] = name;
	line->wanted.uid = owner == (uid_t)-1 ? geteuid() : owner;
}

static struct declaration *read_declarations(const char *path)
{
	struct declaration *first = NULL, **end = &first;
	char *text = read_text(path);

	for (size_t number = 1; *text; number++) {
		struct declaration *line = xcalloc(1, sizeof(*line));
		const size_t len = strcspn(text, "\r\n");
		char *next = text + len + (strncmp(text + len, "\r\n", 2) ? !!text[len] : 2);
		int nr;

		line->context = formatted("%s, line %zu", path, number);
		message_context = line->context;
		text[len] = 0;
		nr = split_words(text, line->words);
		text = next;
		if (nr > 1) {
			line->args = parse_declaration(nr, line->words);
			*end = line;
			end = &line->next;
			check(line, first);
		} else {
			message_context = NULL;
			free(line->context);
			free(line);
		}
	}
	return first;
}

/*
 * The module checks the settings, by making a private cache with them. There may be no room for a second
 * mapped table, so that is left out if the cache exists.
 */
static void try_settings(struct declaration *line)
{
	const uint64_t mapped = settings_of(&line->args).mapped;
	struct args args = line->args;
	struct mfu *trial = NULL;
	struct mfu_stats now;

	message_context = line->context;
	if (mapped && find_cache(args.word[0], &now))
		args.option[OPT_MAPPED] = "64K";
	create_cache(&args, &trial);
	line->wanted = read_stats(&args, trial);
	line->wanted.mapped = mapped;
	mfu_close(trial);
}

/* The module's parameters have set up "default", so what its line leaves out stays as it is. */
static bool is_declared(const struct declaration *line, enum option_id id)
{
	return line->args.option[id] || strcmp(line->args.word[0], "default") != 0;
}

static bool is_ours(const struct declaration *line, const struct mfu_stats *now)
{
	return now->uid == line->wanted.uid || !is_declared(line, OPT_OWNER);
}

/* Names each setting that differs and is fixed for the life of a cache. Returns whether there is one. */
static bool report_fixed(const struct declaration *line, const struct mfu_stats *now)
{
	const struct mfu_stats *wanted = &line->wanted;
	const bool differs[NR_OPTIONS] = {
		[OPT_SHARDS] = (wanted->shards_chosen || now->shards_chosen) && wanted->shards != now->shards,
		[OPT_POLICY] = strcmp(wanted->policy, now->policy) != 0,
		[OPT_MAPPED] = wanted->mapped > now->mapped ? wanted->mapped - now->mapped >= ROUNDING_MAX :
							      now->mapped - wanted->mapped >= ROUNDING_MAX,
		[OPT_READERS] = wanted->places != now->places,
		[OPT_MAX_VALUE] = wanted->max_value != now->max_value,
		[OPT_MODE] = wanted->mode != now->mode,
		[OPT_GROUP] = wanted->gid != now->gid,
	};
	bool any = false;

	for (int id = 0; id < NR_OPTIONS; id++) {
		if (!differs[id] || !is_declared(line, id))
			continue;
		note("'%s' has another --%s, which cannot change without replacing it; %s", now->name, option_name(id),
		     strcmp(now->name, "default") != 0 ? "destroy it, and apply again" : "see the module's parameters");
		any = true;
	}
	return any;
}

/* Returns the exit status. */
static int apply_line(const struct declaration *line)
{
	struct mfu_stats now;
	uint64_t capacity, max_bytes;
	struct mfu *cache;
	int err;

	if (!find_cache(line->args.word[0], &now)) {
		create_cache(&line->args, NULL);
		return 0;
	}
	if (!is_ours(line, &now)) {
		note("'%s' belongs to another user, %u, and is left alone; destroy it, or declare that --owner",
		     now.name, now.uid);
		return EXIT_ERROR;
	}
	capacity = is_declared(line, OPT_CAPACITY) ? line->wanted.capacity : now.capacity;
	max_bytes = is_declared(line, OPT_MAX_BYTES) ? line->wanted.max_bytes : now.max_bytes;
	if (capacity != now.capacity || max_bytes != now.max_bytes) {
		cache = open_cache(&line->args, O_WRONLY);
		err = mfu_resize(cache, &capacity, &max_bytes);
		mfu_close(cache);
		if (err)
			die_cache(now.name, "resize", err);
	}
	return report_fixed(line, &now);
}

static int print_if_persistent(const struct declaration *line)
{
	struct mfu_stats now;

	if (line->args.option[OPT_PERSIST] && find_cache(line->args.word[0], &now) && is_ours(line, &now))
		puts(now.name);
	return 0;
}

int cmd_apply(const struct args *args)
{
	struct declaration *line = read_declarations(args->nr ? args->word[0] : DEFAULT_FILE), *next;
	int worst = 0;

	for (next = line; next && !args->option[OPT_PERSIST]; next = next->next)
		try_settings(next);
	for (; line; line = next) {
		int status;

		message_context = line->context;
		status = args->option[OPT_PERSIST] ? print_if_persistent(line) : apply_line(line);
		worst = status > worst ? status : worst;
		message_context = NULL;
		next = line->next;
		free(line->context);
		free(line);
	}
	return worst;
}
