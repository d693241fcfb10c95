// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The traces of the ARC paper: "start count ignored request" stands for count
 * blocks.
 */
#include "format.h"

enum { START, COUNT, IGNORED, REQUEST, NR_CELLS };

struct extent {
	uint64_t next, left;
};

/*
 * Four numbers could be any table. In these the last two start at 0, and then
 * the requests are numbered in order, or else every line ends in "1 0 0".
 */
static bool arc_probe(struct trace *trace, const struct format *format)
{
	const struct layout *layout = &trace->layout;
	bool numbered = true;
	bool single = true;

	for (size_t line = 0; line < layout->nr; line++) {
		uint64_t cells[NR_CELLS];

		if (!row_split(&trace->row, layout->lines[line], ' '))
			return false;
		if (trace->row.nr != NR_CELLS)
			return false;
		for (int i = 0; i < NR_CELLS; i++)
			if (!span_number(trace->row.cells[i], &cells[i]))
				return false;
		if (cells[REQUEST] != line || !cells[COUNT])
			numbered = false;
		if (line == 0 && cells[IGNORED])
			numbered = false;
		if (cells[COUNT] != 1 || cells[IGNORED] || cells[REQUEST])
			single = false;
	}
	return layout->nr >= 8 && (numbered || single);
}

static void arc_start(struct trace *trace)
{
	trace->state = xcalloc(1, sizeof(struct extent));
}

static bool read_extent(struct trace *trace, struct extent *extent)
{
	const struct row *row = &trace->row;
	uint64_t start_max = UINT64_MAX;

	if (!row_read(&trace->row, &trace->text, ' '))
		return false;
	if (row->nr != NR_CELLS)
		text_die(&trace->text,
			 "not the 4 numbers of an arc line; mend it, or give --format");
	extent->left = cell_number(trace, "count", row->cells[COUNT],
				   REPEAT_MAX);
	if (extent->left)
		start_max -= extent->left - 1;
	extent->next = cell_number(trace, "start", row->cells[START],
				   start_max);
	return true;
}

static void arc_fill(struct trace *trace, struct block *block)
{
	struct extent *extent = trace->state;

	while (!block_full(block)) {
		if (extent->left) {
			block_add_number(block, extent->next);
			extent->next++;
			extent->left--;
		} else if (!read_extent(trace, extent)) {
			return;
		}
	}
}

const struct format arc_format = {
	.name = "arc",
	.suffixes = { ".lis" },
	.options = TAKES(ENCODING),
	.hint = LAYOUT_LINES,
	.probe = arc_probe,
	.start = arc_start,
	.fill = arc_fill,
};
