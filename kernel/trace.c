// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Defines the tracepoints, which the core only calls. */
#define CREATE_TRACE_POINTS
#include <trace/events/mfu.h>
