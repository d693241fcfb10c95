// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * What memcached's watch prints: pairs of name=value.
 *
 * A store first looks its key up, and memcached logs that as a get. So each get is held back
 * until the next line shows whether it was a client's.
 */
#include <ctype.h>
#include <stdlib.h>

#include "log.h"

enum { TS, TYPE, KEY, STATUS, CMD, TTL, SIZE, CFD, SKIPPED, NR_FIELDS };

static const char *const names[NR_FIELDS] = {
	"ts=", "type=", "key=", "status=", "cmd=", "ttl=", "size=", "cfd=", "skipped=",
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

static struct span decode_key(struct log *log, struct span text)
{
	const size_t from = log->used;

	for (size_t i = 0; i < text.len; i++) {
		char byte = text.at[i];

		if (byte == '%' && i + 2 < text.len && isxdigit((unsigned char)text.at[i + 1]) &&
		    isxdigit((unsigned char)text.at[i + 2])) {
			byte = (char)strtol((char[]){ text.at[i + 1], text.at[i + 2], 0 }, NULL, 16);
			i += 2;
		}
		log->keys[log->used++] = byte;
	}
	return (struct span){ log->keys + from, log->used - from };
}

static int read_item(struct log *log, const struct span *fields, struct record record)
{
	const bool get = span_equal(fields[TYPE], span_of("item_get"));
	const bool store = span_equal(fields[TYPE], span_of("item_store"));
	struct held *held = (struct held *)&log->own;
	uint64_t connection = 0;

	if (!get && !store && !span_equal(fields[TYPE], span_of("deleted")))
		return SKIP_COMMAND;
	record.key = decode_key(log, fields[KEY]);
	if (!record.key.len || record.key.len > MFU_KEY_MAX)
		return SKIP_BROKEN;
	record.key_size = record.key.len;
	span_number(fields[SIZE], &record.size);
	if (span_number(fields[CFD], &connection) && !get && held->get.count && connection == held->connection &&
	    span_equal(record.key, held->get.key) && record.time - held->get.time < LOOKUP_NS)
		held->get.count = 0;
	release_get(log);
	if (get) {
		held->get = record;
		held->get.key.at = memcpy(held->key, record.key.at, record.key.len);
		held->connection = connection;
		return LINE_READ;
	}
	if (store && fields[STATUS].len && !span_equal(fields[STATUS], span_of("stored")))
		return SKIP_COMMAND;
	record.op = store ? REQUEST_WRITE : REQUEST_DELETE;
	record.keeps_ttl = name_among(fields[CMD], "append,prepend");
	record.ttl_ms = lifetime_ms(fields[TTL]);
	/* A lifetime that is negative is printed as unsigned. */
	if (record.ttl_ms > INT32_MAX * 1000ULL)
		record.op = REQUEST_DELETE;
	*log_add(log, record.key) = record;
	return LINE_READ;
}

/* What follows the point is microseconds, and memcached prints no zeros before them. */
static bool read_stamp(struct span text, uint64_t *ns)
{
	uint64_t microseconds;

	if (!read_seconds(take_until(&text, '.'), ns) || !span_number(text, &microseconds) || microseconds > 999999)
		return false;
	*ns += microseconds * 1000;
	return true;
}

static int parse_memcached(struct log *log, struct span line)
{
	struct record record = { .count = 1 };
	struct span fields[NR_FIELDS], word;

	if (span_equal(line, span_of("OK")))
		return LINE_SILENT;
	for (int i = 0; i < NR_FIELDS; i++)
		fields[i] = span_of("");
	while ((word = take_word(&line)).len)
		for (int i = 0; i < NR_FIELDS; i++)
			if (take_prefix(&word, names[i])) {
				fields[i] = word;
				break;
			}
	if (fields[SKIPPED].len)
		return SKIP_LOST;
	if (!fields[TYPE].len || !read_stamp(fields[TS], &record.time))
		return SKIP_BROKEN;
	return read_item(log, fields, record);
}

static const struct syntax syntax = { .parse = parse_memcached, .end = release_get };

const struct format memcached_format = {
	.name = "memcached",
	.options = TAKES(ENCODING),
	.probe = log_probe,
	LOG_FORMAT(syntax),
};
