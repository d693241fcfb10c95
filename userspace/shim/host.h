/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The settings of a process as a host of the core. */
#ifndef HOST_H
#define HOST_H

#include <stdbool.h>

/* Set by a simulation, which never touches a value: large ones then take no memory. */
extern bool shim_sizes_only;

#endif
