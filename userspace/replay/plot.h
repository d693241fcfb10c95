/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The result of a replay, as a chart. */
#ifndef PLOT_H
#define PLOT_H

#include "run.h"

void write_plot(const struct replay *replay, const char *path);

#endif
