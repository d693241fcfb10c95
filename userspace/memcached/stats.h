/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The stats command. It gives only those of memcached's fields for which there is a true figure. */
#ifndef STATS_H
#define STATS_H

#include "commands.h"

/* A protocol's way to send one field. */
typedef void stat_writer(void *arg, const char *name, const char *value);

/* Runs "stats @group", which may be empty or "reset". Returns NOT_FOUND if there is no such group. */
enum status run_stats(struct store *store, struct text group, stat_writer *write, void *arg);

#endif
