// SPDX-License-Identifier: GPL-2.0 OR MIT
/* W3C extended logs, as of IIS and CloudFront. Each "#Fields:" line names the columns from there on. */
#include <stdio.h>

#include "log.h"

enum { STEM, QUERY, METHOD, BYTES, DATE, TIME, NR_FIELDS };

static const char *const names[NR_FIELDS] = {
	"csuristem,csuri", "csuriquery", "csmethod", "scbytes", "date", "time",
};

/* The places count from 1, and are 0 for a field that is absent. */
struct fields {
	size_t width, places[NR_FIELDS];
};

static void read_fields(struct log *log, struct span line)
{
	struct fields *fields = (struct fields *)&log->own;
	struct span name;

	if (!take_prefix(&line, "#Fields:"))
		return;
	*fields = (struct fields){};
	while ((name = take_word(&line)).len && ++fields->width <= ROW_CELLS_MAX)
		for (int i = 0; i < NR_FIELDS; i++)
			if (name_among(name, names[i]) && (!fields->places[i] || same_name(name, span_of("csuristem"))))
				fields->places[i] = fields->width;
}

static bool read_moment(const struct span *cells, uint64_t *time)
{
	char text[2 * sizeof(struct excerpt)];

	sprintf(text, "%s %s", cells[DATE].len ? shown(cells[DATE]).text : "1970-01-02", shown(cells[TIME]).text);
	return read_time(span_of(text), time);
}

static int parse_w3c(struct log *log, struct span line)
{
	const struct fields *fields = (struct fields *)&log->own;
	struct row *row = &log->trace->row;
	struct span cells[NR_FIELDS], key;
	struct record *record;
	uint64_t time = 0;
	int verdict;

	if (!fields->places[STEM] || !row_split(row, line, memchr(line.at, '\t', line.len) ? '\t' : ' ') ||
	    row->nr != fields->width)
		return SKIP_BROKEN;
	for (int i = 0; i < NR_FIELDS; i++) {
		cells[i] = fields->places[i] ? row->cells[fields->places[i] - 1] : span_of("");
		cells[i].len *= !span_equal(cells[i], span_of("-"));
	}
	verdict = fields->places[METHOD] ? judge_method(cells[METHOD]) : LINE_READ;
	if (verdict != LINE_READ)
		return verdict;
	if (!cells[STEM].len || (wants_time(log->trace) && !read_moment(cells, &time) && log->trace->settings->timed))
		return SKIP_BROKEN;
	key = log_key(log, 0, cells[STEM]);
	if (cells[QUERY].len) {
		/* Some servers write the mark themselves. */
		take_prefix(&cells[QUERY], "?");
		log_key(log, 0, span_of("?"));
		key = log_key(log, 0, cells[QUERY]);
	}
	record = log_add(log, key);
	record->time = time;
	span_number(cells[BYTES], &record->size);
	return LINE_READ;
}

static const struct syntax syntax = { .parse = parse_w3c, .comment = read_fields };

const struct format w3c_format = {
	.name = "w3c",
	.options = TAKES(ENCODING),
	.probe = log_probe,
	LOG_FORMAT(syntax),
};
