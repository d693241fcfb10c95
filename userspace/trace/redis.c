// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What Redis's MONITOR prints: seconds [database client] "COMMAND" "argument" and so on. */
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

/* Returns false at the end. A value that is cut off, as a long line's is, counts with what is there. */
static bool take_argument(struct span *rest, struct argument *argument)
{
	size_t i = 0;

	*rest = span_trim(*rest);
	if (!take_prefix(rest, "\""))
		return false;
	for (argument->len = 0; i < rest->len && rest->at[i] != '"'; argument->len++)
		i += rest->at[i] != '\\' ? 1 : i + 1 < rest->len && rest->at[i + 1] == 'x' ? 4 : 2;
	argument->text = (struct span){ rest->at, i < rest->len ? i : rest->len };
	*rest = (struct span){ rest->at + argument->text.len, rest->len - argument->text.len };
	take_prefix(rest, "\"");
	return true;
}

/* The next argument as a lifetime. One that is not above 0 ends at once. */
static uint64_t take_lifetime(struct span *rest, bool in_ms)
{
	struct argument argument;
	uint64_t number;

	if (!take_argument(rest, &argument) || !span_number(argument.text, &number) || !number)
		return 1;
	return in_ms || number > UINT32_MAX ? number : number * 1000;
}

/* What follows the key of a command that has only one. */
static void read_rest(struct span command, struct span rest, struct record *record)
{
	struct argument argument;

	if (name_among(command, "setex,psetex,expire,pexpire"))
		record->ttl_ms = take_lifetime(&rest, name_among(command, "psetex,pexpire"));
	if (record->op == REQUEST_WRITE && take_argument(&rest, &argument))
		record->size = argument.len;
	while (name_among(command, "set") && take_argument(&rest, &argument)) {
		if (name_among(argument.text, "ex,px"))
			record->ttl_ms = take_lifetime(&rest, name_among(argument.text, "px"));
		record->keeps_ttl |= name_among(argument.text, "keepttl");
	}
}

static int read_command(struct log *log, struct span database, struct span rest, struct record like)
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
	while ((many || !log->nr) && take_argument(&rest, &key)) {
		const size_t from = log->used;
		struct record *record = log_add(log, key.text);

		*record = like;
		log_key(log, from, database);
		log_key(log, from, span_of(":"));
		record->key = log_key(log, from, key.text);
		record->key_size = key.len;
		if (!many)
			read_rest(command.text, rest, record);
		else if (like.op == REQUEST_WRITE && take_argument(&rest, &value))
			record->size = value.len;
	}
	if (log->nr && name_among(command.text, "getdel")) {
		like.key = log->records[0].key;
		like.op = REQUEST_DELETE;
		*log_add(log, like.key) = like;
	}
	return log->nr ? LINE_READ : SKIP_BROKEN;
}

static int parse_redis(struct log *log, struct span line)
{
	struct record like = { .count = 1 };
	struct span database;
	const char *close;

	/* A capture from the socket has the protocol's plus before each line. */
	take_prefix(&line, "+");
	if (span_equal(line, span_of("OK")))
		return LINE_SILENT;
	if (!read_seconds(take_word(&line), &like.time) || !take_prefix(&line, " ["))
		return SKIP_BROKEN;
	database = take_word(&line);
	close = memmem(line.at, line.len, "] \"", 3);
	if (!close || !span_is_number(database) || database.len > DATABASE_MAX)
		return SKIP_BROKEN;
	return read_command(log, database, (struct span){ close + 1, line.at + line.len - close - 1 }, like);
}

static const struct syntax syntax = { .parse = parse_redis };

const struct format redis_format = {
	.name = "redis",
	.options = TAKES(ENCODING),
	.probe = log_probe,
	LOG_FORMAT(syntax),
};
