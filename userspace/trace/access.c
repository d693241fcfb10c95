// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Access logs: any line that holds a quoted request, such as "GET /a HTTP/1.1". The fields around the
 * request have no names, so the time, the size and the host are found by what they look like.
 */
#include "log.h"

/* So many fields are kept on each side of the request. Those after it start at this index. */
#define SIDE	32

/* The fields are without their quotes or brackets. Those that the line lacks are empty. */
struct line {
	struct span request, fields[2 * SIDE];
	size_t before;		/* how many stand before the request */
	size_t time;		/* the index of the time, or SIDE */
};

/* Takes what comes before the first @mark that no backslash escapes, and that mark. */
static struct span take_enclosed(struct span *rest, char mark)
{
	const char *start = rest->at;
	struct span piece;

	do
		piece = take_until(rest, mark);
	while (rest->len && piece.len && piece.at[piece.len - 1] == '\\');
	return (struct span){ start, piece.at + piece.len - start };
}

/*
 * A container's JSON and a spreadsheet put the whole line in a string, and escape its quotes with a
 * backslash or a second quote. Returns such a line as it was, in @room; or else @text.
 */
static struct span unwrap(struct span text, char *room)
{
	const char *escape = *text.at == '{' ? "\\\"" : "\"\"", *end = text.at + text.len;
	const char *at = *text.at == '{' || *text.at == '"' ? memmem(text.at + 1, text.len - 1, escape, 2) : NULL;
	size_t len = 0;

	at = at ? memrchr(text.at, '"', at - text.at) : NULL;
	if (!at || (*text.at == '"' && at != text.at))
		return text;
	for (at++; at < end; at++) {
		if (at + 1 < end && !memcmp(at, escape, 2))
			at++;
		else if (*at == '"')
			break;
		room[len++] = *at;
	}
	return (struct span){ room, len };
}

/* Splits @text around its first quoted request. */
static bool find_request(struct span text, struct span *before, struct span *request, struct span *after)
{
	struct span rest = text, method;

	for (take_until(&rest, '"'); rest.len; take_until(&rest, '"')) {
		*before = (struct span){ text.at, rest.at - text.at - 1 };
		*after = rest;
		*request = take_enclosed(after, '"');
		/* Some servers colour the request for a terminal. */
		while (take_prefix(request, "\033["))
			take_until(request, 'm');
		if (after->at != request->at + request->len && (!after->len || strchr(" \t,;|])", *after->at)) &&
		    split_request(&(struct span){ request->at, request->len }, &method))
			return true;
	}
	return false;
}

/* A proxy lists addresses, or times, with ", " between them. Such a list is one field, however long. */
static bool continues_list(struct span last, struct span field)
{
	return field.at - last.at > 2 && !memcmp(field.at - 2, ", ", 2) && (is_address(field) || span_is_number(field));
}

/* Returns how many fields it found, up to SIDE. HAProxy puts headers in braces, with bars between them. */
static size_t split_fields(struct span rest, struct span *fields)
{
	struct span headers = {};
	size_t nr = 0;

	while (nr < SIDE && (rest.len || headers.len)) {
		size_t len = 0;

		if (headers.len) {
			fields[nr++] = take_until(&headers, '|');
		} else if (take_prefix(&rest, "{")) {
			headers = take_until(&rest, '}');
		} else if (take_prefix(&rest, "[") || take_prefix(&rest, "\"")) {
			fields[nr++] = take_enclosed(&rest, rest.at[-1] == '[' ? ']' : '"');
		} else {
			while (len < rest.len && !strchr(" \t,;|=", rest.at[len]))
				len++;
			if (len && !(nr && continues_list(fields[nr - 1], (struct span){ rest.at, len })))
				fields[nr++] = (struct span){ rest.at, len };
			len += len < rest.len;
			rest = (struct span){ rest.at + len, rest.len - len };
		}
	}
	return nr;
}

static bool is_date(struct span field)
{
	return field.len > 15 && *field.at >= '0' && *field.at <= '9' &&
	       (field.at[2] == '/' || field.at[4] == '-') && memchr(field.at, ':', field.len);
}

/* With @fields false, this finds only the request. */
static bool split_line(struct log *log, struct span text, bool fields, struct line *line)
{
	struct span before, after, rest;

	if (!text.len || !find_request(unwrap(text, log->keys + MFU_KEY_MAX), &before, &line->request, &after))
		return false;
	if (!fields)
		return true;
	/* Several containers' logs have the container's name and a bar before each line. */
	rest = before;
	take_word(&rest);
	if (span_equal(take_word(&rest), span_of("|")) && !memchr(rest.at, '|', rest.len))
		before = rest;
	for (size_t i = 0; i < COUNT_OF(line->fields); i++)
		line->fields[i] = (struct span){ text.at, 0 };
	line->before = split_fields(before, line->fields);
	split_fields(after, line->fields + SIDE);
	line->time = SIDE;
	for (size_t i = 0; i < line->before; i++)
		line->time = is_date(line->fields[i]) ? i : line->time;
	return true;
}

static bool is_status(struct span field)
{
	return field.len == 3 && span_is_number(field);
}

/* An object store's line has the bucket, the time, three fields, and an operation such as REST.GET.OBJECT. */
static bool is_object_store(const struct line *line)
{
	return line->time && line->time + 4 < SIDE &&
	       take_prefix(&(struct span){ line->fields[line->time + 4].at, line->fields[line->time + 4].len }, "REST.");
}

/* The bytes sent follow the status, or else stand right before the request. */
static struct span bytes_of(const struct line *line)
{
	const struct span *fields = line->fields;

	if (is_status(fields[SIDE]))
		return fields[SIDE + 1 + is_object_store(line)];
	if (line->before && span_is_number(fields[line->before - 1]))
		return fields[line->before - 1];
	for (size_t i = line->time + 1; i + 1 < line->before; i++)
		if (is_status(fields[i]))
			return fields[i + 1];
	return span_of("");
}

/* Whether a name ends as a site's often does, and a user's such as first.last hardly ever. */
static bool has_usual_domain(struct span name)
{
	return name_among(after_last(take_until(&name, ':'), '.'), "com,org,net,edu,gov,io,uk,de,example,test,local,internal");
}

/* The value of a field, and its label as in host:a.example or host=a.example. A scheme or grep's file name is one too. */
static struct span value_at(const struct line *line, size_t index, struct span *label)
{
	const struct span *field = &line->fields[index];
	struct span value = *field;

	*label = take_until(&value, ':');
	if (index < SIDE)
		take_prefix(&value, "//");
	if (value.len && !span_is_number(value) && !is_address(*field))
		return span_bare(value);
	*label = index % SIDE && field->len && field[-1].at[field[-1].len] == '=' ? field[-1] : span_of("");
	return *field;
}

/* Whether a field stands right before a line of the common log format, as Apache's virtual host does. */
static bool precedes_client(const struct line *line, size_t index)
{
	return line->time < SIDE && index + 4 == line->time && is_address(line->fields[index + 1]);
}

/*
 * Whether a field looks like the name of the site. The common log format has the client's name third before
 * the time and the user's right before it, and syslog has the machine's before a tag that ends in a colon, or
 * third after a <priority>.
 */
static bool is_site(const struct line *line, size_t index, struct span value)
{
	const struct span *field = &line->fields[index];
	const size_t to_time = line->time < SIDE ? line->time - index : 0;

	if (is_object_store(line))
		return to_time == 1;
	if ((to_time == 3 && !is_address(field[1])) ||
	    (to_time == 1 && index > 1 && !is_address(field[-1]) && !has_usual_domain(value)))
		return false;
	if ((index + 1 < line->before && field[1].len && field[1].at[field[1].len - 1] == ':') ||
	    (index == 2 && field[-2].len && *field[-2].at == '<'))
		return false;
	return is_host_name(value, precedes_client(line, index));
}

/* The index of the host's field, plus 1; or 0. */
static size_t *host_place(struct log *log)
{
	return (size_t *)&log->own;
}

/* What the sample shows of a field. A host's label or usual place is the best sign, and values that vary the next. */
struct candidate {
	size_t votes;
	struct excerpt example;
	unsigned int merit;
};

static void vote(struct candidate *candidate, const struct line *line, size_t index)
{
	struct span label;
	const struct span value = value_at(line, index, &label);
	const bool labelled = part_named(label) == HTTP_HOST;

	if (!is_site(line, index, value) || (!labelled && names_other_object(label)))
		return;
	if (!candidate->votes++)
		candidate->example = shown(value);
	if (labelled || precedes_client(line, index))
		candidate->merit = 2;
	else if (!candidate->merit && strcmp(candidate->example.text, shown(value).text) != 0)
		candidate->merit = 1;
}

/* The host is the best field, or else the first, of those that look like a site in a third of the sample. */
static void access_start(struct log *log)
{
	const struct layout *layout = &log->trace->layout;
	struct candidate candidates[2 * SIDE] = {};
	size_t requests = 0, urls = 0, host = 0;
	struct line line;

	for (size_t nr = 0; nr < layout->nr; nr++) {
		if (!split_line(log, span_trim(layout->lines[nr]), true, &line))
			continue;
		requests++;
		take_word(&line.request);
		urls += *span_trim(line.request).at != '/';
		for (size_t i = 0; i < COUNT_OF(candidates); i++)
			vote(&candidates[i], &line, i);
	}
	for (size_t i = 0; requests && i < COUNT_OF(candidates); i++)
		if (3 * candidates[i].votes >= requests && (!host || candidates[i].merit > candidates[host - 1].merit))
			host = i + 1;
	*host_place(log) = host;
	describe(log->trace, ", key in the request's %s", 2 * urls > requests ? "URL (host, path and query)" : "path and query");
	if (host)
		describe(log->trace, " with the host (such as %s)", candidates[host - 1].example.text);
}

static int parse_access(struct log *log, struct span text)
{
	const struct trace_settings *settings = log->trace->settings;
	const bool timed = wants_time(log->trace);
	const size_t host = *host_place(log);
	struct span parts[HTTP_PARTS] = {};
	uint64_t time = 0;
	struct line line;

	if (!split_line(log, text, host || timed || settings->weighed, &line) ||
	    (timed && (line.time == SIDE || !read_time(line.fields[line.time], &time)) && settings->timed))
		return SKIP_BROKEN;
	parts[HTTP_TARGET] = line.request;
	if (host)
		parts[HTTP_HOST] = value_at(&line, host - 1, &(struct span){});
	if (settings->weighed)
		parts[HTTP_BYTES] = bytes_of(&line);
	return log_add_request(log, parts, time);
}

/* A table that has its requests in a column is better read by the names of its columns. */
static bool access_probe(struct trace *trace, const struct format *format)
{
	return !has_named_columns(&trace->layout) && log_probe(trace, format);
}

static const struct syntax syntax = { .parse = parse_access, .start = access_start };

const struct format access_format = {
	.name = "access",
	.options = TAKES(ENCODING),
	.probe = access_probe,
	LOG_FORMAT(syntax),
};
