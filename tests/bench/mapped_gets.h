/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Gets from a mapped cache, from the best case to ordinary ones. */
#ifndef MAPPED_GETS_H
#define MAPPED_GETS_H

void report_mapped_gets(double bpf_lookup);

#endif
