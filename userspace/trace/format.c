// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What the readers of all formats share. */
#include <stdarg.h>
#include <stdio.h>
#include <sys/param.h>

#include "format.h"

void describe(struct trace *trace, const char *format, ...)
{
	const size_t used = strlen(trace->source.what);
	va_list args;

	va_start(args, format);
	vsnprintf(trace->source.what + used, sizeof(trace->source.what) - used,
		  format, args);
	va_end(args);
}

uint64_t cell_number(const struct trace *trace, const char *what,
		     struct span cell, uint64_t max)
{
	uint64_t number;

	if (!span_number(cell, &number))
		text_die(&trace->text,
			 "the %s '%s' is not a whole number of 64 bits; %s",
			 what, shown(cell).text, "write it in plain digits");
	if (number > max)
		text_die(&trace->text, "the %s %s is over the limit of %s; %s",
			 what, shown(cell).text, with_commas(max).text,
			 "mend the line, or give the right --format");
	return number;
}

void skip(struct trace *trace, enum skip why)
{
	if (why == SKIP_BROKEN && !trace->skipped[why])
		trace->first_broken = trace->text.line;
	trace->skipped[why]++;
}

void add_record(struct trace *trace, struct block *block, struct record *record)
{
	const struct trace_settings *settings = trace->settings;
	uint64_t size = 0;

	/*
	 * A read with no value missed when it was recorded, so its size is not
	 * known.
	 */
	if (record->size || record->op != REQUEST_READ)
		size = record->size + record->key_size;
	trace->has_ttls |= record->ttl_ms != 0;
	if (!trace->first_time)
		trace->first_time = record->time;
	if (record->op == REQUEST_TOUCH && (!settings->timed || settings->ttl_ms))
		record->count = 0;
	for (; record->count && !block_full(block); record->count--) {
		struct request *request;

		if (!size && record->op <= REQUEST_WRITE)
			trace->unsized++;
		request = block_add(block, record->key.at, record->key.len);
		request->size = MIN(size, UINT32_MAX);
		request->op = record->op;
		request->scan = record->scan;
		request->keeps_ttl = record->keeps_ttl;
		request->ttl_ms = MIN(record->ttl_ms, UINT32_MAX);
		request->time = record->time;
	}
}
