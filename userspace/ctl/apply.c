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
	struct mfu_stats wanted;	/* of a trial cache with these settings */
	struct declaration *next;
};

/* Returns the text in a static buffer, and updates @len. */
static char *utf16_to_utf8(const char *path, char *text, size_t *len)
{
	static char converted[2 * FILE_MAX];
	iconv_t converter = iconv_open("UTF-8", "UTF-16");
	size_t room = sizeof(converted) - 1;
	size_t result = SIZE_MAX;
	char *to = converted;

	if ((intptr_t)converter != -1)
		result = iconv(converter, &text, len, &to, &room);
	if (result == SIZE_MAX)
		die("%s cannot be read as UTF-16; save it as UTF-8", path);
	iconv_close(converter);
	*len = to - converted;
	return converted;
}

/* Returns the whole file as UTF-8, without a byte order mark. */
static char *read_text(const char *path)
{
	static char bytes[FILE_MAX + 1];
	FILE *file = stdin;
	char *text = bytes;
	size_t len = 0;

	if (strcmp(path, "-") != 0)
		file = fopen(path, "rb");
	if (file)
		len = fread(bytes, 1, sizeof(bytes), file);
	if (!file || ferror(file))
		die("cannot read %s: %s", path, strerror(errno));
	fclose(file);
	if (len > FILE_MAX)
		die("%s is over 1 MiB, so it is not a list of caches", path);
	if (!memcmp(bytes, "\xff\xfe", 2) || !memcmp(bytes, "\xfe\xff", 2))
		text = utf16_to_utf8(path, bytes, &len);
	if (strlen(text) != len)
		die("%s has a NUL byte, so it is not text; save it as UTF-8", path);
	if (!strncmp(text, "\xef\xbb\xbf", 3))
		text += 3;
	return text;
}

/*
 * Splits a line in place, and drops its comment and any quotes. Fills @words
 * like an argv, with "create" first, and returns the matching argc.
 */
static int split_words(char *line, char **words)
{
	bool in_word = false;
	char *to = line;
	char quote = 0;
	int nr = 1;

	words[0] = "create";
	for (; *line && (quote || *line != '#'); line++) {
		if (!quote && strchr(" \t\f\v", *line)) {
			if (in_word)
				*to++ = 0;
			in_word = false;
			continue;
		}
		if (!in_word) {
			if (nr == WORDS_MAX)
				die("it has too many words");
			words[nr++] = to;
			in_word = true;
		}
		if (*line == quote)
			quote = 0;
		else if (!quote && (*line == '"' || *line == '\''))
			quote = *line;
		else
			*to++ = *line;
	}
	if (quote)
		die("a quote is not closed");
	*to = 0;
	return nr;
}

static bool is_cache_name(const char *name, size_t size)
{
	const size_t len = strlen(name);

	if (!len || len >= size || *name == '.' || *name == '-')
		return false;
	return strspn(name, NAME_LETTERS) == len;
}

static void check_declaration(struct declaration *line,
			      const struct declaration *earlier)
{
	const char *name = line->args.word[0];
	const uid_t owner = settings_of(&line->args).config.uid;

	if (!is_cache_name(name, sizeof(line->wanted.name)))
		die("'%s' is no name for a cache; "
		    "one has up to 63 letters, digits, '_', '.' and '-'", name);
	for (; earlier != line; earlier = earlier->next)
		if (!strcmp(earlier->args.word[0], name))
			die("'%s' is already declared in %s", name, earlier->context);
	line->args.option[OPT_CACHE] = name;
	line->wanted.uid = owner;
	if (owner == (uid_t)-1)
		line->wanted.uid = geteuid();
}

/* Ends the first line of @text with a NUL, and returns the start of the next. */
static char *cut_line(char *text)
{
	char *end = text + strcspn(text, "\r\n");
	char *next = end;

	if (*next == '\r')
		next++;
	if (*next == '\n')
		next++;
	*end = 0;
	return next;
}

static struct declaration *read_declarations(const char *path)
{
	struct declaration *first = NULL;
	struct declaration **end = &first;
	char *text = read_text(path);

	for (size_t number = 1; *text; number++) {
		struct declaration *line = xcalloc(1, sizeof(*line));
		char *next = cut_line(text);
		int nr;

		line->context = formatted("%s, line %zu", path, number);
		message_context = line->context;
		nr = split_words(text, line->words);
		text = next;
		if (nr > 1) {
			line->args = parse_declaration(nr, line->words);
			*end = line;
			end = &line->next;
			check_declaration(line, first);
		} else {
			message_context = NULL;
			free(line->context);
			free(line);
		}
	}
	return first;
}

/*
 * Has the module check the settings, by making a private cache with them. If the
 * cache exists, there may be no room for a second mapped table of its size, so
 * the trial gets a small table.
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

static bool has_declared_owner(const struct declaration *line, const struct mfu_stats *now)
{
	return now->uid == line->wanted.uid || !is_declared(line, OPT_OWNER);
}

static uint64_t distance(uint64_t a, uint64_t b)
{
	if (a > b)
		return a - b;
	return b - a;
}

/*
 * Reports each setting that differs from its declaration and is fixed for the
 * life of a cache. Returns whether any does.
 */
static bool report_fixed_settings(const struct declaration *line,
				  const struct mfu_stats *now)
{
	const struct mfu_stats *wanted = &line->wanted;
	const bool shards_chosen = wanted->shards_chosen || now->shards_chosen;
	const bool differs[NR_OPTIONS] = {
		[OPT_SHARDS] = shards_chosen && wanted->shards != now->shards,
		[OPT_POLICY] = strcmp(wanted->policy, now->policy) != 0,
		[OPT_MAPPED] = distance(wanted->mapped, now->mapped) >= ROUNDING_MAX,
		[OPT_READERS] = wanted->places != now->places,
		[OPT_MAX_VALUE] = wanted->max_value != now->max_value,
		[OPT_MODE] = wanted->mode != now->mode,
		[OPT_GROUP] = wanted->gid != now->gid,
	};
	const char *cure = "destroy it, and apply again";
	bool any = false;

	if (!strcmp(now->name, "default"))
		cure = "see the module's parameters";
	for (int id = 0; id < NR_OPTIONS; id++) {
		if (!differs[id] || !is_declared(line, id))
			continue;
		note("'%s' has another --%s, which cannot change without replacing it; %s",
		     now->name, option_name(id), cure);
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
	if (now.stream) {
		note("'%s' is the name of a stream, which is left alone; "
		     "apply again once the stream has ended", now.name);
		return EXIT_ERROR;
	}
	if (!has_declared_owner(line, &now)) {
		note("'%s' belongs to another user, %u, and is left alone; "
		     "destroy it, or declare that --owner",
		     now.name, now.uid);
		return EXIT_ERROR;
	}
	capacity = now.capacity;
	if (is_declared(line, OPT_CAPACITY))
		capacity = line->wanted.capacity;
	max_bytes = now.max_bytes;
	if (is_declared(line, OPT_MAX_BYTES))
		max_bytes = line->wanted.max_bytes;
	if (capacity != now.capacity || max_bytes != now.max_bytes) {
		cache = open_cache(&line->args, O_WRONLY);
		err = mfu_resize(cache, &capacity, &max_bytes);
		mfu_close(cache);
		if (err)
			die_cache(now.name, "resize", err);
	}
	return report_fixed_settings(line, &now);
}

static void print_if_persistent(const struct declaration *line)
{
	struct mfu_stats now;

	if (!line->args.option[OPT_PERSIST])
		return;
	if (!find_cache(line->args.word[0], &now))
		return;
	if (!now.stream && has_declared_owner(line, &now))
		puts(now.name);
}

int cmd_apply(const struct args *args)
{
	const char *path = args->nr ? args->word[0] : DEFAULT_FILE;
	struct declaration *first = read_declarations(path);
	const bool only_print = args->option[OPT_PERSIST];
	struct declaration *line, *next;
	int worst = 0;

	if (!only_print) {
		for (line = first; line; line = line->next)
			try_settings(line);
	}
	for (line = first; line; line = next) {
		int status = 0;

		message_context = line->context;
		if (only_print)
			print_if_persistent(line);
		else
			status = apply_line(line);
		if (status > worst)
			worst = status;
		message_context = NULL;
		next = line->next;
		free(line->context);
		free(line);
	}
	return worst;
}
