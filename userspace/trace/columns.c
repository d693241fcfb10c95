// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Finds which column of a table holds what, and says so; see table.h. */
#include <sys/param.h>

#include "table.h"

static _Noreturn void die_of_two(const struct trace *trace, const struct column *column, size_t one, size_t other)
{
	text_die(&trace->text, "the %s may be column %zu (%s) or %zu (%s); %s%s", column->role,
		 one, shown(trace->row.cells[one - 1]).text, other, shown(trace->row.cells[other - 1]).text,
		 column->option ? "give --" : "rename one", column->option ? trace_option_name(column->option) : "");
}

/* The cell of the header that is @wanted, or among @names, from 1; or 0. */
static size_t find_name(const struct trace *trace, const struct column *column,
			struct span wanted, const char *names)
{
	const struct row *header = &trace->row;
	size_t place = 0;

	for (size_t i = 0; trace->layout.header && i < header->nr; i++) {
		/* Any time will do, and must not stop a replay that has no use for it. */
		if (!(names ? name_among(header->cells[i], names) : same_name(header->cells[i], wanted)) ||
		    (place && column->times))
			continue;
		if (place)
			die_of_two(trace, column, place, i + 1);
		place = i + 1;
	}
	return place;
}

/* Fills @values with a column's first values, which are kept in @copies, and returns how many there are. */
static size_t values_of(const struct layout *layout, struct row *row, size_t place, struct excerpt *copies,
			struct span *values)
{
	size_t nr = 0;

	for (size_t line = layout->first + layout->header; line < layout->nr; line++) {
		if ((layout->header && span_equal(layout->lines[line], layout->lines[layout->first])) ||
		    !row_split(row, layout->lines[line], layout->delimiter) || place > MIN(row->nr, ROW_CELLS_MAX))
			continue;
		copies[nr] = shown(row->cells[place - 1]);
		values[nr] = span_of(copies[nr].text);
		nr += values[nr].len > 0;
	}
	return nr;
}

/* Look at the sample, and leave its first row in @trace->row. */
static void survey(struct trace *trace, struct table *table)
{
	const struct layout *layout = &trace->layout;
	struct excerpt name, copies[SAMPLE_LINES];
	int numbers[ROW_CELLS_MAX] = {};
	struct span values[SAMPLE_LINES];
	struct row *row = &trace->row;

	for (size_t line = layout->first + layout->header; line < layout->nr; line++) {
		row_split(row, layout->lines[line], layout->delimiter);
		for (size_t i = 0; i < MIN(row->nr, ROW_CELLS_MAX); i++) {
			numbers[i] += is_unknown(row->cells[i]) ? 0 : is_decimal(row->cells[i]) ? 1 : -1;
			table->numeric[i] = numbers[i] > 0;
		}
	}
	row_split(row, layout->lines[layout->first], layout->delimiter);
	for (size_t place = 1; is_free_form(trace) && place <= MIN(row->nr, ROW_CELLS_MAX); place++) {
		name = shown(layout->header ? row->cells[place - 1] : span_of(""));
		choice_offer(&table->choice, place, span_of(name.text), values, values_of(layout, row, place, copies, values));
		row_split(row, layout->lines[layout->first], layout->delimiter);
	}
	choice_settle(&table->choice);
}

static size_t find_chosen(const struct trace *trace, const struct column *column, struct span text)
{
	const struct layout *layout = &trace->layout;
	const struct span first = span_trim(layout->lines[layout->first]);
	uint64_t place;

	if (!span_number(text, &place))
		place = find_name(trace, column, text, NULL);
	if (!place || place > layout->width)
		die("%s: --%s: no column '%s' in '%s'; give %sa number from 1 to %zu",
		    trace->input.name, trace_option_name(column->option), shown(text).text, shown(first).text,
		    layout->header ? "a name from there or " : "", layout->width);
	return place;
}

/* The first of the key's columns, if the user has given a list of them. */
static struct span first_chosen(const struct trace *trace, const struct column *column, struct span *rest)
{
	*rest = span_of(trace->settings->option[column->option]);
	if (column->option == TRACE_KEY_COLUMN && !find_name(trace, column, *rest, NULL))
		return take_until(rest, ',');
	return take_until(rest, 0);
}

static size_t find_column(const struct trace *trace, const struct choice *choice, const struct column *column)
{
	struct span rest;
	size_t place = 0;

	if (column->option && trace->settings->option[column->option])
		return find_chosen(trace, column, first_chosen(trace, column, &rest));
	if (column->position)
		return column->position;
	if (column->weighs && !trace->settings->weighed)
		return 0;
	if (column->option == TRACE_KEY_COLUMN && trace->layout.width == 1)
		return 1;
	if (column->option == TRACE_KEY_COLUMN && is_free_form(trace)) {
		if (choice->rival)
			die_of_two(trace, column, MIN(choice->key, choice->rival), MAX(choice->key, choice->rival));
		return choice->key;
	}
	if (column->names)
		place = find_name(trace, column, (struct span){ column->names, strcspn(column->names, ",") }, NULL) ?:
			find_name(trace, column, (struct span){}, column->names);
	if (!place && column->part)
		place = choice->http.places[column->part];
	if (!place && column->times && trace->settings->timed)
		die("%s: no column is named as the time, such as 'time'; leave --ttl out", trace->input.name);
	if (place || column->optional)
		return place;
	if (column->option && is_free_form(trace))
		die("%s: no column is named as the %s; give --%s%s", trace->input.name,
		    column->role, trace_option_name(column->option),
		    column->weighs ? ", or use --capacity and not --max-bytes" : "");
	die("%s: a %s trace needs a header with a column '%s'; add it, or give --format csv",
	    trace->input.name, trace->format->name, column->names);
}

/* Before any doubt about the header: with no key, there may be no table at all. */
static void need_key(const struct trace *trace, const struct choice *choice)
{
	const struct layout *layout = &trace->layout;
	const struct span first = span_trim(layout->lines[layout->first]);

	if (layout->width == 1 || trace->settings->option[TRACE_KEY_COLUMN] || choice->key)
		return;
	die("%s:%lu: %zu columns between %s, and none named as the key, in '%s'; %s",
	    trace->input.name, layout->numbers[layout->first], layout->width,
	    delimiter_name(layout->delimiter).text, shown(first).text,
	    "give --key-column, or --format (text, if each line is one key)");
}

static void describe_column(struct trace *trace, const char *role, size_t place)
{
	if (!place || !is_free_form(trace))
		return;
	if (role)
		describe(trace, ", %s in column %zu", role, place);
	else
		describe(trace, " with %zu", place);
	if (trace->layout.header && place <= trace->row.nr)
		describe(trace, " (%s)", shown(trace->row.cells[place - 1]).text);
}

static void place_column(struct trace *trace, struct table *table, size_t index)
{
	const struct column *columns = table->dialect->columns;
	const size_t place = find_column(trace, &table->choice, &columns[index]);

	/* A column has one role. If the key is a whole request, http_key() finds the method in it. */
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
	if (!columns[index].times || trace->settings->timed)
		describe_column(trace, columns[index].role, place);
}

static void add_part(struct trace *trace, struct table *table, size_t place)
{
	if (table->nr_parts == KEY_PARTS_MAX - 1)
		die("%s: a key has at most %d columns; give fewer with --key-column", trace->input.name,
		    KEY_PARTS_MAX);
	table->parts[table->nr_parts++] = place;
	table->least = MAX(table->least, place);
	describe_column(trace, NULL, place);
}

/* The columns that go with the key's: the rest of the user's list, an offset's volume, or a path's host and query. */
static void place_parts(struct trace *trace, struct table *table)
{
	const struct column *key = table->dialect->columns;
	const size_t *http = table->choice.http.places;
	struct span rest;

	if (trace->settings->option[TRACE_KEY_COLUMN]) {
		choice_forget_target(&table->choice);
		for (first_chosen(trace, key, &rest); rest.len;)
			add_part(trace, table, find_chosen(trace, key, take_until(&rest, ',')));
	} else if (table->dialect->volume[0]) {
		for (size_t i = 0; i < COUNT_OF(table->dialect->volume); i++)
			add_part(trace, table, table->dialect->volume[i]);
	} else if (table->dialect->volume_name) {
		const size_t place = find_name(trace, key, span_of(table->dialect->volume_name), NULL);

		if (place)
			add_part(trace, table, place);
	} else {
		for (size_t i = 0; i < table->choice.nr_volumes; i++)
			add_part(trace, table, table->choice.volumes[i]);
	}
	for (int part = HTTP_HOST; part <= HTTP_QUERY; part++) {
		table->least = MAX(table->least, http[part]);
		describe_column(trace, NULL, http[part]);
	}
	if (table->choice.http.doubtful_host)
		describe(trace, DOUBTFUL_HOST, shown(trace->row.cells[table->choice.http.doubtful_host - 1]).text);
	if (table->nr_parts)
		table->parts[table->nr_parts++] = table->places[0];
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
	table->units_may_follow = layout->header;
	survey(trace, table);
	if (is_free_form(trace))
		need_key(trace, &table->choice);
	layout_enter(layout, &trace->text);
	if (layout->header) {
		if (!layout->commented)
			row_read(row, &trace->text, layout->delimiter);
		while (!dialect->width && table->least > 1 && table->least <= row->nr &&
		       !row->cells[table->least - 1].len)
			table->least--;
	}
	for (size_t i = 0; i < COLUMNS_MAX && dialect->columns[i].take; i++) {
		place_column(trace, table, i);
		if (!i)
			place_parts(trace, table);
	}
	if (layout->header && table->places[0] <= row->nr) {
		const struct span name = row->cells[table->places[0] - 1];

		table->key_name_len = MIN(name.len, sizeof(table->key_name));
		memcpy(table->key_name, name.at, table->key_name_len);
	}
}
