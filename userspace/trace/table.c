// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Finds the columns of a table, and turns its rows into requests; see table.h. */
#include <stdio.h>
#include <sys/param.h>

#include "table.h"

/**
 * struct table - the state of a table's reader
 * @dialect: its columns
 * @places: where each is, from 1; 0 if it is absent
 * @width: how many cells a row has
 * @least: how many it has at least, as a header may end in cells with no name
 * @record: the current row; its count is what is left of it
 * @key_name: the header's cell over the keys
 * @key_name_len: 0 if there is none
 * @key: room for a key that is made of several cells
 */
struct table {
	const struct dialect *dialect;
	size_t places[COLUMNS_MAX];
	size_t width, least;
	struct record record;
	char key_name[64];
	size_t key_name_len;
	char key[MFU_KEY_MAX];
};

/* The cell of the header that is @wanted, or among @names, from 1; or 0. */
static bool user_chooses_columns(const struct trace *trace)
{
	return trace->format->options & TAKES(KEY_COLUMN);
}

static size_t find_name(const struct trace *trace, const struct column *column,
			struct span wanted, const char *names)
{
	const struct row *header = &trace->row;
	size_t place = 0;

	for (size_t i = 0; trace->layout.header && i < header->nr; i++) {
		if (names ? !name_among(header->cells[i], names) :
			    !same_name(header->cells[i], wanted))
			continue;
		if (place)
			text_die(&trace->text, "the %s may be column %zu (%s) or %zu (%s); %s%s",
				 column->role, place, shown(header->cells[place - 1]).text, i + 1,
				 shown(header->cells[i]).text,
				 column->option ? "give --" : "rename one",
				 column->option ? trace_option_name(column->option) : "");
		place = i + 1;
	}
	return place;
}

static size_t find_chosen(const struct trace *trace, const struct column *column, const char *text)
{
	const struct layout *layout = &trace->layout;
	const struct span first = span_trim(layout->lines[layout->first]);
	uint64_t place;

	if (!span_number(span_of(text), &place))
		place = find_name(trace, column, span_of(text), NULL);
	if (!place || place > layout->width)
		die("%s: --%s: no column '%s' in '%s'; give %sa number from 1 to %zu",
		    trace->input.name, trace_option_name(column->option), text, shown(first).text,
		    layout->header ? "a name from there or " : "", layout->width);
	return place;
}

static size_t find_column(const struct trace *trace, const struct column *column)
{
	const char *chosen = column->option ? trace->settings->option[column->option] : NULL;
	size_t place;

	if (column->position)
		return column->position;
	if (chosen)
		return find_chosen(trace, column, chosen);
	if (column->weighs && !trace->settings->weighed)
		return 0;
	if (column->option == TRACE_KEY_COLUMN && trace->layout.width == 1)
		return 1;
	place = find_name(trace, column,
			  (struct span){ column->names, strcspn(column->names, ",") }, NULL) ?:
		find_name(trace, column, (struct span){}, column->names);
	if (place || column->optional)
		return place;
	if (column->option)
		die("%s: no column is named as the %s; give --%s%s", trace->input.name,
		    column->role, trace_option_name(column->option),
		    column->weighs ? ", or use --capacity and not --max-bytes" : "");
	die("%s: a %s trace needs a header with a column '%s'; add it, or give --format csv",
	    trace->input.name, trace->format->name, column->names);
}

/* Before any doubt about the header: with no key, there may be no table at all. */
static void need_key(const struct trace *trace)
{
	const struct layout *layout = &trace->layout;
	const struct span first = span_trim(layout->lines[layout->first]);

	if (layout->width == 1 || trace->settings->option[TRACE_KEY_COLUMN])
		return;
	for (size_t i = 0; layout->header && i < MIN(trace->row.nr, ROW_CELLS_MAX); i++)
		if (name_among(trace->row.cells[i], KEY_NAMES))
			return;
	die("%s:%lu: %zu columns between %s, and none named as the key, in '%s'; %s",
	    trace->input.name, layout->numbers[layout->first], layout->width,
	    delimiter_name(layout->delimiter).text, shown(first).text,
	    "give --key-column, or --format (text, if each line is one key)");
}

static void place_column(struct trace *trace, struct table *table, size_t index)
{
	const struct column *columns = table->dialect->columns;
	const size_t place = find_column(trace, &columns[index]);

	/* A column that the user chose for one role has no other. */
	for (size_t i = 0; i < index; i++) {
		if (!place || table->places[i] != place)
			continue;
		if (columns[index].optional)
			return;
		die("%s: column %zu cannot be both the %s and the %s; choose another",
		    trace->input.name, place, columns[i].role, columns[index].role);
	}
	table->places[index] = place;
	table->least = MAX(table->least, place);
	if (!place || !user_chooses_columns(trace))
		return;
	describe(trace, ", %s in column %zu", columns[index].role, place);
	if (trace->layout.header && place <= trace->row.nr)
		describe(trace, " (%s)", shown(trace->row.cells[place - 1]).text);
}

void table_start(struct trace *trace)
{
	const struct dialect *dialect = trace->format->detail;
	const struct layout *layout = &trace->layout;
	struct table *table = xcalloc(1, sizeof(*table));
	struct row *row = &trace->row;

	trace->state = table;
	table->dialect = dialect;
	table->width = dialect->width ?: layout->width;
	table->least = table->width;
	row_split(row, layout->lines[layout->first], layout->delimiter);
	if (user_chooses_columns(trace))
		need_key(trace);
	layout_enter(layout, &trace->text);
	if (layout->header) {
		row_read(row, &trace->text, layout->delimiter);
		while (!dialect->width && table->least > 1 && table->least <= row->nr &&
		       !row->cells[table->least - 1].len)
			table->least--;
	}
	for (size_t i = 0; i < COLUMNS_MAX && dialect->columns[i].take; i++)
		place_column(trace, table, i);
	if (layout->header && table->places[0] <= row->nr) {
		const struct span name = row->cells[table->places[0] - 1];

		table->key_name_len = MIN(name.len, sizeof(table->key_name));
		memcpy(table->key_name, name.at, table->key_name_len);
	}
}

/* Makes the row as wide as the table, or refuses it. */
static void fit_row(struct trace *trace, const struct table *table)
{
	struct row *row = &trace->row;

	while (row->nr > table->width && !row->cells[row->nr - 1].len)
		row->nr--;
	if (row->nr > table->width && table->dialect->loose_key) {
		const size_t extra = row->nr - table->width;
		struct span *key = &row->cells[table->places[0] - 1];

		key->len = key[extra].at + key[extra].len - key->at;
		memmove(key + 1, key + 1 + extra, (table->width - table->places[0]) * sizeof(*key));
		row->nr = table->width;
	}
	if (row->nr < table->least || row->nr > table->width)
		text_die(&trace->text, "the row has %zu cells and not %zu; %s", row->nr,
			 table->width, row->nr > table->width ?
			 "quote cells that hold the delimiter" :
			 "mend it, or start the line with # if it is no request");
}

/* Files that were joined have a header each. A key may be named like it, but not amid numbers. */
static bool repeats_header(const struct trace *trace, const struct table *table)
{
	const struct row *row = &trace->row;
	const struct span name = { table->key_name, table->key_name_len };

	if (!name.len || row->nr < 2 || !span_equal(row->cells[table->places[0] - 1], name))
		return false;
	for (size_t i = 0; i < row->nr; i++)
		if (span_is_number(row->cells[i]) || name_among(row->cells[i], OP_WORDS))
			return false;
	return true;
}

static void join_key(const struct trace *trace, struct table *table)
{
	struct record *record = &table->record;
	const size_t len = record->volume[0].len + record->volume[1].len + record->key.len + 2;
	char *to = table->key;

	check_key(trace, (struct span){ .len = len });
	for (size_t i = 0; i < COUNT_OF(record->volume); i++) {
		to = mempcpy(to, record->volume[i].at, record->volume[i].len);
		*to++ = ':';
	}
	memcpy(to, record->key.at, record->key.len);
	record->key = (struct span){ table->key, len };
}

static bool read_record(struct trace *trace, struct table *table)
{
	const struct column *columns = table->dialect->columns;
	struct record *record = &table->record;

	do {
		if (!row_read(&trace->row, &trace->text, trace->layout.delimiter))
			return false;
		fit_row(trace, table);
	} while (repeats_header(trace, table));

	*record = (struct record){ .count = 1 };
	for (size_t i = 0; i < COLUMNS_MAX; i++)
		if (table->places[i])
			columns[i].take(trace, trace->row.cells[table->places[i] - 1], record);
	check_key(trace, record->key);
	if (record->volume[0].at)
		join_key(trace, table);
	/* A read with no value missed when it was recorded, so its size is not known. */
	if (record->size || record->op != REQUEST_READ)
		record->size = MIN(record->size + record->key_size, UINT32_MAX);
	return true;
}

void table_fill(struct trace *trace, struct block *block)
{
	struct table *table = trace->state;
	struct record *record = &table->record;

	while (!block_full(block) && (record->count || read_record(trace, table))) {
		for (; record->count && !block_full(block); record->count--) {
			struct request *request = block_add(block, record->key.at, record->key.len);

			request->size = record->size;
			request->op = record->op;
			request->scan = record->scan;
		}
	}
}
