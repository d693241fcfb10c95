// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * W3C extended logs, as of IIS and CloudFront, and Zeek's. Each "#Fields:" line
 * names the columns from there on.
 */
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
	if (take_prefix(line, "#Fields:"))
		return true;
	return take_prefix(line, "#fields\t");
}

static void read_fields(struct log *log, struct span line)
{
	struct fields *fields = (struct fields *)&log->own;
	struct http_columns http = {};

	if (!starts_fields(&line))
		return;
	*fields = (struct fields){};
	for (;;) {
		const struct span name = take_word(&line);

		if (!name.len)
			break;
		fields->width++;
		if (fields->width > ROW_CELLS_MAX)
			break;
		http_offer(&http, fields->width, name, NULL, 0);
		if (name_among(name, "date"))
			fields->places[DATE] = fields->width;
		else if (name_among(name, "time,ts"))
			fields->places[TIME] = fields->width;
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
	if (!places[HTTP_TARGET])
		return;
	for (int part = HTTP_TARGET; part <= HTTP_QUERY; part++) {
		struct excerpt name;

		if (!places[part] || places[part] > row->nr)
			continue;
		name = shown(row_cell(row, places[part]));
		if (part == HTTP_TARGET)
			describe(log->trace, ", key in %s", name.text);
		else
			describe(log->trace, " with %s", name.text);
	}
}

static bool read_date_and_time(const struct span *cells, uint64_t *time)
{
	struct excerpt date = { "1970-01-02" };
	char text[2 * sizeof(struct excerpt)];

	if (read_time(cells[TIME], time))
		return true;
	if (cells[DATE].len > 1)
		date = shown(cells[DATE]);
	sprintf(text, "%s %s", date.text, shown(cells[TIME]).text);
	return read_time(span_of(text), time);
}

static int parse_w3c(struct log *log, struct span line)
{
	const struct fields *fields = (struct fields *)&log->own;
	struct row *row = &log->trace->row;
	const char delimiter = span_contains(line, '\t') ? '\t' : ' ';
	struct span cells[NR_FIELDS];
	uint64_t time = 0;

	if (!fields->places[HTTP_TARGET])
		return SKIP_BROKEN;
	if (!row_split(row, line, delimiter))
		return SKIP_BROKEN;
	if (row->nr != fields->width || row->nr > ROW_CELLS_MAX)
		return SKIP_BROKEN;
	for (int i = 0; i < NR_FIELDS; i++)
		cells[i] = row_cell(row, fields->places[i]);
	if (wants_time(log->trace)) {
		const bool has_time = read_date_and_time(cells, &time);

		if (!has_time && log->trace->settings->timed)
			return SKIP_BROKEN;
	}
	return log_add_request(log, cells, time);
}

static const struct syntax syntax = {
	.parse = parse_w3c,
	.comment = read_fields,
	.start = w3c_start,
};

const struct format w3c_format = {
	.name = "w3c",
	.options = TAKES(ENCODING),
	.probe = log_probe,
	LOG_FORMAT(syntax),
};
