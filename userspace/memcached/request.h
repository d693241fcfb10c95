/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Reads one command line of memcached's text protocol. It knows nothing of caches or sockets. */
#ifndef REQUEST_H
#define REQUEST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define KEY_MAX		250

struct text {
	const char *at;
	size_t len;
};

enum command {
	GET, GETS, GAT, GATS,
	SET, ADD, REPLACE, APPEND, PREPEND, CAS,
	DELETE, INCR, DECR, TOUCH, FLUSH_ALL, STATS, VERSION, VERBOSITY, QUIT,
};

/**
 * struct request - a command line
 * @command: what it asks for
 * @key: its key; all keys of a get; or the argument of stats
 * @flags: the client's flags
 * @expiry: as it was sent; also the delay of flush_all
 * @size: of the data that follows a storage command
 * @number: the cas value, or what to add or subtract
 * @noreply: the client reads no answer
 * @error: the line to answer with if it is refused, or NULL
 * @hang_up: nothing more from this client can be understood
 */
struct request {
	enum command command;
	struct text key;
	uint32_t flags;
	int64_t expiry;
	uint64_t size, number;
	bool noreply;
	const char *error;
	bool hang_up;
};

/* @line lacks its end. The result points into it. */
struct request parse_request(struct text line);
/* Whether a line that starts so may be long, since it has any number of keys. */
bool may_be_long(struct text start);
/* Takes the next word off @rest. It is empty if there is none. */
struct text next_word(struct text *rest);
bool text_is(struct text text, const char *word);
bool parse_unsigned(struct text text, uint64_t max, uint64_t *number);

#endif
