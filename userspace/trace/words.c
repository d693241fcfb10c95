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
	{ "set,put,add,replace,cas,setlease,setex,psetex,setnx,getset,mset,msetnx", REQUEST_WRITE, false },
	{ "delete,del,unlink", REQUEST_DELETE, false },
	{ "getlease,gat,gats,mget,getex,getdel,getrange,hget,hmget,hgetall,hkeys,hvals", REQUEST_READ, false },
	{ "lrange,lindex,smembers,sismember,zrange,zrevrange,zrangebyscore,zscore", REQUEST_READ, false },
	{ "append,prepend,incr,decr,incrby,decrby,incrbyfloat,setrange", REQUEST_WRITE, true },
	{ "hset,hmset,hsetnx,hincrby,hdel,lpush,rpush,sadd,srem,zadd,zincrby,zrem", REQUEST_WRITE, true },
};

bool read_operation(struct span word, struct record *record)
{
	for (size_t i = 0; word.len > 2 && i < COUNT_OF(operations); i++) {
		if (name_among(word, operations[i].words)) {
			record->op = operations[i].op;
			record->keeps_ttl = operations[i].keeps_ttl;
			return true;
		}
	}
	return false;
}

bool read_any_operation(struct span word, struct record *record)
{
	/* Object stores write REST.GET.OBJECT. */
	if (take_prefix(&word, "REST."))
		word = take_until(&word, '.');
	return read_operation(word, record) || word.len < 3 || !name_among(word, OTHER_METHODS);
}

bool is_unknown(struct span cell)
{
	return !cell.len || name_among(cell, "na,n/a,#n/a,nan,null,none,unknown,?,\\n") ||
	       (take_prefix(&cell, "-") && (!cell.len || span_is_number(cell)));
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
	uint64_t ns = 0, unit = SECOND;

	if (!text->len || *text->at != '.')
		return 0;
	for (text->at++, text->len--; text->len && isdigit((unsigned char)*text->at); text->at++, text->len--) {
		unit /= 10;
		ns += (*text->at - '0') * unit;
	}
	return ns;
}

static bool read_decimal(struct span text, uint64_t *whole, uint64_t *fraction)
{
	const struct span digits = take_until(&text, '.');

	if (text.at > digits.at + digits.len)
		text = (struct span){ text.at - 1, text.len + 1 };
	*fraction = take_fraction(&text);
	return !text.len && span_number(digits, whole);
}

bool is_decimal(struct span cell)
{
	uint64_t whole, fraction;

	return read_decimal(cell, &whole, &fraction);
}

bool read_seconds(struct span text, uint64_t *ns)
{
	uint64_t whole, fraction;

	if (!read_decimal(text, &whole, &fraction) || whole >= INT64_MAX / SECOND)
		return false;
	*ns = whole * SECOND + fraction;
	return true;
}

static bool read_date(struct span text, uint64_t *ns)
{
	static const char *const forms[] = { "%d/%b/%Y:%T", "%d/%b/%Y %T", "%FT%T", "%F %T" };
	const struct excerpt copy = shown(text);

	for (size_t i = 0; i < COUNT_OF(forms); i++) {
		struct tm date = {}, zone = {};
		const char *end = strptime(copy.text, forms[i], &date);
		struct span rest = span_of(end ?: "");
		const uint64_t fraction = take_fraction(&rest);
		time_t seconds;

		if (!end || (rest.len && *(strptime(rest.at, " %z", &zone) ?: "?")))
			continue;
		seconds = timegm(&date) - zone.tm_gmtoff;
		*ns = seconds * SECOND + fraction;
		return seconds >= 0 && (uint64_t)seconds < INT64_MAX / SECOND;
	}
	return false;
}

bool read_time(struct span text, uint64_t *ns)
{
	uint64_t whole, fraction, unit = SECOND;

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

	return read_seconds(text, &ns) ? (ns + 999999) / 1000000 : 0;
}

/* A colon goes between the parts, and a backslash before each colon or backslash within one. */
size_t join_key(char *key, size_t len, struct span part, bool first)
{
	if (!first && len++ < MFU_KEY_MAX)
		key[len - 1] = ':';
	for (size_t i = 0; i < part.len; i++) {
		if ((part.at[i] == ':' || part.at[i] == '\\') && len++ < MFU_KEY_MAX)
			key[len - 1] = '\\';
		if (len++ < MFU_KEY_MAX)
			key[len - 1] = part.at[i];
	}
	return len;
}
