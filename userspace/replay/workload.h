/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The built-in workloads. */
#ifndef WORKLOAD_H
#define WORKLOAD_H

#include "source.h"

/* @spec is what follows the '@'. */
struct source *workload_open(const char *spec, uint64_t seed);

#endif
