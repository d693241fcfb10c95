// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * What Redis's MONITOR prints: seconds [database client] "COMMAND" "argument"
 * and so on.
 */
#include <sys/param.h>

#include "log.h"

/* The most digits of a database. Each key starts with its number. */
#define DATABASE_MAX	8

/**
 * struct argument - a word in quotes
 * @text: as it is written, which stands for just one string of bytes
 * @len: how many bytes that is
 */
struct argument {
	struct span text;
	size_t len;
};

/* How many characters from @at on stand for one byte: 1, or an escape's. */
static size_t written_length(struct span text, size_t at)
{
	if (text.at[at] != '\\')
		return 1;
	if (at + 1 < text.len && text.at[at + 1] == 'x')
		return 4;
	return 2;
}

/*
 * Returns false at the end. A value that is cut off, as a long line's is,
 * counts with what is there.
 */
static bool take_argument(struct span *rest, struct argument *argument)
{
	size_t i = 0;

	*rest = span_trim(*rest);
	if (!take_prefix(rest, "\""))
		return false;
	argument->len = 0;
	while (i < rest->len && rest->at[i] != '"') {
		i += written_length(*rest, i);
		argument->len++;
	}
	argument->text = (struct span){ rest->at, MIN(i, rest->len) };
	span_advance(rest, argument->text.len);
	take_prefix(rest, "\"");
	return true;
}

/* The next argument as a lifetime. One that is not above 0 ends at once. */
static uint64_t take_lifetime(struct span *rest, bool in_ms)
{
	struct argument argument;
	uint64_t number;

	if (!take_argument(rest, &argument))
		return 1;
	if (!span_number(argument.text, &number))
		return 1;
	if (!number)
		return 1;
	if (in_ms || number > UINT32_MAX)
		return number;
	return number * 1000;
}

/* Reads what follows the key of a command that has only one key. */
static void read_rest(struct span command, struct span rest,
		      struct record *record)
{
	struct argument argument;

	if (name_among(command, "setex,expire"))
		record->ttl_ms = take_lifetime(&rest, false);
	else if (name_among(command, "psetex,pexpire"))
		record->ttl_ms = take_lifetime(&rest, true);
	if (record->op == REQUEST_WRITE && take_argument(&rest, &argument))
		record->size = argument.len;
	if (!name_among(command, "set"))
		return;
	while (take_argument(&rest, &argument)) {
		if (name_among(argument.text, "ex"))
			record->ttl_ms = take_lifetime(&rest, false);
		else if (name_among(argument.text, "px"))
			record->ttl_ms = take_lifetime(&rest, true);
		else if (name_among(argument.text, "keepttl"))
			record->keeps_ttl = true;
	}
}

static int read_command(struct log *log, struct span database, struct span rest,
			struct record like)
{
	struct argument command, key, value;
	bool many;

	if (!take_argument(&rest, &command))
		return SKIP_BROKEN;
	if (name_among(command.text, "expire,pexpire,persist"))
		like.op = REQUEST_TOUCH;
	else if (!read_operation(command.text, &like))
		return SKIP_COMMAND;
	many = name_among(command.text, "mget,mset,msetnx,del,unlink");
	while (take_argument(&rest, &key)) {
		const size_t from = log->used;
		struct record *record = log_add(log, key.text);

		*record = like;
		log_key(log, from, database);
		log_key(log, from, span_of(":"));
		record->key = log_key(log, from, key.text);
		record->key_size = key.len;
		if (!many) {
			read_rest(command.text, rest, record);
			break;
		}
		if (like.op == REQUEST_WRITE && take_argument(&rest, &value))
			record->size = value.len;
	}
	if (!log->nr)
		return SKIP_BROKEN;
	if (name_among(command.text, "getdel")) {
		like.key = log->records[0].key;
		like.op = REQUEST_DELETE;
		*log_add(log, like.key) = like;
	}
	return LINE_READ;
}

static int parse_redis(struct log *log, struct span line)
{
	struct record like = { .count = 1 };
	struct span seconds, database, command;
	const char *close;

	/*
	 * A capture from the socket has the protocol's plus before each line.
	 */
	take_prefix(&line, "+");
	if (span_is(line, "OK"))
		return LINE_SILENT;
	seconds = take_word(&line);
	if (!read_seconds(seconds, &like.time))
		return SKIP_BROKEN;
	if (!take_prefix(&line, " ["))
		return SKIP_BROKEN;
	database = take_word(&line);
	close = memmem(line.at, line.len, "] \"", 3);
	if (!close || !span_is_number(database) || database.len > DATABASE_MAX)
		return SKIP_BROKEN;
	command = span_between(close + 1, span_end(line));
	return read_command(log, database, command, like);
}

static const struct syntax syntax = { .parse = parse_redis };

const struct format redis_format = {
	.name = "redis",
	.options = TAKES(ENCODING),
	.probe = log_probe,
	LOG_FORMAT(syntax),
};
