// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See request.h. The refusals are those that memcached 1.6 gives. */
#include <string.h>

#include "request.h"

#define UNKNOWN		"ERROR\r\n"
#define BAD_FORMAT	"CLIENT_ERROR bad command line format\r\n"
#define BAD_EXPIRY	"CLIENT_ERROR invalid exptime argument\r\n"
#define BAD_DELTA	"CLIENT_ERROR invalid numeric delta argument\r\n"
#define NO_META		"CLIENT_ERROR meta commands are not supported; use the classic text protocol\r\n"

/* More than any command but a get has. */
#define WORDS_MAX	7

/* Each command, and how many words may follow it, apart from noreply. */
static const struct {
	const char *name;
	unsigned int least, most;
} commands[] = {
	[GET] = { "get", 1, WORDS_MAX }, [GETS] = { "gets", 1, WORDS_MAX },
	[GAT] = { "gat", 2, WORDS_MAX }, [GATS] = { "gats", 2, WORDS_MAX },
	[SET] = { "set", 4, 4 }, [ADD] = { "add", 4, 4 }, [REPLACE] = { "replace", 4, 4 },
	[APPEND] = { "append", 4, 4 }, [PREPEND] = { "prepend", 4, 4 }, [CAS] = { "cas", 5, 5 },
	[DELETE] = { "delete", 1, 2 }, [INCR] = { "incr", 2, 2 }, [DECR] = { "decr", 2, 2 },
	[TOUCH] = { "touch", 2, 2 }, [FLUSH_ALL] = { "flush_all", 0, 1 }, [STATS] = { "stats", 0, WORDS_MAX },
	[VERSION] = { "version", 0, WORDS_MAX }, [VERBOSITY] = { "verbosity", 0, 1 },
	[QUIT] = { "quit", 0, WORDS_MAX },
};

#define NR_COMMANDS	(sizeof(commands) / sizeof(*commands))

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

static bool parse_expiry(struct text text, int64_t *expiry)
{
	const bool negative = text.len && *text.at == '-';
	uint64_t number;

	if (!parse_unsigned((struct text){ text.at + negative, text.len - negative }, INT64_MAX, &number))
		return false;
	*expiry = negative ? -(int64_t)number : (int64_t)number;
	return true;
}

static size_t find_command(struct text name)
{
	size_t nr = 0;

	while (nr < NR_COMMANDS && !text_is(name, commands[nr].name))
		nr++;
	return nr;
}

bool may_be_long(struct text start)
{
	const char *end = start.at + start.len;

	/* What has come of its last word must still be able to be a key. */
	return find_command(next_word(&start)) <= GATS &&
	       (start.len <= KEY_MAX + 1 || memchr(end - KEY_MAX - 2, ' ', KEY_MAX + 2));
}

static const char *parse_get(struct request *request, struct text rest)
{
	struct text key;

	if (request->command >= GAT && !parse_expiry(next_word(&rest), &request->expiry))
		return BAD_EXPIRY;
	request->key = rest;
	key = next_word(&rest);
	if (!key.len)
		return UNKNOWN;
	for (; key.len && rest.len + key.len > KEY_MAX; key = next_word(&rest))
		if (key.len > KEY_MAX)
			return BAD_FORMAT;
	return NULL;
}

static const char *parse_storage(struct request *request, const struct text *words)
{
	uint64_t flags;

	if (!parse_unsigned(words[1], UINT32_MAX, &flags) || !parse_expiry(words[2], &request->expiry) ||
	    !parse_unsigned(words[3], INT32_MAX - 2, &request->size) ||
	    (request->command == CAS && !parse_unsigned(words[4], UINT64_MAX, &request->number)))
		return BAD_FORMAT;
	request->flags = flags;
	return NULL;
}

static const char *parse_words(struct request *request, const struct text *words, unsigned int nr)
{
	request->key = words[0];
	if (request->command <= TOUCH && words[0].len > KEY_MAX)
		return BAD_FORMAT;
	switch (request->command) {
	case SET ... CAS:
		return parse_storage(request, words);
	case DELETE:
		return nr == 1 || text_is(words[1], "0") ? NULL : BAD_FORMAT;
	case INCR:
	case DECR:
		return parse_unsigned(words[1], UINT64_MAX, &request->number) ? NULL : BAD_DELTA;
	case TOUCH:
		return parse_expiry(words[1], &request->expiry) ? NULL : BAD_EXPIRY;
	case FLUSH_ALL:
		return !nr || parse_expiry(words[0], &request->expiry) ? NULL : BAD_EXPIRY;
	case VERBOSITY:
		return nr ? NULL : UNKNOWN;
	default:
		return NULL;
	}
}

/* After a meta set or a web request comes data, which must not be taken for commands. */
static struct request refuse_unknown(struct text name, struct text rest)
{
	const bool meta = name.len == 2 && name.at[0] == 'm';

	return (struct request){
		.error = meta ? NO_META : UNKNOWN,
		.hang_up = text_is(name, "ms") || memmem(rest.at, rest.len, " HTTP/", 6),
	};
}

struct request parse_request(struct text line)
{
	const struct text name = next_word(&line);
	const size_t found = find_command(name);
	struct request request = { .command = found };
	struct text words[WORDS_MAX];
	unsigned int nr = 0;

	if (found == NR_COMMANDS)
		return refuse_unknown(name, line);
	if (found <= GATS) {
		request.error = parse_get(&request, line);
		return request;
	}
	while (nr < WORDS_MAX && (words[nr] = next_word(&line)).len)
		nr++;
	request.noreply = commands[found].most < WORDS_MAX && nr > commands[found].least &&
			  text_is(words[nr - 1], "noreply");
	nr -= request.noreply;
	request.error = nr < commands[found].least || nr > commands[found].most ? UNKNOWN :
			parse_words(&request, words, nr);
	return request;
}
