// SPDX-License-Identifier: GPL-2.0 OR MIT
/* JSON lines: an object on each. Its members have the names that the columns of a table do. */
#include <json-c/json.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "choice.h"
#include "log.h"

#define PATHS_MAX	1024
/* The most members that are considered for the key, and how deep they may lie. */
#define MEMBERS_MAX	64
#define DEPTH_MAX	6
/* A list with one of these names holds the keys. */
#define LIST_NAMES	"keys,hashids,blockids,blockhashes"

/**
 * struct paths - the members that are read, with dots for nested ones
 * @key: those that make the key, with commas between them
 * @lists: the key is a list. A method beside it is that of the request that named those keys, and is ignored.
 * @http: the parts of a web request, or empty strings. With a target, these make the key.
 */
struct paths {
	char key[PATHS_MAX];
	bool lists;
	struct excerpt http[HTTP_PARTS];
};

/* NULL unless the text is one object. */
static struct json_object *parse_object(struct span line)
{
	struct json_tokener *tokener;
	struct json_object *object;

	if (!line.len || *line.at != '{')
		return NULL;
	tokener = need(json_tokener_new());
	object = json_tokener_parse_ex(tokener, line.at, (int)line.len);
	if (json_tokener_get_parse_end(tokener) != line.len) {
		json_object_put(object);
		object = NULL;
	}
	json_tokener_free(tokener);
	return object;
}

/* It lasts as long as the object. It is empty for a list, for null and for an empty object. */
static struct span text_of(struct json_object *object)
{
	if (json_object_is_type(object, json_type_string))
		return (struct span){ json_object_get_string(object), json_object_get_string_len(object) };
	if (!object || json_object_is_type(object, json_type_array) ||
	    (json_object_is_type(object, json_type_object) && !json_object_object_length(object)))
		return span_of("");
	return span_of(json_object_get_string(object));
}

/* Syslog and containers put their own words before a program's object, or put the object in a string. */
static struct json_object *parse_line(struct span line)
{
	const char *start = memchr(line.at, '{', line.len);
	struct json_object *object;

	if (!start || (start > line.at && !is_blank(start[-1])))
		return NULL;
	object = parse_object(span_trim((struct span){ start, line.at + line.len - start }));
	if (!object)
		return NULL;
	json_object_object_foreach(object, name, member) {
		struct json_object *inner = name_among(span_of(name), "log,message") ? parse_object(text_of(member)) : NULL;

		if (inner)
			json_object_object_add(object, name, inner);
	}
	return object;
}

/* Firewalls and browsers write headers as [{"name": "Host", "value": "a.example"}]. Returns a value, or NULL. */
static struct json_object *listed_value(struct json_object *list, struct span name)
{
	for (size_t i = 0; json_object_is_type(list, json_type_array) && i < json_object_array_length(list); i++) {
		const struct json_object *pair = json_object_array_get_idx(list, i);

		if (same_name(text_of(json_object_object_get(pair, "name")), name))
			return json_object_object_get(pair, "value");
	}
	return NULL;
}

/*
 * Follows @path, and leaves the object in which it ends in @holder. A member may have dots in its
 * own name, and the longest name that matches is taken.
 */
static struct json_object *follow(struct json_object **holder, struct span path)
{
	struct json_object *next;

	while (json_object_is_type(*holder, json_type_object)) {
		size_t taken = 0;

		next = NULL;
		json_object_object_foreach(*holder, name, member) {
			struct span rest = path;

			if (same_name(span_of(name), path))
				return member;
			if (take_prefix(&rest, name) && take_prefix(&rest, ".") && path.len - rest.len > taken) {
				next = member;
				taken = path.len - rest.len;
			}
		}
		*holder = next;
		path = (struct span){ path.at + taken, path.len - taken };
	}
	next = listed_value(*holder, path);
	*holder = NULL;
	return next;
}

/* The text of the member at @path. If that is a list, it gives element @index, and sets @length. */
static struct span element_at(struct json_object *object, struct span path, size_t index, size_t *length)
{
	struct json_object *member = path.len ? follow(&object, path) : NULL;

	if (!json_object_is_type(member, json_type_array))
		return text_of(member);
	*length = json_object_array_length(member);
	return text_of(json_object_array_get_idx(member, index));
}

static struct span at_path(struct json_object *object, const char *path)
{
	return element_at(object, span_of(path), 0, &(size_t){ 0 });
}

/* Where a line's members are looked for: at its top, and then beside its key. NULL ends the list. */
struct scope {
	struct json_object *objects[3];
};

static struct scope scope_of(const struct log *log, struct json_object *object)
{
	struct span paths = span_of(((const struct paths *)&log->own)->key);
	struct scope scope = { { object, object } };

	follow(&scope.objects[1], take_until(&paths, ','));
	if (scope.objects[1] == object)
		scope.objects[1] = NULL;
	return scope;
}

/* The member that the option names, or else the first with one of @names. */
static struct span member_among(struct scope scope, const char *names, const char *option)
{
	if (option)
		return at_path(scope.objects[0], option);
	for (size_t i = 0; scope.objects[i]; i++) {
		json_object_object_foreach(scope.objects[i], name, member)
			if (name_among(span_of(name), names))
				return text_of(member);
	}
	return span_of("");
}

/* Add a copy of @like for each key of the line. There are several if a member of the key is a list. */
static int add_keys(struct log *log, struct json_object *object, const struct record *like)
{
	const struct span all = span_of(((struct paths *)&log->own)->key);
	const bool single = !memchr(all.at, ',', all.len);
	size_t length = 1;

	for (size_t index = 0; index < length; index++) {
		struct span paths = all, key = { log->keys + log->used, 0 };
		struct record *record;

		if (log->used > sizeof(log->keys) - TEXT_LINE_MAX)
			return SKIP_LONG_KEY;
		for (bool first = true; paths.len; first = false) {
			const struct span part = element_at(object, take_until(&paths, ','), index, &length);

			if (!part.len)
				return length ? SKIP_BROKEN : LINE_SILENT;
			key.len = single ? log_key(log, log->used, part).len :
					   join_key(log->keys + log->used, key.len, part, first);
		}
		log->used += single ? 0 : MIN(key.len, MFU_KEY_MAX);
		record = log_add(log, key);
		*record = *like;
		record->key = key;
	}
	return LINE_READ;
}

static int read_object(struct log *log, struct json_object *object)
{
	const struct trace_settings *settings = log->trace->settings;
	const struct excerpt *paths = ((struct paths *)&log->own)->http;
	const struct scope scope = scope_of(log, object);
	struct record record = { .count = 1 };
	struct span parts[HTTP_PARTS];
	int verdict;

	for (int part = 0; part < HTTP_PARTS; part++)
		parts[part] = at_path(object, paths[part].text);
	/* These two may be left out of every line of the sample. */
	if (!*paths[HTTP_METHOD].text)
		parts[HTTP_METHOD] = member_among(scope, METHOD_NAMES, NULL);
	if (!*paths[HTTP_QUERY].text && !settings->option[TRACE_KEY_COLUMN])
		parts[HTTP_QUERY] = member_among(scope, QUERY_NAMES, NULL);
	if ((!((struct paths *)&log->own)->lists && is_other_method(parts[HTTP_METHOD])) ||
	    !read_any_operation(member_among(scope, OP_NAMES, NULL), &record))
		return SKIP_METHOD;
	if (wants_time(log->trace) && !read_time(member_among(scope, TIME_NAMES, NULL), &record.time) && settings->timed)
		return SKIP_BROKEN;
	if (settings->weighed &&
	    !span_number(member_among(scope, SIZE_NAMES, settings->option[TRACE_SIZE_COLUMN]), &record.size) &&
	    !settings->option[TRACE_SIZE_COLUMN])
		span_number(parts[HTTP_BYTES], &record.size);
	record.scan = name_among(member_among(scope, "scan", settings->option[TRACE_SCAN_COLUMN]), "1,true,yes");
	record.ttl_ms = lifetime_ms(member_among(scope, TTL_NAMES, NULL));
	if (!*paths[HTTP_TARGET].text)
		return add_keys(log, object, &record);
	verdict = http_key(parts, log->keys, &record.key);
	if (verdict == LINE_READ)
		*log_add(log, record.key) = record;
	return verdict;
}

static int parse_jsonl(struct log *log, struct span line)
{
	struct json_object *object = parse_line(line);
	const int verdict = object ? read_object(log, object) : SKIP_BROKEN;

	json_object_put(object);
	log->nr *= verdict == LINE_READ;
	return verdict;
}

/* The first lines, and the paths of the members that may be chosen. @nr_bare lines have nothing before the object. */
struct sample {
	struct json_object *objects[SAMPLE_LINES];
	struct excerpt paths[MEMBERS_MAX];
	size_t nr, nr_bare, nr_paths;
	bool lists;
};

static void add_path(struct sample *sample, const struct excerpt *path, struct span value)
{
	for (size_t i = 0; i < sample->nr_paths; i++)
		if (same_name(span_of(sample->paths[i].text), span_of(path->text)))
			return;
	if (sample->nr_paths < MEMBERS_MAX && (may_be_chosen(span_of(path->text), value) || name_among(span_of(path->text), LIST_NAMES)))
		sample->paths[sample->nr_paths++] = *path;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static void list_members(struct sample *sample, struct json_object *object, const char *parent, int depth)
{
	json_object_object_foreach(object, name, member) {
		const char *header = listed_value(member, span_of("host")) ? ".host" : "";
		struct excerpt path;

		if (snprintf(path.text, sizeof(path.text), "%s%s%s%s", parent, depth ? "." : "", name, header) >=
		    (int)sizeof(path.text) || strchr(name, ','))
			continue;
		if (!json_object_is_type(member, json_type_object) || name_among(span_of(name), QUERY_NAMES))
			add_path(sample, &path, text_of(member));
		if (json_object_is_type(member, json_type_object) && depth < DEPTH_MAX)
			list_members(sample, member, path.text, depth + 1);
	}
}

/* Fills @values with the member's values that are not empty, and returns how many there are. */
static size_t values_of(struct sample *sample, const char *path, struct span *values)
{
	size_t nr = 0, length = SIZE_MAX;

	for (size_t i = 0; i < sample->nr; i++) {
		values[nr] = element_at(sample->objects[i], span_of(path), 0, &length);
		nr += values[nr].len > 0;
	}
	sample->lists = length != SIZE_MAX;
	return nr;
}

static void take_sample(struct sample *sample, const struct layout *layout, struct choice *choice)
{
	struct span values[SAMPLE_LINES];

	for (size_t i = 0; i < layout->nr; i++) {
		sample->objects[sample->nr] = parse_line(layout->lines[i]);
		if (!sample->objects[sample->nr])
			continue;
		sample->nr_bare += *span_trim(layout->lines[i]).at == '{';
		list_members(sample, sample->objects[sample->nr++], "", 0);
	}
	for (size_t i = 0; i < sample->nr_paths; i++) {
		const struct span name = span_of(sample->paths[i].text);
		const size_t nr = values_of(sample, name.at, values);

		/* A key must be in most lines, but a query or a method need not. */
		if (2 * nr > sample->nr)
			choice_offer(choice, i + 1, sample->lists && name_among(name, LIST_NAMES) ? span_of("key") : name, values, nr);
		else if (!may_name_key(name))
			http_offer(&choice->http, i + 1, name, values, nr);
	}
	choice_settle(choice);
}

static void free_sample(const struct sample *sample)
{
	for (size_t i = 0; i < sample->nr; i++)
		json_object_put(sample->objects[i]);
}

/* Sets @paths from the user's choice, or else from ours. Returns whether the sample has a key there. */
static bool set_paths(struct paths *paths, struct sample *sample, const struct choice *choice, const char *given)
{
	struct span values[SAMPLE_LINES], rest;
	char *end = paths->key;
	size_t nr = 0;

	for (int part = given ? HTTP_METHOD : 0; part < HTTP_PARTS; part++)
		if (choice->http.places[part])
			paths->http[part] = sample->paths[choice->http.places[part] - 1];
	if (given)
		snprintf(paths->key, PATHS_MAX, "%s", given);
	for (size_t i = 0; !given && choice->key && i <= choice->nr_volumes; i++)
		end += sprintf(end, "%s%s", i ? "," : "", sample->paths[(i ? choice->volumes[i - 1] : choice->key) - 1].text);
	for (rest = span_of(paths->key); rest.len;) {
		char path[PATHS_MAX] = "";
		const struct span part = take_until(&rest, ',');

		nr = values_of(sample, memcpy(path, part.at, part.len), values);
		if (!nr)
			return false;
	}
	/* The user's column may hold whole requests, with their methods. */
	if (given && strlen(given) <= sizeof(struct excerpt) - sizeof("...") && !strchr(given, ',') && are_targets(values, nr))
		paths->http[HTTP_TARGET] = shown(span_of(given));
	paths->lists = sample->lists;
	if (paths->lists)
		*paths->http[HTTP_TARGET].text = '\0';
	return nr;
}

/* Containers and log shippers put each line of an access log in a string. A path beside it is that of the log's file. */
static bool wraps_access_log(struct trace *trace, const struct choice *choice)
{
	return !trace->settings->option[TRACE_KEY_COLUMN] && !(choice->key && choice->http.places[HTTP_METHOD]) &&
	       log_probe(trace, &access_format);
}

static void jsonl_start(struct log *log)
{
	struct trace *trace = log->trace;
	const char *given = trace->settings->option[TRACE_KEY_COLUMN];
	struct paths *paths = (struct paths *)&log->own;
	const struct span first = span_trim(trace->layout.lines[0]);
	bool timed = !trace->settings->timed, found;
	struct sample sample = {};
	struct choice choice = {};

	take_sample(&sample, &trace->layout, &choice);
	found = set_paths(paths, &sample, &choice, given);
	for (size_t i = 0; i < sample.nr; i++)
		timed |= member_among(scope_of(log, sample.objects[i]), TIME_NAMES, NULL).len > 0;
	free_sample(&sample);
	if (!found && first.len && *first.at == '[')
		die("%s is a JSON array, and not one object a line; convert it with jq -c '.[]'", trace->input.name);
	if (wraps_access_log(trace, &choice))
		die("%s holds lines of an access log in strings; give --format access, or --key-column", trace->input.name);
	if (choice.rival && !given)
		die("%s: the key may be any of %s,%s; give --key-column", trace->input.name,
		    sample.paths[choice.key - 1].text, sample.paths[choice.rival - 1].text);
	if (!found)
		die("%s: JSON lines with no member %s%s, as in '%s'; give --key-column, with dots for a nested one",
		    trace->input.name, given ? "" : "named as the key", given ?: "", shown(first).text);
	if (!timed)
		die("%s: no member is named as the time, such as 'time'; leave --ttl out", trace->input.name);
	describe(trace, ", key in %s%s", sample.lists ? "each element of " : "", paths->key);
	for (int part = HTTP_HOST; *paths->http[HTTP_TARGET].text && part <= HTTP_QUERY; part++)
		if (*paths->http[part].text)
			describe(trace, " with %s", paths->http[part].text);
	if (choice.http.doubtful_host && !given)
		describe(trace, DOUBTFUL_HOST, sample.paths[choice.http.doubtful_host - 1].text);
}

static bool jsonl_probe(struct trace *trace, const struct format *format)
{
	struct sample sample = {};
	struct choice choice = {};
	size_t nr;

	take_sample(&sample, &trace->layout, &choice);
	free_sample(&sample);
	/* An object after other words may be a table's last cell. */
	nr = choice.http.places[HTTP_TARGET] && !has_named_columns(&trace->layout) &&
	     !trace->settings->option[TRACE_KEY_COLUMN] ? sample.nr : sample.nr_bare;
	return nr && 3 * nr >= trace->layout.nr && !wraps_access_log(trace, &choice);
}

static const struct syntax syntax = { .parse = parse_jsonl, .start = jsonl_start };

const struct format jsonl_format = {
	.name = "jsonl",
	.suffixes = { ".jsonl", ".ndjson" },
	.options = TAKES(ENCODING) | COLUMN_OPTIONS,
	.probe = jsonl_probe,
	LOG_FORMAT(syntax),
};
