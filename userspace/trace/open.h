/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Opening a trace file. */
#ifndef OPEN_H
#define OPEN_H

#include "settings.h"
#include "source.h"

/* A file, or "-". The settings must outlive the source. */
struct source *trace_open(const struct trace_settings *settings, const char *path);

#endif
