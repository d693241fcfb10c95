// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See http.h. */
#include <ctype.h>

#include "http.h"
#include "source.h"

#define CAPITALS		"ABCDEFGHIJKLMNOPQRSTUVWXYZ_-"
#define USUAL_METHODS		"get,head,post,put,delete"

/* These are believed only if the values fit. */
#define MACHINE_NAMES		"serveraddress,hostname,server"
#define WEAK_HOST_NAMES		"servername,domainname,domain,site," MACHINE_NAMES
#define WEAK_METHOD_NAMES	"type,action,operationname,apiname"

/* The names of each part, the best first, in lower case and without the prefixes below. */
static const char *const names[HTTP_PARTS] = {
	[HTTP_TARGET] = "requesturi,urloriginal,urlfull,request,requestline,url,uri,target,uristem,path,pathname,endpoint,resource",
	[HTTP_HOST] = "hostheader,authority,vhost,virtualhost,urldomain,originalhost,host," WEAK_HOST_NAMES ",ssitename",
	[HTTP_QUERY] = QUERY_NAMES,
	[HTTP_METHOD] = METHOD_NAMES "," WEAK_METHOD_NAMES,
	[HTTP_BYTES] = "bodybytessent,bytessent,sentbytes,scbytes,responsesize,responsebytes,edgeresponsebytes,responsebodybytes",
};

static const char *const prefixes[] = {
	"clientrequest", "request", "req", "http", "headers", "cs", "x", "forwarded", "uri", "url", "raw",
};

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
	const struct span last = after_last(name, '.');

	return consists_of(name, CAPITALS "abcdefghijklmnopqrstuvwxyz0123456789.") && (last.len < name.len || has_port || loosely) &&
	       last.len && islower(*last.at) && (!has_port || span_is_number(word));
}

/* A column that is just called "host" holds the client in many logs, and the machine that wrote them in others. */
static bool are_sites(const struct span *values, size_t nr)
{
	size_t named = 0, addresses = 0;

	for (size_t i = 0; i < nr; i++) {
		bool fresh = is_address(values[i]);

		for (size_t earlier = 0; fresh && earlier < i; earlier++)
			fresh = !span_equal(values[earlier], values[i]);
		addresses += fresh;
		named += is_host_name(values[i], false);
	}
	/* Scanners ask for a server by its address, but a server has few. */
	return addresses <= 2 && 4 * named > nr;
}

static bool starts_with_any(struct span word, const char *starts)
{
	for (struct span rest = span_of(starts); rest.len;) {
		const struct span start = take_until(&rest, ',');

		if (word.len >= start.len && !strncasecmp(word.at, start.at, start.len))
			return true;
	}
	return false;
}

bool names_other_object(struct span name)
{
	return starts_with_any(name, OTHER_OBJECTS);
}

bool is_method(struct span word)
{
	return consists_of(word, CAPITALS) && name_among(word, USUAL_METHODS "," OTHER_METHODS);
}

/* Whether most of @values start with a method; or, with @exactly, are just that. */
static bool are_methods(const struct span *values, size_t nr, bool exactly)
{
	size_t methods = 0;

	for (size_t i = 0; i < nr; i++)
		methods += exactly ? is_method(values[i]) : starts_with_any(values[i], USUAL_METHODS);
	return 2 * methods > nr;
}

static bool varies(const struct span *values, size_t nr)
{
	while (nr > 1 && span_equal(values[0], values[nr - 1]))
		nr--;
	return nr > 1;
}

static void consider(struct http_columns *columns, enum http_part part, size_t place, unsigned int rank)
{
	if (!columns->places[part] || rank < columns->ranks[part]) {
		columns->places[part] = place;
		columns->ranks[part] = rank;
	}
}

int http_offer(struct http_columns *columns, size_t place, struct span name, const struct span *values, size_t nr)
{
	if (are_methods(values, nr, true) && !name_among(after_last(name, '.'), OP_NAMES))
		consider(columns, HTTP_METHOD, place, HTTP_POOR_FIT);
	for (int part = 0; part < HTTP_PARTS; part++) {
		unsigned int rank = rank_of(name, names[part]);

		if (!rank)
			continue;
		if (values && part == HTTP_TARGET && !are_targets(values, nr)) {
			consider(columns, part, place, rank + HTTP_POOR_FIT);
			break;
		}
		if (values && (name_among(name, "host") || rank_of(name, WEAK_HOST_NAMES))) {
			if (!are_sites(values, nr)) {
				columns->doubtful_host = varies(values, nr) && !is_address(*values) ? place : columns->doubtful_host;
				break;
			}
			/* A name that never changes may be the machine's too, and adds nothing to the key. */
			rank += !varies(values, nr) || rank_of(name, MACHINE_NAMES) ? HTTP_POOR_FIT : 0;
		}
		if (values && rank_of(name, WEAK_METHOD_NAMES) && !are_methods(values, nr, false))
			break;
		/* A column of whole requests has the method, even if another has the better target. */
		if (part == HTTP_TARGET && are_methods(values, nr, false))
			consider(columns, HTTP_METHOD, place, HTTP_POOR_FIT);
		consider(columns, part, place, rank);
		return part;
	}
	return -1;
}

int part_named(struct span name)
{
	return http_offer(&(struct http_columns){}, 1, name, NULL, 0);
}

bool split_request(struct span *request, struct span *method)
{
	struct span target = *request;
	const struct span word = take_word(&target);
	const char *space;

	target = span_trim(target);
	if (!target.len || !isupper((unsigned char)*word.at) || !consists_of(word, CAPITALS))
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

/* A method of HTTP is in capitals. A column of methods may also have numbers, or calls such as GetObject or lookup. */
bool is_other_method(struct span text)
{
	const struct span word = text.len ? take_word(&text) : text;

	return !starts_with_any(word, "get,head,read,mget") &&
	       (consists_of(word, CAPITALS) || starts_with_any(word, OTHER_METHODS ",put,delete,set,list,create,update,watch"));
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
	if (is_given(parts[HTTP_HOST]) && is_url(target) && *target.at != '/') {
		/* The same log may have a whole URL for HTTP/2, and a path for HTTP/1. */
		take_until(&target, ':');
		take_prefix(&target, "//");
	} else if (is_given(parts[HTTP_HOST])) {
		len = append(room, append(room, len, parts[HTTP_HOST]), span_of(*target.at == '/' ? "" : "/"));
	}
	len = append(room, len, target);
	/* Some servers write the mark themselves. */
	if (query.len)
		take_prefix(&query, "?");
	if (is_given(query) && !memchr(target.at, '?', target.len))
		len = append(room, append(room, len, span_of("?")), query);
	*key = (struct span){ room, len };
	return len <= MFU_KEY_MAX ? SKIPS : SKIP_LONG_KEY;
}
