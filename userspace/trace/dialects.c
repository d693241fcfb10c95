// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The formats that are tables: csv, twitter, meta, meta-block and msr. */
#include <sys/param.h>

#include "table.h"

#define TABLE_OPTIONS	(TAKES(DELIMITER) | TAKES(HEADER) | TAKES(ENCODING))
/*
 * A size past the limit of a value is no error: such an entry is just never
 * stored.
 */
#define SIZE_LIMIT	INT64_MAX

static void take_key(struct trace *trace, struct span cell,
		     struct record *record)
{
	record->key = cell;
}

static void take_size(struct trace *trace, struct span cell,
		      struct record *record)
{
	if (span_is_number(cell) || !is_unknown(cell))
		record->size = cell_number(trace, "size", cell, SIZE_LIMIT);
}

static void take_key_size(struct trace *trace, struct span cell,
			  struct record *record)
{
	if (span_is_number(cell) || !is_unknown(cell))
		record->key_size = cell_number(trace, "key size", cell,
					       SIZE_LIMIT);
}

static void take_count(struct trace *trace, struct span cell,
		       struct record *record)
{
	record->count = cell_number(trace, "op_count", cell, REPEAT_MAX);
}

static void take_scan(struct trace *trace, struct span cell,
		      struct record *record)
{
	record->scan = name_among(cell, "1,true,yes,scan");
	if (!record->scan && cell.len && !name_among(cell, "0,false,no"))
		text_die(&trace->text,
			 "'%s' does not say whether this is a scan; write 1 or 0",
			 shown(cell).text);
}

static void take_time(struct trace *trace, struct span cell,
		      struct record *record)
{
	if (!wants_time(trace))
		return;
	if (read_time(cell, &record->time))
		return;
	if (trace->settings->timed)
		text_die(&trace->text,
			 "'%s' is no time in seconds or ISO 8601; mend the row, or leave --ttl out",
			 shown(cell).text);
}

/* Windows counts tenths of microseconds, since 1601. */
static void take_file_time(struct trace *trace, struct span cell,
			   struct record *record)
{
	const uint64_t unix_epoch = 116444736000000000;
	uint64_t ticks;

	if (!span_number(cell, &ticks))
		return;
	if (ticks >= unix_epoch)
		ticks -= unix_epoch;
	record->time = MIN(ticks, INT64_MAX / 100) * 100;
}

static void take_ttl(struct trace *trace, struct span cell,
		     struct record *record)
{
	record->ttl_ms = lifetime_ms(cell);
}

static void skip_row(struct trace *trace, enum skip why, struct record *record)
{
	skip(trace, why);
	record->count = 0;
}

static void take_method(struct trace *trace, struct span cell,
			struct record *record)
{
	if (is_other_method(cell))
		skip_row(trace, SKIP_METHOD, record);
}

static void take_chunk_op(struct trace *trace, struct span cell,
			  struct record *record)
{
	if (span_starts_with(cell, "putChunk"))
		record->op = REQUEST_WRITE;
	else if (!span_starts_with(cell, "getChunkData"))
		skip_row(trace, SKIP_COMMAND, record);
}

static void take_offset(struct trace *trace, struct span cell,
			struct record *record)
{
	cell_number(trace, "offset", cell, UINT64_MAX);
	record->key = cell;
}

/* Any other word, such as a block device's "Write" or "2a", is a read. */
static void take_any_op(struct trace *trace, struct span cell,
			struct record *record)
{
	if (!read_any_operation(cell, record))
		skip_row(trace, SKIP_METHOD, record);
}

static void take_op(struct trace *trace, struct span cell,
		    struct record *record)
{
	if (!read_operation(cell, record))
		text_die(&trace->text,
			 "'%s' is no operation such as get, set or delete; %s",
			 shown(cell).text,
			 "mend the row, or give the right --format");
}

static void take_direction(struct trace *trace, struct span cell,
			   struct record *record)
{
	if (!name_among(cell, "read,write"))
		text_die(&trace->text, "'%s' is neither Read nor Write; %s",
			 shown(cell).text,
			 "mend the row, or give the right --format");
}

#define SCAN_COLUMN	{ "scan", take_scan, .names = "scan", \
			  .option = TRACE_SCAN_COLUMN, .optional = true }
#define TIME_COLUMN	{ "time", take_time, .names = TIME_NAMES, \
			  .optional = true, .times = true }
#define TTL_COLUMN	{ "lifetime", take_ttl, .names = TTL_NAMES, \
			  .optional = true }

static const struct dialect csv = {
	.columns = {
		{ "key", take_key, .option = TRACE_KEY_COLUMN },
		{ "method", take_method, .part = HTTP_METHOD, .optional = true },
		{ "size", take_size, .names = SIZE_NAMES, .part = HTTP_BYTES,
		  .option = TRACE_SIZE_COLUMN, .weighs = true },
		{ "operation", take_any_op, .names = OP_NAMES, .optional = true },
		SCAN_COLUMN, TIME_COLUMN, TTL_COLUMN,
	},
};

static const struct dialect meta = {
	.columns = {
		{ "key", take_key, .names = "key", .option = TRACE_KEY_COLUMN },
		{ "operation", take_op, .names = "op" },
		{ "size", take_size, .names = "size", .option = TRACE_SIZE_COLUMN },
		{ "count", take_count, .names = "op_count" },
		{ "key size", take_key_size, .names = "key_size", .optional = true },
		SCAN_COLUMN, TIME_COLUMN, TTL_COLUMN,
	},
};

static const struct dialect meta_block = {
	.volume_name = "rs_shard_id",
	.columns = {
		{ "key", take_key, .names = "block_id", .option = TRACE_KEY_COLUMN },
		{ "operation", take_chunk_op, .names = "op_name" },
		{ "size", take_size, .names = "io_size", .option = TRACE_SIZE_COLUMN },
		{ "count", take_count, .names = "op_count", .optional = true },
		SCAN_COLUMN, TIME_COLUMN,
	},
};

static const struct dialect twitter = {
	.width = 7,
	.loose_key = true,
	.columns = {
		{ "key", take_key, .position = 2, .option = TRACE_KEY_COLUMN },
		{ "size", take_size, .position = 4, .option = TRACE_SIZE_COLUMN },
		{ "key size", take_key_size, .position = 3, .optional = true },
		{ "operation", take_op, .position = 6 },
		SCAN_COLUMN,
		{ "time", take_time, .position = 1, .optional = true },
		{ "lifetime", take_ttl, .position = 7, .optional = true },
	},
};

static const struct dialect msr = {
	.width = 7,
	.volume = { 2, 3 },
	.columns = {
		{ "key", take_offset, .position = 5 },
		{ "operation", take_direction, .position = 4 },
		{ "size", take_size, .position = 6 },
		{ "time", take_file_time, .position = 1 },
	},
};

static bool is_direction(struct span word)
{
	return name_among(word, "read,write");
}

/*
 * Whether a line of the sample fits @pattern: '9' is a number, 'w' a word that
 * @is_word takes, '.' anything, and '*' any number of cells from one up.
 */
static bool line_fits(struct trace *trace, size_t line, char delimiter,
		      const char *pattern, bool (*is_word)(struct span word))
{
	const size_t width = strlen(pattern);
	struct row *row = &trace->row;
	size_t at = 0;

	if (!row_split(row, trace->layout.lines[line], delimiter))
		return false;
	if (row->nr < width || row->nr > ROW_CELLS_MAX)
		return false;
	for (; *pattern; pattern++) {
		const struct span cell = row->cells[at];

		if (*pattern == '9' && !span_is_number(cell) &&
		    !span_is(cell, "-1"))
			return false;
		if (*pattern == 'w' && !is_word(cell))
			return false;
		if (*pattern == '*')
			at += row->nr - width;
		at++;
	}
	return at == row->nr;
}

/*
 * Whether a header, if any, has the names @titles, and the first row fits.
 * Later rows are checked as read.
 */
static bool has_pattern(struct trace *trace, const char *pattern,
			bool (*is_word)(struct span word),
			const char *const *titles)
{
	const struct layout *layout = &trace->layout;
	const size_t line = first_data_line(layout);
	const size_t width = strlen(pattern);
	struct row *row = &trace->row;

	if (line >= layout->nr || (layout->header && layout->width != width))
		return false;
	row_split(row, layout->lines[layout->first], layout->delimiter);
	for (size_t i = 0; layout->header && i < width; i++) {
		if (!titles[i])
			continue;
		if (i >= row->nr || !name_among(row->cells[i], titles[i]))
			return false;
	}
	return line_fits(trace, line, layout->delimiter, pattern, is_word);
}

/*
 * A row starts with its time, so a line that starts with a letter is a title.
 */
static size_t twitter_first_row(const struct layout *layout)
{
	size_t line = 0;

	if (layout->named)
		return 0;
	while (line + 1 < MIN(layout->nr, HEADER_LINES) &&
	       *span_bare(layout->lines[line]).at > '9')
		line++;
	return line;
}

/*
 * Twitter's keys may hold any delimiter, and so mislead the search for the
 * layout. If the format fits, this function corrects the layout.
 */
static bool twitter_probe(struct trace *trace, const struct format *format)
{
	static const char *const titles[7] = {
		NULL, "key,anonymizedkey", "keysize", "valuesize",
	};
	static const char pattern[] = "9*99.w9";
	struct layout *layout = &trace->layout;
	const size_t first = twitter_first_row(layout);

	if (!trace->settings->option[TRACE_DELIMITER] && !layout->commented &&
	    line_fits(trace, first, ',', pattern, is_operation)) {
		layout->delimiter = ',';
		layout->first = first;
		layout->header = false;
		layout->unsure = false;
	} else if (!has_pattern(trace, pattern, is_operation, titles)) {
		return false;
	}
	layout->width = twitter.width;
	layout->rival = 0;
	return true;
}

static void twitter_start(struct trace *trace)
{
	twitter_probe(trace, trace->format);
	table_start(trace);
}

static bool msr_probe(struct trace *trace, const struct format *format)
{
	static const char *const titles[7] = { NULL, "hostname", [4] = "offset", "size" };

	return has_pattern(trace, "9.9w999", is_direction, titles);
}

/* Whether the header has each column that the format needs. */
static bool header_probe(struct trace *trace, const struct format *format)
{
	const struct dialect *dialect = format->detail;
	const struct layout *layout = &trace->layout;
	const struct row *row = &trace->row;

	row_split(&trace->row, layout->lines[layout->first], layout->delimiter);
	if (!layout->header || row->nr > ROW_CELLS_MAX)
		return false;
	for (const struct column *column = dialect->columns; column->take; column++) {
		bool found = column->optional;

		for (size_t i = 0; i < row->nr; i++)
			found |= name_among(row->cells[i], column->names);
		if (!found)
			return false;
	}
	return true;
}

#define TABLE_FORMAT(dialect) \
	.sizes = true, \
	.times = true, \
	.hint = LAYOUT_TABLE, \
	.detail = &(dialect), \
	.fill = table_fill

const struct format csv_format = {
	.name = "csv",
	.options = TABLE_OPTIONS | COLUMN_OPTIONS,
	.start = table_start,
	TABLE_FORMAT(csv),
};

const struct format twitter_format = {
	.name = "twitter",
	.options = TABLE_OPTIONS | COLUMN_OPTIONS,
	.probe = twitter_probe,
	.start = twitter_start,
	TABLE_FORMAT(twitter),
};

const struct format meta_format = {
	.name = "meta",
	.options = TABLE_OPTIONS | COLUMN_OPTIONS,
	.probe = header_probe,
	.start = table_start,
	TABLE_FORMAT(meta),
};

const struct format meta_block_format = {
	.name = "meta-block",
	.options = TABLE_OPTIONS | COLUMN_OPTIONS,
	.probe = header_probe,
	.start = table_start,
	TABLE_FORMAT(meta_block),
};

const struct format msr_format = {
	.name = "msr",
	.options = TABLE_OPTIONS,
	.probe = msr_probe,
	.start = table_start,
	TABLE_FORMAT(msr),
};
