/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* libmfu's reader of the mapped table, over the core in this process, against LMDB. */
#ifndef NATIVE_MAPPED_H
#define NATIVE_MAPPED_H

#include <stddef.h>

void report_mapped(size_t requests);

#endif
