// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See http.h. */
#include <ctype.h>

#include "http.h"
#include "source.h"

/* The names of each part, the best first, in lower case and without the prefixes below. */
static const char *const names[HTTP_PARTS] = {
	[HTTP_TARGET] = "requesturi,urloriginal,urlfull,request,requestline,url,uri,target,uristem,urlpath,uripath,path",
	[HTTP_HOST] = "hostheader,authority,vhost,virtualhost,urldomain,host,servername,domain,hostname,ssitename",
	[HTTP_QUERY] = QUERY_NAMES,
	[HTTP_METHOD] = METHOD_NAMES,
	[HTTP_BYTES] = "bodybytessent,bytessent,sentbytes,scbytes,responsesize,responsebytes,edgeresponsebytes,responsebodybytes",
};

static const char *const prefixes[] = { "clientrequest", "request", "req", "http", "headers", "cs", "x" };

/* What is nested in one of these is not of the request. */
#define OTHER_OBJECTS	"response,res,resp,upstream,backend,origin,referer,referrer,client,source,remote,user," \
			"agent,host,file,db,error,kubernetes"

static bool take_any_prefix(struct span *name)
{
	for (size_t i = 0; i < COUNT_OF(prefixes); i++)
		if (take_prefix(name, prefixes[i]))
			return true;
	return false;
}

/* 0 if the name is not in @list. A name with a prefix or a parent, such as http_host, is surer than a bare one. */
static unsigned int rank_of(struct span name, const char *list)
{
	for (bool bare = true; name.len; bare = false) {
		struct excerpt letters = shown(name);
		struct span rest = { letters.text, 0 };

		for (const char *at = letters.text; *at; at++)
			if (isalnum((unsigned char)*at))
				letters.text[rest.len++] = (char)tolower(*at);
		do {
			const unsigned int place = name_place(rest, list);

			if (place)
				return 2 * place + (bare && rest.at == letters.text);
		} while (take_any_prefix(&rest));
		if (name_among(take_until(&name, '.'), OTHER_OBJECTS))
			break;
	}
	return 0;
}

static bool is_absolute(struct span target)
{
	return target.len && *target.at != '/' && is_url(target);
}

bool are_targets(const struct span *values, size_t nr)
{
	size_t targets = 0;

	for (size_t i = 0; i < nr; i++) {
		struct span target = values[i], method;

		split_request(&target, &method);
		targets += is_url(target);
	}
	return 2 * targets > nr;
}

static bool consists_of(struct span word, const char *bytes)
{
	for (size_t i = 0; i < word.len; i++)
		if (!strchr(bytes, word.at[i]))
			return false;
	return word.len;
}

bool is_address(struct span word)
{
	const char *colon = memchr(word.at, ':', word.len);

	if (colon && memrchr(word.at, ':', word.len) != colon)
		return consists_of(word, "0123456789abcdef:.[]");
	return consists_of(word, "0123456789.:") && memchr(word.at, '.', word.len);
}

bool is_host_name(struct span word, bool loosely)
{
	const bool has_port = memchr(word.at, ':', word.len);
	const struct span name = take_until(&word, ':');
	const char *dot = memrchr(name.at, '.', name.len), *last = dot ? dot + 1 : name.at;

	return consists_of(name, "abcdefghijklmnopqrstuvwxyz0123456789.-_") && (dot || loosely) &&
	       last < name.at + name.len && islower(*last) && (!has_port || span_is_number(word));
}

/* A column that is just called "host" holds the client in many logs, and "hostname" the machine that wrote them. */
static bool are_sites(struct span name, const struct span *values, size_t nr)
{
	struct span first_address = {};
	size_t named = 0;

	for (size_t i = 0; i < nr; i++) {
		if (!is_address(values[i]))
			named += name_among(name, "host") || is_host_name(values[i], false);
		else if (!first_address.len)
			first_address = values[i];
		else if (!span_equal(first_address, values[i]))
			return false;
	}
	return named;
}

int http_offer(struct http_columns *columns, size_t place, struct span name, const struct span *values, size_t nr)
{
	for (int part = 0; part < HTTP_PARTS; part++) {
		const unsigned int rank = rank_of(name, names[part]);

		if (!rank || (values && part == HTTP_TARGET && !are_targets(values, nr)) ||
		    (values && name_among(name, "host,hostname") && !are_sites(name, values, nr)))
			continue;
		if (!columns->places[part] || rank < columns->ranks[part]) {
			columns->places[part] = place;
			columns->ranks[part] = rank;
		}
		return part;
	}
	return -1;
}

bool split_request(struct span *request, struct span *method)
{
	struct span target = *request;
	const struct span word = take_word(&target);
	const char *space;

	target = span_trim(target);
	if (!target.len || !isupper((unsigned char)*word.at) || !consists_of(word, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_-"))
		return false;
	/* A target may have spaces in it, and the oldest requests name no protocol. */
	space = memrchr(target.at, ' ', target.len);
	if (space && take_prefix(&(struct span){ space, target.at + target.len - space }, " HTTP/"))
		target.len = space - target.at;
	else if (!is_url(target) && !name_among(word, "get,head"))
		return false;
	*request = target;
	*method = word;
	return true;
}

/* A method may also be a number, or the name of a call such as GetObject. */
bool is_other_method(struct span word)
{
	static const char *const reads[] = { "get", "head", "read", "mget" };

	for (size_t i = 0; i < COUNT_OF(reads); i++)
		if (word.len >= strlen(reads[i]) && !strncasecmp(word.at, reads[i], strlen(reads[i])))
			return false;
	return word.len && !span_is_number(word);
}

static size_t append(char *room, size_t len, struct span part)
{
	if (len + part.len <= MFU_KEY_MAX)
		memcpy(room + len, part.at, part.len);
	return len + part.len;
}

static bool is_given(struct span part)
{
	return part.len > 1 || (part.len && *part.at != '-');
}

enum skip http_key(const struct span *parts, char *room, struct span *key)
{
	struct span target = parts[HTTP_TARGET], query = parts[HTTP_QUERY], method = parts[HTTP_METHOD];
	size_t len = 0;

	split_request(&target, &method);
	if (is_other_method(method))
		return SKIP_METHOD;
	if (!is_given(target))
		return SKIP_BROKEN;
	if (is_given(parts[HTTP_HOST]) && !is_absolute(target))
		len = append(room, len, parts[HTTP_HOST]);
	len = append(room, len, target);
	/* Some servers write the mark themselves. */
	if (query.len)
		take_prefix(&query, "?");
	if (is_given(query) && !memchr(target.at, '?', target.len))
		len = append(room, append(room, len, span_of("?")), query);
	*key = (struct span){ room, len };
	return len <= MFU_KEY_MAX ? SKIPS : SKIP_LONG_KEY;
}
