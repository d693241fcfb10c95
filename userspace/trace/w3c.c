// SPDX-License-Identifier: GPL-2.0 OR MIT
/* W3C extended logs, as of IIS and CloudFront, and Zeek's. Each "#Fields:" line names the columns from there on. */
#include <stdio.h>

#include "log.h"

enum { DATE = HTTP_PARTS, TIME, NR_FIELDS };

/* The places count from 1, and are 0 for a field that is absent. */
struct fields {
	size_t width, places[NR_FIELDS];
};

/* If the line names the fields, leaves only those names in it. */
static bool starts_fields(struct span *line)
{
	return take_prefix(line, "#Fields:") || take_prefix(line, "#fields\t");
}

static void read_fields(struct log *log, struct span line)
{
	struct fields *fields = (struct fields *)&log->own;
	struct http_columns http = {};
	struct span name;

	if (!starts_fields(&line))
		return;
	*fields = (struct fields){};
	while ((name = take_word(&line)).len && ++fields->width <= ROW_CELLS_MAX) {
		http_offer(&http, fields->width, name, NULL, 0);
		if (name_among(name, "date,time,ts"))
			fields->places[name_among(name, "date") ? DATE : TIME] = fields->width;
	}
	memcpy(fields->places, http.places, sizeof(http.places));
}

/* Names the parts of the key, by the first line of fields. */
static void w3c_start(struct log *log)
{
	const size_t *places = ((struct fields *)&log->own)->places;
	struct text ahead = text_ahead(&log->trace->text);
	struct row *row = &log->trace->row;
	struct span line = {};

	while (!places[HTTP_TARGET] && text_raw_line(&ahead, &line))
		if (text_skips(&ahead, &line))
			read_fields(log, span_trim(line));
	line = span_trim(line);
	starts_fields(&line);
	row_split(row, line, ' ');
	for (int part = HTTP_TARGET; part <= HTTP_QUERY; part++)
		if (places[HTTP_TARGET] && places[part] && places[part] <= row->nr)
			describe(log->trace, part ? " with %s" : ", key in %s", shown(row->cells[places[part] - 1]).text);
}

static bool read_moment(const struct span *cells, uint64_t *time)
{
	char text[2 * sizeof(struct excerpt)];

	sprintf(text, "%s %s", cells[DATE].len > 1 ? shown(cells[DATE]).text : "1970-01-02", shown(cells[TIME]).text);
	return read_time(cells[TIME], time) || read_time(span_of(text), time);
}

static int parse_w3c(struct log *log, struct span line)
{
	const struct fields *fields = (struct fields *)&log->own;
	struct row *row = &log->trace->row;
	struct span cells[NR_FIELDS];
	uint64_t time = 0;

	if (!fields->places[HTTP_TARGET] || !row_split(row, line, memchr(line.at, '\t', line.len) ? '\t' : ' ') ||
	    row->nr != fields->width || row->nr > ROW_CELLS_MAX)
		return SKIP_BROKEN;
	for (int i = 0; i < NR_FIELDS; i++)
		cells[i] = fields->places[i] ? row->cells[fields->places[i] - 1] : span_of("");
	if (wants_time(log->trace) && !read_moment(cells, &time) && log->trace->settings->timed)
		return SKIP_BROKEN;
	return log_add_request(log, cells, time);
}

static const struct syntax syntax = { .parse = parse_w3c, .comment = read_fields, .start = w3c_start };

const struct format w3c_format = {
	.name = "w3c",
	.options = TAKES(ENCODING),
	.probe = log_probe,
	LOG_FORMAT(syntax),
};
