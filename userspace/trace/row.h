/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Cuts lines into cells. */
#ifndef ROW_H
#define ROW_H

#include <csv.h>

#include "text.h"

#define ROW_CELLS_MAX	1024
/* The delimiter of a single column. */
#define NO_DELIMITER	'\n'

/**
 * struct row - the cells of a line, trimmed and unquoted
 * @nr: how many there are; only the first ROW_CELLS_MAX are kept
 * @cells: they last as long as the line does, and lie in order in one buffer
 * @delimiter: the rest is private
 * @whole: the parser has seen the end of the row
 * @parser: for lines with quotes
 * @used: how much of @unquoted is
 * @unquoted: the cells of such a line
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

/* A space stands for any run of blanks. False, with no cells, if the quotes are wrong. */
bool row_split(struct row *row, struct span line, char delimiter);
/* The next row that has anything in it, which may span lines; false at the end. */
bool row_read(struct row *row, struct text *text, char delimiter);
/* How many cells are not empty. */
size_t row_filled(const struct row *row);
/* A row starts zeroed, and ends with this. */
void row_free(struct row *row);

#endif
