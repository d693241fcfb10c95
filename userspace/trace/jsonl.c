// SPDX-License-Identifier: GPL-2.0 OR MIT
/* JSON lines: an object on each. Its members have the names that the columns of a table do. */
#include <json-c/json.h>
#include <stdio.h>
#include <stdlib.h>

#include "log.h"

#define PATHS_MAX	1024

/* The paths of the key's parts, with commas between them. */
struct choice {
	char key[PATHS_MAX];
};

/* NULL unless the line is one object. */
static struct json_object *parse_object(struct span line)
{
	struct json_tokener *tokener;
	struct json_object *object;

	line = span_trim(line);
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

/* It lasts as long as the object. It is empty unless that is a string, a number or a truth value. */
static struct span text_of(struct json_object *object)
{
	if (json_object_is_type(object, json_type_string))
		return (struct span){ json_object_get_string(object), json_object_get_string_len(object) };
	if (!object || json_object_is_type(object, json_type_object) || json_object_is_type(object, json_type_array))
		return span_of("");
	return span_of(json_object_get_string(object));
}

/*
 * Follows @path, and leaves the object in which it ends in @holder. A member may have dots in its
 * own name, and the longest name that matches is taken.
 */
static struct span follow(struct json_object **holder, struct span path)
{
	while (json_object_is_type(*holder, json_type_object)) {
		struct json_object *next = NULL;
		size_t taken = 0;

		json_object_object_foreach(*holder, name, member) {
			struct span rest = path;

			if (same_name(span_of(name), path))
				return text_of(member);
			if (take_prefix(&rest, name) && take_prefix(&rest, ".") && path.len - rest.len > taken) {
				next = member;
				taken = path.len - rest.len;
			}
		}
		*holder = next;
		path = (struct span){ path.at + taken, path.len - taken };
	}
	*holder = NULL;
	return span_of("");
}

static struct span at_path(struct json_object *object, struct span path)
{
	return follow(&object, path);
}

/* Where a line's members are looked for: at its top, and then beside its key. NULL ends the list. */
struct scope {
	struct json_object *objects[3];
};

static struct scope scope_of(const struct log *log, struct json_object *object)
{
	struct span paths = span_of(((const struct choice *)&log->own)->key);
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
		return at_path(scope.objects[0], span_of(option));
	for (size_t i = 0; scope.objects[i]; i++) {
		json_object_object_foreach(scope.objects[i], name, member)
			if (name_among(span_of(name), names))
				return text_of(member);
	}
	return span_of("");
}

static bool read_key(struct log *log, struct json_object *object, struct span *key)
{
	struct span paths = span_of(((struct choice *)&log->own)->key);
	const bool single = !memchr(paths.at, ',', paths.len);

	*key = (struct span){ log->keys, 0 };
	for (bool first = true; paths.len; first = false) {
		const struct span part = at_path(object, take_until(&paths, ','));

		if (!part.len)
			return false;
		key->len = single ? log_key(log, 0, part).len : join_key(log->keys, key->len, part, first);
	}
	return true;
}

static int read_object(struct log *log, struct json_object *object)
{
	const struct trace_settings *settings = log->trace->settings;
	const struct scope scope = scope_of(log, object);
	struct record record = { .count = 1 };

	if (is_other_method(member_among(scope, METHOD_NAMES, NULL)))
		return SKIP_METHOD;
	if (!read_key(log, object, &record.key) ||
	    (wants_time(log->trace) && !read_time(member_among(scope, TIME_NAMES, NULL), &record.time) &&
	     settings->timed))
		return SKIP_BROKEN;
	read_operation(member_among(scope, OP_NAMES, NULL), &record);
	if (settings->weighed)
		span_number(member_among(scope, SIZE_NAMES, settings->option[TRACE_SIZE_COLUMN]), &record.size);
	record.scan = name_among(member_among(scope, "scan", settings->option[TRACE_SCAN_COLUMN]), "1,true,yes");
	record.ttl_ms = lifetime_ms(member_among(scope, TTL_NAMES, NULL));
	*log_add(log, record.key) = record;
	return LINE_READ;
}

static int parse_jsonl(struct log *log, struct span line)
{
	struct json_object *object = parse_object(line);
	const int verdict = object ? read_object(log, object) : SKIP_BROKEN;

	json_object_put(object);
	return verdict;
}

struct sample {
	struct json_object *objects[SAMPLE_LINES];
	size_t nr;
};

/* Whether it is in most of the sample; @serial is set if it only tells the lines apart. */
static bool is_common(const struct sample *sample, struct span path, bool *serial)
{
	struct span values[SAMPLE_LINES];
	size_t nr = 0;

	for (size_t i = 0; i < sample->nr; i++) {
		values[nr] = at_path(sample->objects[i], path);
		nr += values[nr].len > 0;
	}
	*serial = numbers_the_rows(path, values, nr);
	return 2 * nr > sample->nr;
}

/* Adds those of @names that are common to the list, and returns how many. */
static size_t list_common(const struct sample *sample, const char *names, bool serial_too, char *list)
{
	struct span rest = span_of(names);
	size_t nr = 0;
	bool serial;

	while (rest.len) {
		const struct span name = take_until(&rest, ',');

		if (is_common(sample, name, &serial) && (serial_too || !serial) && ++nr)
			sprintf(list + strlen(list), "%s%s", *list ? "," : "", shown(name).text);
	}
	return nr;
}

/* Returns how many members could be the key. */
static size_t choose_key(const struct sample *sample, char *key)
{
	const size_t nr = list_common(sample, "key", true, key) ?: list_common(sample, KEY_NAMES, false, key) ?:
			  list_common(sample, KEY_NAMES, true, key);

	if (nr == 1 && name_among(span_of(key), OFFSET_NAMES))
		list_common(sample, VOLUME_NAMES, true, key);
	return nr;
}

static void jsonl_start(struct log *log)
{
	struct trace *trace = log->trace;
	const char *given = trace->settings->option[TRACE_KEY_COLUMN];
	char *key = ((struct choice *)&log->own)->key;
	const struct span first = span_trim(trace->layout.lines[0]);
	struct sample sample = {};
	struct span found;
	size_t nr = 0;
	bool timed;

	for (size_t i = 0; i < trace->layout.nr; i++) {
		sample.objects[sample.nr] = parse_object(trace->layout.lines[i]);
		sample.nr += sample.objects[sample.nr] != NULL;
	}
	if (given)
		snprintf(key, PATHS_MAX, "%s", given);
	else
		nr = choose_key(&sample, key);
	timed = !trace->settings->timed;
	for (size_t i = 0; i < sample.nr; i++) {
		nr |= given && *given && read_key(log, sample.objects[i], &found);
		timed |= member_among(scope_of(log, sample.objects[i]), TIME_NAMES, NULL).len > 0;
		log->used = 0;
		json_object_put(sample.objects[i]);
	}
	if (!nr && first.len && *first.at == '[')
		die("%s is a JSON array, and not one object a line; convert it with jq -c '.[]'", trace->input.name);
	if (nr > 1)
		die("%s: the key may be any of %s; give --key-column", trace->input.name, key);
	if (!nr)
		die("%s: JSON lines with no member %s%s, as in '%s'; give --key-column, with dots for a nested one",
		    trace->input.name, given ? "" : "named as the key", given ?: "", shown(first).text);
	if (!timed)
		die("%s: no member is named as the time, such as 'time'; leave --ttl out", trace->input.name);
	describe(trace, ", key in %s", key);
}

static bool jsonl_probe(struct trace *trace, const struct format *format)
{
	size_t objects = 0;

	for (size_t i = 0; i < trace->layout.nr; i++) {
		struct json_object *object = parse_object(trace->layout.lines[i]);

		objects += object != NULL;
		json_object_put(object);
	}
	return objects && 3 * objects >= trace->layout.nr;
}

static const struct syntax syntax = { .parse = parse_jsonl, .start = jsonl_start };

const struct format jsonl_format = {
	.name = "jsonl",
	.suffixes = { ".jsonl", ".ndjson" },
	.options = TAKES(ENCODING) | COLUMN_OPTIONS,
	.probe = jsonl_probe,
	LOG_FORMAT(syntax),
};
