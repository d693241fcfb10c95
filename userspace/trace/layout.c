// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The evidence, strongest first: a header that names the key's column; a
 * delimiter that nearly every line has; first lines that are unlike the rest.
 */
#include <stdio.h>
#include <sys/param.h>

#include "choice.h"
#include "layout.h"

/* So many lines of one shape make a first line of another suspect. */
#define PATTERN_LINES	3

enum answer { UNSAID, YES, NO };
enum shape { NUMBER, WORD, PHRASE };

struct search {
	struct layout *layout;
	struct row *row;
	const char *key_name;
	enum answer header;
	enum layout_hint hint;
	char delimiters[8];
};

struct label delimiter_name(char delimiter)
{
	struct label label;

	if (delimiter == '\t')
		strcpy(label.text, "tabs");
	else if (delimiter == ' ')
		strcpy(label.text, "spaces");
	else
		sprintf(label.text, "'%c'", delimiter);
	return label;
}

static enum shape shape_of(struct span cell)
{
	size_t digits = 0;
	size_t signs = 0;

	for (size_t i = 0; i < cell.len; i++) {
		digits += cell.at[i] >= '0' && cell.at[i] <= '9';
		signs += strchr("+-.", cell.at[i]) != NULL;
	}
	if (digits && digits + signs == cell.len)
		return NUMBER;
	if (span_contains(cell, ' '))
		return PHRASE;
	return WORD;
}

/*
 * Splits a line of the sample into the scratch row. Returns how many cells it
 * kept.
 */
static size_t split_sample_line(const struct search *search, size_t line,
			 char delimiter)
{
	row_split(search->row, search->layout->lines[line], delimiter);
	return row_kept(search->row);
}

/* The index of the first line of the sample that is too late for a header. */
static size_t header_limit(const struct layout *layout)
{
	return MIN(layout->nr, HEADER_LINES);
}

static bool has_shape(const struct row *row, enum shape shape)
{
	for (size_t i = 0; i < row_kept(row); i++)
		if (shape_of(row->cells[i]) == shape)
			return true;
	return false;
}

static bool names_key(const struct search *search, struct span cell)
{
	if (may_name_key(cell))
		return true;
	if (!search->key_name)
		return false;
	return same_name(cell, span_of(search->key_name)) ||
	       name_among(cell, search->key_name);
}

/* Whether any cell of the scratch row names the key. */
static bool row_names_key(const struct search *search)
{
	for (size_t i = 0; i < row_kept(search->row); i++)
		if (names_key(search, search->row->cells[i]))
			return true;
	return false;
}

/* How many lines from @from on have from @least to @most cells. */
static size_t count_rows(const struct search *search, size_t from,
			 char delimiter, size_t least, size_t most)
{
	size_t count = 0;

	for (size_t line = from; line < search->layout->nr; line++) {
		const size_t width = split_sample_line(search, line, delimiter);

		/* A line has no cells if a quoted cell goes on in the next. */
		if (!width || (width >= least && width <= most))
			count++;
	}
	return count;
}

/* Whether none of the lines before @end could be a row of data. */
static bool is_title(const struct search *search, size_t end, char delimiter,
		     size_t width)
{
	for (size_t line = search->layout->first; line < end; line++) {
		if (split_sample_line(search, line, delimiter) != width)
			continue;
		if (row_filled(search->row) == width &&
		    !has_shape(search->row, PHRASE) && delimiter != ' ')
			return false;
	}
	return true;
}

/*
 * Takes @line for the header, if it is one. If @alone, the rows below need not
 * agree with the header: they will be refused one by one.
 */
static bool try_header(const struct search *search, size_t line, char delimiter,
		       bool alone)
{
	struct layout *layout = search->layout;
	const size_t width = split_sample_line(search, line, delimiter);
	const size_t below = layout->nr - line - 1;
	size_t rows;

	if (width < 2 || !row_names_key(search))
		return false;
	if (has_shape(search->row, NUMBER))
		return false;
	if (!is_title(search, line, delimiter, width))
		return false;

	/* Spaces are in titles and keys too, so they need more support. */
	if (delimiter == ' ') {
		rows = count_rows(search, line + 1, ' ', width, width);
		if (rows * 4 < below * 3)
			return false;
	} else if (!alone) {
		rows = count_rows(search, line + 1, delimiter, 2,
				  ROW_CELLS_MAX);
		if (rows * 2 < below)
			return false;
	}

	layout->delimiter = delimiter;
	layout->width = width;
	layout->first = line;
	layout->header = true;
	layout->named = true;
	return true;
}

static bool find_named_columns(const struct search *search, bool alone)
{
	const struct layout *layout = search->layout;

	/*
	 * Spaces come last, so that a title with "key" in it does not beat a
	 * real header.
	 */
	for (const char *at = search->delimiters; *at; at++) {
		for (size_t line = layout->first; line < header_limit(layout); line++) {
			const bool is_first = line == layout->first;

			if (try_header(search, line, *at, alone && is_first))
				return true;
		}
	}
	return false;
}

static enum shape line_shape(const struct layout *layout, size_t line)
{
	return shape_of(span_bare(layout->lines[line]));
}

/* Whether the lines before @split are all wordier than any from @rest on. */
static bool are_wordier(const struct layout *layout, size_t split, size_t rest)
{
	enum shape above = PHRASE;
	enum shape below = NUMBER;

	for (size_t line = layout->first; line < split; line++)
		above = MIN(above, line_shape(layout, line));
	for (size_t line = rest; line < layout->nr; line++)
		below = MAX(below, line_shape(layout, line));
	if (above == PHRASE)
		return below < PHRASE || split < rest;
	return above > below;
}

static bool find_named_column(const struct search *search)
{
	struct layout *layout = search->layout;

	for (size_t line = layout->first; line < header_limit(layout); line++) {
		if (!names_key(search, span_bare(layout->lines[line])))
			continue;
		layout->unsure = search->header == UNSAID &&
				 !are_wordier(layout, line, line + 1);
		layout->first = line;
		layout->header = true;
		return true;
	}
	return false;
}

static void find_unnamed_column(const struct search *search)
{
	struct layout *layout = search->layout;

	layout->header = search->header == YES;
	for (size_t split = HEADER_LINES; split > layout->first; split--) {
		if (layout->nr < split + MAX(split, PATTERN_LINES) ||
		    !are_wordier(layout, split, split))
			continue;
		layout->unsure = search->header == UNSAID;
		layout->first = split - 1;
		return;
	}
}

/* Whether enough lines from @from on have two cells or more. */
static bool divides_most_lines(const struct search *search, size_t from,
			       char delimiter)
{
	const size_t rows = search->layout->nr - from;
	const size_t divided = count_rows(search, from, delimiter, 2, ~0U);

	if (search->hint == LAYOUT_TABLE)
		return divided * 2 > rows;
	return divided * 5 >= rows * 4;
}

/*
 * The usual number of cells in a row if @delimiter makes a table of the sample,
 * else 0.
 */
static size_t table_width(const struct search *search, char delimiter)
{
	const struct layout *layout = search->layout;
	const size_t title_max = MIN(layout->nr / 3, HEADER_LINES);
	const size_t from = MAX(layout->first, title_max);
	const size_t rows = layout->nr - from;
	size_t votes[ROW_CELLS_MAX + 1] = {};
	size_t width = 0;

	if (!divides_most_lines(search, from, delimiter))
		return 0;
	for (size_t line = from; line < layout->nr; line++) {
		const size_t cells = split_sample_line(search, line, delimiter);

		if (row_filled(search->row) < 2)
			continue;
		votes[cells]++;
		if (votes[cells] > votes[width])
			width = cells;
	}
	if (search->hint != LAYOUT_ANY || delimiter == '\t' || delimiter == ' ')
		return width;
	/* URLs have commas, but not all the same number. */
	if (width && votes[width] * 5 < rows * 4 &&
	    is_url(span_bare(layout->lines[from])))
		return 0;
	return width;
}

/*
 * For a first row with no number in it: a header stands over a column of
 * numbers, and data comes again further down.
 */
static enum answer judge_header(const struct search *search, size_t line)
{
	const struct layout *layout = search->layout;
	bool worded[ROW_CELLS_MAX] = {};
	bool repeats = false;

	for (size_t below = line + 1; below < layout->nr; below++) {
		if (split_sample_line(search, below, layout->delimiter) != layout->width)
			continue;
		for (size_t i = 0; i < layout->width; i++)
			worded[i] |= shape_of(search->row->cells[i]) != NUMBER;
		repeats |= span_equal(layout->lines[below], layout->lines[line]);
	}
	if (line + 1 < layout->nr && memchr(worded, false, layout->width))
		return YES;
	if (repeats)
		return NO;
	return UNSAID;
}

static void find_unnamed_header(const struct search *search)
{
	struct layout *layout = search->layout;
	enum answer header = search->header;

	for (size_t line = layout->first; line < header_limit(layout); line++) {
		if (split_sample_line(search, line, layout->delimiter) != layout->width)
			continue;
		if (row_filled(search->row) < 2)
			continue;
		if (header == UNSAID && has_shape(search->row, NUMBER))
			header = NO;
		if (header == UNSAID)
			header = judge_header(search, line);
		if (header == YES)
			layout->first = line;
		break;
	}
	layout->header = header == YES;
	layout->unsure = header == UNSAID;
}

static bool find_columns(const struct search *search)
{
	struct layout *layout = search->layout;

	for (const char *delimiter = search->delimiters; *delimiter; delimiter++) {
		const size_t width = table_width(search, *delimiter);

		if (width && layout->width == 1) {
			layout->delimiter = *delimiter;
			layout->width = width;
		} else if (width && *delimiter != ' ' && layout->delimiter != '\t') {
			layout->rival = *delimiter;
		}
	}
	if (layout->width > 1)
		find_unnamed_header(search);
	return layout->width > 1;
}

static void take_sample(struct layout *layout, const struct text *text)
{
	struct text ahead = text_ahead(text);
	struct span line;

	while (layout->nr < SAMPLE_LINES && text_line(&ahead, &line)) {
		/* A spreadsheet's empty row; the line feed stops strspn(). */
		if (strspn(line.at, ",;\t\r ") >= line.len)
			continue;
		layout->lines[layout->nr] = line;
		layout->numbers[layout->nr] = ahead.line;
		layout->nr++;
	}
}

static bool is_commented_header(const struct search *search, struct span *line)
{
	const struct layout *layout = search->layout;

	take_prefix(line, UTF8_BOM);
	*line = span_trim(*line);
	if (!take_prefix(line, "#"))
		return false;
	if (!row_split(search->row, *line, layout->delimiter))
		return false;
	if (search->row->nr != layout->width || has_shape(search->row, NUMBER))
		return false;
	return row_names_key(search);
}

/*
 * A comment above a table with no header is the header, if it names the key and
 * is as wide as the table.
 */
static void find_commented_header(const struct search *search,
				  const struct text *text)
{
	struct layout *layout = search->layout;
	struct text ahead = text_ahead(text);
	struct span header = {};
	struct span line;
	size_t above = 0;
	size_t place = 0;
	unsigned long number = 0;

	while (above < header_limit(layout) && text_raw_line(&ahead, &line)) {
		if (ahead.line == layout->numbers[above]) {
			/* Between spaces, a title cannot be told from a row. */
			if (layout->delimiter == ' ')
				break;
			above++;
			if (!is_title(search, above, layout->delimiter, layout->width))
				break;
		} else if (is_commented_header(search, &line)) {
			header = line;
			number = ahead.line;
			place = above;
		}
	}
	if (!number || place < layout->first)
		return;
	layout->nr = MIN(layout->nr + 1, SAMPLE_LINES);
	for (size_t at = layout->nr - 1; at > place; at--) {
		layout->lines[at] = layout->lines[at - 1];
		layout->numbers[at] = layout->numbers[at - 1];
	}
	layout->lines[place] = header;
	layout->numbers[place] = number;
	layout->first = place;
	layout->header = true;
	layout->commented = true;
	layout->named = true;
	layout->unsure = false;
}

static char parse_delimiter(const char *text)
{
	if (!strcmp(text, "tab") || !strcmp(text, "\\t"))
		return '\t';
	if (!strcmp(text, "space"))
		return ' ';
	if (strlen(text) != 1 || strchr("\"\r\n", *text))
		die("--delimiter: '%s' is not 'tab', 'space' or one character other than a quote",
		    text);
	return *text;
}

static enum answer parse_answer(const char *text)
{
	if (!text)
		return UNSAID;
	if (!strcmp(text, "yes"))
		return YES;
	if (!strcmp(text, "no"))
		return NO;
	die("--header: '%s' is neither 'yes' nor 'no'", text);
}

/*
 * Excel's way to declare the delimiter: a first line of "sep=;". Returns it, or
 * 0.
 */
static char declared_delimiter(const struct layout *layout)
{
	const struct span line = layout->lines[0];

	if (line.len < 5 || span_trim(line).len > 5)
		return 0;
	if (!span_starts_with(line, "sep=") || !strchr("\t,;|", line.at[4]))
		return 0;
	return line.at[4];
}

void layout_find(struct layout *layout, const struct text *text,
		 struct row *row, const struct trace_settings *settings,
		 enum layout_hint hint)
{
	const char *given = settings->option[TRACE_DELIMITER];
	const char *key = settings->option[TRACE_KEY_COLUMN];
	struct search search = {
		.layout = layout,
		.row = row,
		.header = parse_answer(settings->option[TRACE_HEADER]),
		.hint = hint,
	};

	/* A list of column numbers is no name to look for. */
	if (key && key[strspn(key, "0123456789,")])
		search.key_name = key;
	layout->delimiter = NO_DELIMITER;
	layout->width = 1;
	take_sample(layout, text);
	if (hint != LAYOUT_LINES) {
		search.delimiters[0] = declared_delimiter(layout);
		layout->first = !!search.delimiters[0];
		if (given)
			search.delimiters[0] = parse_delimiter(given);
		if (!search.delimiters[0])
			strcpy(search.delimiters, "\t,;| ");
	}
	if (layout->first == layout->nr)
		die("%s holds no request: it is empty, or all comments",
		    text->input->name);
	if (search.header != NO) {
		if (find_named_columns(&search, false))
			return;
		if (find_named_column(&search))
			return;
	}
	if (find_columns(&search)) {
		if (search.header == UNSAID && !layout->header)
			find_commented_header(&search, text);
		return;
	}
	if (search.header != NO && find_named_columns(&search, true))
		return;
	if (given)
		die("%s: its lines are not divided by %s; give the right --delimiter, or none",
		    text->input->name,
		    delimiter_name(search.delimiters[0]).text);
	if (search.header != NO)
		find_unnamed_column(&search);
}

void layout_enter(const struct layout *layout, struct text *text)
{
	const struct span first = span_trim(layout->lines[layout->first]);
	const unsigned long number = layout->numbers[layout->first];
	struct span line;

	if (layout->rival)
		die("%s: both %s and %s divide its lines; give --delimiter",
		    text->input->name, delimiter_name(layout->delimiter).text,
		    delimiter_name(layout->rival).text);
	if (layout->unsure)
		die("%s:%lu: '%s' may be a header or a request; give --header yes or --header no",
		    text->input->name, number, shown(first).text);
	while (text->line + 1 < number && text_raw_line(text, &line))
		text_skips(text, &line);
}
