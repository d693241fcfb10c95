/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Belady's optimal policy, over a recording. */
#ifndef OPT_H
#define OPT_H

#include "recording.h"

/*
 * Returns, for each step, the number of the next step that reads the value that it leaves in the
 * cache. The caller frees the array.
 */
uint32_t *opt_prepare(const struct recording *recording);
uint64_t opt_hits(const struct recording *recording, const uint32_t *next_reads, uint64_t capacity);

#endif
