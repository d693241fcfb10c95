// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What the readers of all formats share. */
#include <stdarg.h>
#include <stdio.h>

#include "format.h"

void describe(struct trace *trace, const char *format, ...)
{
	const size_t used = strlen(trace->source.what);
	va_list args;

	va_start(args, format);
	vsnprintf(trace->source.what + used, sizeof(trace->source.what) - used, format, args);
	va_end(args);
}

uint64_t cell_number(const struct trace *trace, const char *what, struct span cell, uint64_t max)
{
	uint64_t number;

	if (!span_number(cell, &number))
		text_die(&trace->text, "the %s '%s' is not a whole number of 64 bits; %s", what,
			 shown(cell).text, "write it in plain digits");
	if (number > max)
		text_die(&trace->text, "the %s %s is over the limit of %s; %s", what,
			 shown(cell).text, with_commas(max).text,
			 "mend the line, or give the right --format");
	return number;
}
