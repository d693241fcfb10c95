/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Finding the scans in a trace. */
#ifndef SCANS_H
#define SCANS_H

#include "source.h"

/* @inner, with runs of at least @length consecutive numbers marked as scans. */
struct source *mark_scans(struct source *inner, uint64_t length);

#endif
