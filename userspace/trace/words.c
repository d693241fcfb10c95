// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See words.h. */
#include <ctype.h>
#include <stdlib.h>
#include <time.h>

#include "http.h"
#include "words.h"

/* The most usual come first. */
static const struct {
	const char *words;
	enum request_op op;
	bool keeps_ttl;
} operations[] = {
	{ "get,gets", REQUEST_READ, false },
	{ "set,put,add,replace,cas,setlease", REQUEST_WRITE, false },
	{ "setex,psetex,setnx,getset,mset,msetnx", REQUEST_WRITE, false },
	{ "delete,del,unlink", REQUEST_DELETE, false },
	{ "getlease,gat,gats,mget,getex,getdel,getrange", REQUEST_READ, false },
	{ "hget,hmget,hgetall,hkeys,hvals", REQUEST_READ, false },
	{ "lrange,lindex,smembers,sismember", REQUEST_READ, false },
	{ "zrange,zrevrange,zrangebyscore,zscore", REQUEST_READ, false },
	{ "append,prepend,incr,decr", REQUEST_WRITE, true },
	{ "incrby,decrby,incrbyfloat,setrange", REQUEST_WRITE, true },
	{ "hset,hmset,hsetnx,hincrby,hdel", REQUEST_WRITE, true },
	{ "lpush,rpush,sadd,srem,zadd,zincrby,zrem", REQUEST_WRITE, true },
};

bool read_operation(struct span word, struct record *record)
{
	if (word.len < 3)
		return false;
	for (size_t i = 0; i < COUNT_OF(operations); i++) {
		if (name_among(word, operations[i].words)) {
			record->op = operations[i].op;
			record->keeps_ttl = operations[i].keeps_ttl;
			return true;
		}
	}
	return false;
}

bool is_operation(struct span word)
{
	struct record unused;

	return read_operation(word, &unused);
}

bool read_any_operation(struct span word, struct record *record)
{
	/* Object stores write REST.GET.OBJECT. */
	if (take_prefix(&word, "REST."))
		word = take_until(&word, '.');
	if (read_operation(word, record))
		return true;
	return word.len < 3 || !name_among(word, OTHER_METHODS);
}

bool is_unknown(struct span cell)
{
	if (!cell.len)
		return true;
	if (name_among(cell, "na,n/a,#n/a,nan,null,none,unknown,?,\\n"))
		return true;
	if (!take_prefix(&cell, "-"))
		return false;
	return !cell.len || span_is_number(cell);
}

bool is_total_word(struct span cell)
{
	struct span word = take_until(&cell, ':');
	const struct span first = take_word(&word);

	return name_among(first, "total,totals,subtotal,sum,average,mean") ||
	       (name_among(first, "grand") && name_among(word, "total"));
}

/* The digits after a point, in nanoseconds. It takes them off @text. */
static uint64_t take_fraction(struct span *text)
{
	uint64_t ns = 0;
	uint64_t unit = SECOND;

	if (!text->len || *text->at != '.')
		return 0;
	span_advance(text, 1);
	while (text->len && isdigit((unsigned char)*text->at)) {
		unit /= 10;
		ns += (*text->at - '0') * unit;
		span_advance(text, 1);
	}
	return ns;
}

static bool read_decimal(struct span text, uint64_t *whole, uint64_t *fraction)
{
	const char *end = span_end(text);
	const struct span digits = take_until(&text, '.');
	struct span rest = span_between(span_end(digits), end);

	*fraction = take_fraction(&rest);
	if (rest.len)
		return false;
	return span_number(digits, whole);
}

bool is_decimal(struct span cell)
{
	uint64_t whole, fraction;

	return read_decimal(cell, &whole, &fraction);
}

bool read_seconds(struct span text, uint64_t *ns)
{
	uint64_t whole, fraction;

	if (!read_decimal(text, &whole, &fraction))
		return false;
	if (whole >= INT64_MAX / SECOND)
		return false;
	*ns = whole * SECOND + fraction;
	return true;
}

/* Reads a zone such as " +0100", which must be all of @text, into @zone. */
static bool read_zone(const char *text, struct tm *zone)
{
	const char *end = strptime(text, " %z", zone);

	return end && !*end;
}

static bool read_date(struct span text, uint64_t *ns)
{
	static const char *const forms[] = {
		"%d/%b/%Y:%T", "%d/%b/%Y %T", "%FT%T", "%F %T",
	};
	const struct excerpt copy = shown(text);

	for (size_t i = 0; i < COUNT_OF(forms); i++) {
		struct tm date = {};
		struct tm zone = {};
		const char *end = strptime(copy.text, forms[i], &date);
		uint64_t fraction;
		struct span rest;
		time_t seconds;

		if (!end)
			continue;
		rest = span_of(end);
		fraction = take_fraction(&rest);
		if (rest.len && !read_zone(rest.at, &zone))
			continue;
		seconds = timegm(&date) - zone.tm_gmtoff;
		*ns = seconds * SECOND + fraction;
		return seconds >= 0 && (uint64_t)seconds < INT64_MAX / SECOND;
	}
	return false;
}

bool read_time(struct span text, uint64_t *ns)
{
	uint64_t unit = SECOND;
	uint64_t whole, fraction;

	if (!read_decimal(text, &whole, &fraction))
		return read_date(text, ns);
	/* The year 2262 is the last that 63 bits of nanoseconds reach. */
	while (unit && whole >= INT64_MAX / unit)
		unit /= 1000;
	*ns = whole * unit + fraction * unit / SECOND;
	return unit;
}

uint64_t lifetime_ms(struct span text)
{
	uint64_t ns;

	if (!read_seconds(text, &ns))
		return 0;
	return (ns + 999999) / 1000000;
}

/* Returns the new length, which also counts the bytes that did not fit. */
static size_t append_byte(char *key, size_t len, char byte)
{
	if (len < MFU_KEY_MAX)
		key[len] = byte;
	return len + 1;
}

/*
 * A colon goes between the parts, and a backslash before each colon or
 * backslash within one.
 */
size_t join_key(char *key, size_t len, struct span part, bool first)
{
	if (!first)
		len = append_byte(key, len, ':');
	for (size_t i = 0; i < part.len; i++) {
		if (part.at[i] == ':' || part.at[i] == '\\')
			len = append_byte(key, len, '\\');
		len = append_byte(key, len, part.at[i]);
	}
	return len;
}
