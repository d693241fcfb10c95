/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What memcached's commands mean for the cache. Each adds its answer to @out. */
#ifndef COMMANDS_H
#define COMMANDS_H

#include "buffer.h"
#include "request.h"
#include "store.h"

/* No more is answered while this much waits to be sent. */
#define OUTPUT_MAX	(64 << 10)

void reply(struct buffer *out, const struct request *request, const char *line);
/* Answers some keys of a get, and takes them off the request. Returns whether that was all. */
bool run_get(struct store *store, struct request *request, struct buffer *out);
/* A storage command. @data is NULL if it is over the size of an item. */
void run_storage(struct store *store, const struct request *request, const char *data, struct buffer *out);
/* Any other, but quit. */
void run_command(struct store *store, const struct request *request, struct buffer *out);

#endif
