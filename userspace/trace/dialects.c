// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The formats that are tables: csv, twitter, meta and msr. */
#include "formats.h"
#include "table.h"

#define TABLE_OPTIONS	(TAKES(DELIMITER) | TAKES(HEADER) | TAKES(ENCODING))
#define SIZE_NAMES	"size,objsize,objectsize,valuesize,iosize,bytes,length,len"
/* A size past the limit of a value is no error: such an entry is just never stored. */
#define SIZE_LIMIT	INT64_MAX

static void take_key(const struct trace *trace, struct span cell, struct record *record)
{
	record->key = cell;
}

static void take_size(const struct trace *trace, struct span cell, struct record *record)
{
	record->size = cell_number(trace, "size", cell, SIZE_LIMIT);
}

static void take_key_size(const struct trace *trace, struct span cell, struct record *record)
{
	record->key_size = cell_number(trace, "key size", cell, SIZE_LIMIT);
}

static void take_count(const struct trace *trace, struct span cell, struct record *record)
{
	record->count = cell_number(trace, "op_count", cell, REPEAT_MAX);
}

static void take_scan(const struct trace *trace, struct span cell, struct record *record)
{
	record->scan = name_among(cell, "1,true,yes,scan");
	if (!record->scan && cell.len && !name_among(cell, "0,false,no"))
		text_die(&trace->text, "'%s' does not say whether this is a scan; write 1 or 0",
			 shown(cell).text);
}

static void take_host(const struct trace *trace, struct span cell, struct record *record)
{
	record->volume[0] = cell;
}

static void take_disk(const struct trace *trace, struct span cell, struct record *record)
{
	record->volume[1] = cell;
}

static void take_offset(const struct trace *trace, struct span cell, struct record *record)
{
	cell_number(trace, "offset", cell, UINT64_MAX);
	record->key = cell;
}

/* Any other word, such as a block device's "Write" or "2a", is a read. */
static void take_any_op(const struct trace *trace, struct span cell, struct record *record)
{
	if (name_among(cell, READ_WORDS) || (cell.len && *cell.at <= '9'))
		record->op = REQUEST_READ;
	else if (name_among(cell, WRITE_WORDS))
		record->op = REQUEST_WRITE;
	else if (name_among(cell, DELETE_WORDS))
		record->op = REQUEST_DELETE;
}

static void take_op(const struct trace *trace, struct span cell, struct record *record)
{
	if (!name_among(cell, OP_WORDS))
		text_die(&trace->text, "'%s' is no operation such as get, set or delete; %s",
			 shown(cell).text, "mend the row, or give the right --format");
	take_any_op(trace, cell, record);
}

static void take_direction(const struct trace *trace, struct span cell, struct record *record)
{
	if (!name_among(cell, "read,write"))
		text_die(&trace->text, "'%s' is neither Read nor Write; %s", shown(cell).text,
			 "mend the row, or give the right --format");
}

static const struct dialect csv = {
	.columns = {
		{ "key", take_key, .names = KEY_NAMES, .option = TRACE_KEY_COLUMN },
		{ "size", take_size, .names = SIZE_NAMES,
		  .option = TRACE_SIZE_COLUMN, .weighs = true },
		{ "operation", take_any_op, .names = "op,operation,command,cmd",
		  .optional = true },
		{ "scan", take_scan, .names = "scan", .option = TRACE_SCAN_COLUMN, .optional = true },
	},
};

static const struct dialect meta = {
	.columns = {
		{ "key", take_key, .names = "key" },
		{ "operation", take_op, .names = "op" },
		{ "size", take_size, .names = "size" },
		{ "count", take_count, .names = "op_count" },
		{ "key size", take_key_size, .names = "key_size" },
	},
};

static const struct dialect twitter = {
	.width = 7,
	.loose_key = true,
	.columns = {
		{ "key", take_key, .position = 2 },
		{ "key size", take_key_size, .position = 3 },
		{ "size", take_size, .position = 4 },
		{ "operation", take_op, .position = 6 },
	},
};

static const struct dialect msr = {
	.width = 7,
	.columns = {
		{ "key", take_offset, .position = 5 },
		{ "host", take_host, .position = 2 },
		{ "disk", take_disk, .position = 3 },
		{ "operation", take_direction, .position = 4 },
		{ "size", take_size, .position = 6 },
	},
};

/*
 * Whether a header, if any, has the names @titles, and the first row fits @pattern:
 * '9' is a number, 'w' one of @words and '.' anything. Later rows are checked as read.
 */
static bool has_pattern(struct trace *trace, const char *pattern, const char *words,
			const char *const *titles)
{
	const struct layout *layout = &trace->layout;
	const size_t line = layout->first + layout->header, width = strlen(pattern);
	struct row *row = &trace->row;

	if (layout->width != width || line >= layout->nr)
		return false;
	row_split(row, layout->lines[layout->first], layout->delimiter);
	for (size_t i = 0; layout->header && i < width; i++)
		if (titles[i] && (i >= row->nr || !name_among(row->cells[i], titles[i])))
			return false;
	for (size_t at = line; at < layout->nr; at++) {
		if (!row_split(row, layout->lines[at], layout->delimiter) || row->nr != width)
			continue;
		for (size_t i = 0; i < width; i++)
			if ((pattern[i] == '9' && !span_is_number(row->cells[i])) ||
			    (pattern[i] == 'w' && !name_among(row->cells[i], words)))
				return false;
		return true;
	}
	return false;
}

static bool twitter_probe(struct trace *trace, const struct format *format)
{
	static const char *const titles[7] = { NULL, "key,anonymizedkey", "keysize", "valuesize" };

	return has_pattern(trace, "9.99.w9", OP_WORDS, titles);
}

static bool msr_probe(struct trace *trace, const struct format *format)
{
	static const char *const titles[7] = { NULL, "hostname", [4] = "offset", "size" };

	return has_pattern(trace, "9.9w999", "read,write", titles);
}

static bool meta_probe(struct trace *trace, const struct format *format)
{
	const struct layout *layout = &trace->layout;
	const struct row *row = &trace->row;

	row_split(&trace->row, layout->lines[layout->first], layout->delimiter);
	if (!layout->header || row->nr > ROW_CELLS_MAX)
		return false;
	for (const struct column *column = meta.columns; column->take; column++) {
		bool found = false;

		for (size_t i = 0; i < row->nr; i++)
			found |= name_among(row->cells[i], column->names);
		if (!found)
			return false;
	}
	return true;
}

const struct format csv_format = {
	.name = "csv",
	.options = TABLE_OPTIONS | TAKES(KEY_COLUMN) | TAKES(SIZE_COLUMN) | TAKES(SCAN_COLUMN),
	.sizes = true,
	.hint = LAYOUT_TABLE,
	.detail = &csv,
	.start = table_start,
	.fill = table_fill,
};

const struct format twitter_format = {
	.name = "twitter",
	.options = TABLE_OPTIONS,
	.sizes = true,
	.hint = LAYOUT_TABLE,
	.detail = &twitter,
	.probe = twitter_probe,
	.start = table_start,
	.fill = table_fill,
};

const struct format meta_format = {
	.name = "meta",
	.options = TABLE_OPTIONS,
	.sizes = true,
	.hint = LAYOUT_TABLE,
	.detail = &meta,
	.probe = meta_probe,
	.start = table_start,
	.fill = table_fill,
};

const struct format msr_format = {
	.name = "msr",
	.options = TABLE_OPTIONS,
	.sizes = true,
	.hint = LAYOUT_TABLE,
	.detail = &msr,
	.probe = msr_probe,
	.start = table_start,
	.fill = table_fill,
};
