/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* One or more files, read in turn as one trace. */
#ifndef FILES_H
#define FILES_H

#include "settings.h"
#include "source.h"

/* The settings and the paths must outlive it. Ends the program if a file cannot be read. */
struct source *files_open(const struct trace_settings *settings, char *const *paths, size_t nr);

#endif
