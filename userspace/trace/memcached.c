// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * What memcached's watch prints: pairs of name=value.
 *
 * A store first looks its key up, and memcached logs that as a get. So each get
 * is held back until the next line shows whether it was a client's.
 */
#include <ctype.h>
#include <stdlib.h>

#include "log.h"

enum { TS, TYPE, KEY, STATUS, CMD, TTL, SIZE, CFD, SKIPPED, NR_FIELDS };

static const char *const names[NR_FIELDS] = {
	"ts=", "type=", "key=", "status=", "cmd=", "ttl=", "size=", "cfd=",
	"skipped=",
};

/* A store follows its own lookup within this time, on the same connection. */
#define LOOKUP_NS	(SECOND / 10)

struct held {
	struct record get;	/* there is none while its count is 0 */
	uint64_t connection;
	char key[MFU_KEY_MAX];
};

static void release_get(struct log *log)
{
	struct held *held = (struct held *)&log->own;

	if (held->get.count) {
		held->get.key = log_key(log, log->used, held->get.key);
		*log_add(log, held->get.key) = held->get;
	}
	held->get.count = 0;
}

/* Whether @text starts with a percent sign and two hexadecimal digits. */
static bool starts_with_escape(struct span text)
{
	return text.len > 2 && text.at[0] == '%' &&
	       isxdigit((unsigned char)text.at[1]) &&
	       isxdigit((unsigned char)text.at[2]);
}

static struct span decode_key(struct log *log, struct span text)
{
	const size_t from = log->used;

	while (text.len) {
		if (starts_with_escape(text)) {
			const char digits[] = { text.at[1], text.at[2], '\0' };

			log->keys[log->used++] = (char)strtol(digits, NULL, 16);
			span_advance(&text, 3);
		} else {
			log->keys[log->used++] = *text.at;
			span_advance(&text, 1);
		}
	}
	return (struct span){ log->keys + from, log->used - from };
}

/* Whether the held get is the lookup that memcached made for @change. */
static bool is_lookup_for(const struct held *held, const struct record *change,
			  uint64_t connection)
{
	if (!held->get.count || connection != held->connection)
		return false;
	return span_equal(change->key, held->get.key) &&
	       change->time - held->get.time < LOOKUP_NS;
}

static int read_item(struct log *log, const struct span *fields,
		     struct record record)
{
	const bool get = span_is(fields[TYPE], "item_get");
	const bool store = span_is(fields[TYPE], "item_store");
	struct held *held = (struct held *)&log->own;
	uint64_t connection = 0;
	bool has_connection;

	if (!get && !store && !span_is(fields[TYPE], "deleted"))
		return SKIP_COMMAND;
	record.key = decode_key(log, fields[KEY]);
	if (!record.key.len || record.key.len > MFU_KEY_MAX)
		return SKIP_BROKEN;
	record.key_size = record.key.len;
	span_number(fields[SIZE], &record.size);
	has_connection = span_number(fields[CFD], &connection);
	if (has_connection && !get && is_lookup_for(held, &record, connection))
		held->get.count = 0;
	release_get(log);
	if (get) {
		held->get = record;
		memcpy(held->key, record.key.at, record.key.len);
		held->get.key.at = held->key;
		held->connection = connection;
		return LINE_READ;
	}
	if (store && fields[STATUS].len && !span_is(fields[STATUS], "stored"))
		return SKIP_COMMAND;
	if (store)
		record.op = REQUEST_WRITE;
	else
		record.op = REQUEST_DELETE;
	record.keeps_ttl = name_among(fields[CMD], "append,prepend");
	record.ttl_ms = lifetime_ms(fields[TTL]);
	/* A lifetime that is negative is printed as unsigned. */
	if (record.ttl_ms > INT32_MAX * 1000ULL)
		record.op = REQUEST_DELETE;
	*log_add(log, record.key) = record;
	return LINE_READ;
}

/*
 * What follows the point is microseconds, and memcached prints no zeros before
 * them.
 */
static bool read_stamp(struct span text, uint64_t *ns)
{
	const struct span seconds = take_until(&text, '.');
	uint64_t microseconds;

	if (!read_seconds(seconds, ns))
		return false;
	if (!span_number(text, &microseconds))
		return false;
	if (microseconds > 999999)
		return false;
	*ns += microseconds * 1000;
	return true;
}

/* A field that the line lacks is left empty. */
static void split_fields(struct span line, struct span *fields)
{
	for (int i = 0; i < NR_FIELDS; i++)
		fields[i] = span_of("");
	while (line.len) {
		struct span word = take_word(&line);

		for (int i = 0; i < NR_FIELDS; i++) {
			if (take_prefix(&word, names[i])) {
				fields[i] = word;
				break;
			}
		}
	}
}

static int parse_memcached(struct log *log, struct span line)
{
	struct record record = { .count = 1 };
	struct span fields[NR_FIELDS];

	if (span_is(line, "OK"))
		return LINE_SILENT;
	split_fields(line, fields);
	if (fields[SKIPPED].len)
		return SKIP_LOST;
	if (!fields[TYPE].len)
		return SKIP_BROKEN;
	if (!read_stamp(fields[TS], &record.time))
		return SKIP_BROKEN;
	return read_item(log, fields, record);
}

static const struct syntax syntax = {
	.parse = parse_memcached,
	.end = release_get,
};

const struct format memcached_format = {
	.name = "memcached",
	.options = TAKES(ENCODING),
	.probe = log_probe,
	LOG_FORMAT(syntax),
};
