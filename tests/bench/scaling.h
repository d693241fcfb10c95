/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* How the module's time and memory depend on the size of a cache. */
#ifndef SCALING_H
#define SCALING_H

void report_scaling(void);
void report_dearest(void);
void report_memory(void);
void report_auto(void);

#endif
