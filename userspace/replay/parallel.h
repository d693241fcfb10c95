/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Runs jobs on all cores. A thread that has none left sleeps, and does not spin. */
#ifndef PARALLEL_H
#define PARALLEL_H

#include <stddef.h>

/* Calls @job for each number below @nr. The caller's own thread takes the first. */
void in_parallel(size_t nr, void (*job)(size_t nr, void *arg), void *arg);

#endif
