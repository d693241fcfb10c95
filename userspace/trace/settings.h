/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What a user may say about how to read a trace. */
#ifndef SETTINGS_H
#define SETTINGS_H

#include <stdbool.h>
#include <stdint.h>

/* 0 is left to stand for none. */
enum trace_option {
	TRACE_FORMAT = 1,
	TRACE_KEY_COLUMN,
	TRACE_SIZE_COLUMN,
	TRACE_SCAN_COLUMN,
	TRACE_DELIMITER,
	TRACE_HEADER,
	TRACE_ENCODING,
	TRACE_OPTIONS
};

struct trace_settings {
	const char *option[TRACE_OPTIONS];	/* NULL where it is not given */
	bool weighed;				/* requests must have sizes */
	bool timed;				/* they must have times */
	uint32_t ttl_ms;			/* in place of the trace's lifetimes, unless 0 */
};

/**
 * trace_option_name() - name an option for a message
 * @id: the option
 *
 * Return: the name as on the command line, without the dashes.
 */
static inline const char *trace_option_name(enum trace_option id)
{
	static const char *const names[TRACE_OPTIONS] = {
		"", "format", "key-column", "size-column", "scan-column",
		"delimiter", "header", "encoding",
	};

	return names[id];
}

#endif
