// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Lines with a quoted cell go through libcsv; the rest are cut where they lie.
 */
#include "row.h"

static void add_cell(struct row *row, struct span cell)
{
	if (!cell.len && row->delimiter == ' ')
		return;
	if (row->nr < ROW_CELLS_MAX)
		row->cells[row->nr] = cell;
	row->nr++;
}

static const char *cell_end(const char *at, const char *end, char delimiter)
{
	if (delimiter != ' ') {
		const char *found = memchr(at, delimiter, end - at);

		return found ?: end;
	}
	while (at < end && !is_blank(*at))
		at++;
	return at;
}

/* Returns false if a cell is quoted. */
static bool split_plain(struct row *row, struct span line, char delimiter)
{
	const char *const end = span_end(line);
	const char *at = line.at;

	row->nr = 0;
	row->delimiter = delimiter;
	while (at <= end) {
		const char *stop = cell_end(at, end, delimiter);
		const struct span cell = span_trim(span_between(at, stop));

		if (cell.len && *cell.at == '"')
			return false;
		add_cell(row, cell);
		at = stop + 1;
	}
	return true;
}

static void on_cell(void *bytes, size_t len, void *data)
{
	struct row *row = data;
	char *to = row->unquoted + row->used;

	if (len)
		memcpy(to, bytes, len);
	to[len] = row->delimiter;
	row->used += len + 1;
	add_cell(row, span_trim((struct span){ to, len }));
}

static void on_row(int last, void *data)
{
	((struct row *)data)->whole = true;
}

static void start_quoted(struct row *row)
{
	csv_free(&row->parser);
	csv_init(&row->parser, CSV_STRICT);
	/*
	 * libcsv would take a line feed for the delimiter; text holds no NUL.
	 */
	if (row->delimiter == NO_DELIMITER)
		csv_set_delim(&row->parser, 0);
	else
		csv_set_delim(&row->parser, row->delimiter);
	row->nr = 0;
	row->used = 0;
	row->whole = false;
}

static bool parse_quoted(struct row *row, struct span line)
{
	struct csv_parser *parser = &row->parser;
	size_t parsed;

	parsed = csv_parse(parser, line.at, line.len, on_cell, on_row, row);
	if (parsed != line.len)
		return false;
	return csv_parse(parser, "\n", 1, on_cell, on_row, row) == 1;
}

bool row_split(struct row *row, struct span line, char delimiter)
{
	if (split_plain(row, line, delimiter))
		return true;
	start_quoted(row);
	if (line.len <= TEXT_LINE_MAX) {
		const bool parsed = parse_quoted(row, line);

		if (parsed && row->whole)
			return true;
	}
	row->nr = 0;
	return false;
}

static void read_quoted(struct row *row, struct text *text, struct span line)
{
	const unsigned long first = text->line;
	size_t bytes = line.len;

	start_quoted(row);
	while (parse_quoted(row, line)) {
		if (row->whole)
			return;
		if (!text_raw_line(text, &line))
			break;
		bytes += line.len + 1;
		if (bytes > TEXT_LINE_MAX)
			break;
	}
	text->line = first;
	text_die(text,
		 "a quote is not closed, or amid a cell; double any quote within quotes");
}

bool row_read(struct row *row, struct text *text, char delimiter)
{
	struct span line;

	while (text_line(text, &line)) {
		if (!split_plain(row, line, delimiter))
			read_quoted(row, text, line);
		if (row->nr > ROW_CELLS_MAX)
			text_die(text,
				 "the row is over the limit of %d cells; drop some columns",
				 ROW_CELLS_MAX);
		if (row_filled(row))
			return true;
	}
	return false;
}

size_t row_filled(const struct row *row)
{
	size_t filled = 0;

	for (size_t i = 0; i < row_kept(row); i++)
		filled += row->cells[i].len > 0;
	return filled;
}

void row_free(struct row *row)
{
	csv_free(&row->parser);
}
