/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Replay through the loaded module. */
#ifndef REPLAY_KERNEL_H
#define REPLAY_KERNEL_H

#include "run.h"

extern const struct engine kernel_engine;

#endif
