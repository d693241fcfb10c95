/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Cuts lines into cells. */
#ifndef ROW_H
#define ROW_H

#include <csv.h>
#include <sys/param.h>

#include "text.h"

#define ROW_CELLS_MAX	1024
/* The delimiter of a single column. */
#define NO_DELIMITER	'\n'

/**
 * struct row - the cells of a line, trimmed and unquoted
 * @nr: how many there are; only the first ROW_CELLS_MAX are kept
 * @cells: they last as long as the line does, and lie in order in one buffer
 * @delimiter: what separates the cells; this member and those below are private
 * @whole: the parser has seen the end of the row
 * @parser: for lines with quotes
 * @used: how many bytes of @unquoted are in use
 * @unquoted: the cells of a line with quotes
 */
struct row {
	size_t nr;
	struct span cells[ROW_CELLS_MAX];
	char delimiter;
	bool whole;
	struct csv_parser parser;
	size_t used;
	char unquoted[TEXT_LINE_MAX + 2];
};

/* The cell at @place, from 1. Place 0 is an absent column, and gives "". */
static inline struct span row_cell(const struct row *row, size_t place)
{
	if (!place)
		return span_of("");
	return row->cells[place - 1];
}

/* How many of the row's cells are in &row.cells. */
static inline size_t row_kept(const struct row *row)
{
	return MIN(row->nr, ROW_CELLS_MAX);
}

/*
 * A space as @delimiter stands for any run of blanks. Returns false, and leaves
 * no cells, if the quotes are wrong.
 */
bool row_split(struct row *row, struct span line, char delimiter);
/*
 * The next row that has anything in it, which may span lines; false at the end.
 */
bool row_read(struct row *row, struct text *text, char delimiter);
/* How many cells are not empty. */
size_t row_filled(const struct row *row);
/* Frees the parser's memory. A row needs no setup other than zeroing. */
void row_free(struct row *row);

#endif
