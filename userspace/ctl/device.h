/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Reaching a cache. Each of these ends the program, with the cure, if it cannot. */
#ifndef DEVICE_H
#define DEVICE_H

#include "args.h"
#include "libmfu.h"

const char *cache_name(const struct args *args);
struct mfu *open_cache(const struct args *args, int flags);
_Noreturn void die_cache(const char *name, const char *doing, int err);
struct mfu_stats read_stats(const struct args *args, struct mfu *cache);

#endif
