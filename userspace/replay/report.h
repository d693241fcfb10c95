/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The result of a replay, as text or as a chart. */
#ifndef REPORT_H
#define REPORT_H

#include "run.h"

void print_table(const struct replay *replay);
void print_csv(const struct replay *replay);
void print_json(const struct replay *replay);
void write_plot(const struct replay *replay, const char *path);

#endif
