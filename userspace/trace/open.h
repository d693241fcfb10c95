/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Opening trace files. */
#ifndef OPEN_H
#define OPEN_H

#include "settings.h"
#include "source.h"

struct trace;

struct format_names {
	char text[256];
};

struct format_names format_names(const char *separator);
struct trace *trace_open(const struct trace_settings *settings,
			 const char *path, uint64_t now);
struct source *files_open(const struct trace_settings *settings,
			  char *const *paths, size_t nr);

#endif
