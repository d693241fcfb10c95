/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Opening a trace file. */
#ifndef OPEN_H
#define OPEN_H

#include "format.h"

struct format_names {
	char text[256];
};

struct format_names format_names(const char *separator);
/* @path may be "-", and no time in it is before @now. Ends the program if it cannot be read. */
struct trace *trace_open(const struct trace_settings *settings, const char *path, uint64_t now);

#endif
