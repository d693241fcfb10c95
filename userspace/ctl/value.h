/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Values of any length that a cache may take. */
#ifndef VALUE_H
#define VALUE_H

#include <stdio.h>

#include "device.h"

/* The longest value of the cache that @args names. This needs no right to read that cache. */
size_t max_value_of(const struct args *args);

/* Why the cache that @args names refuses a value as too long, and the cure. */
const char *explain_max_value(const struct args *args);

/*
 * Reads @from to its end, or until it has given more than the cache takes. The caller checks @from
 * for errors, and frees the result.
 */
char *read_value(const struct args *args, FILE *from, size_t *len);

/* Runs an operation, with the plain call if that will do, because an older module has no other. */
int run_op(struct mfu *cache, struct mfu_op_ext *ext);

/*
 * As run_op(), for an operation that returns a value. The value goes to a buffer that is long
 * enough, and that the next call reuses.
 */
int fetch_value(struct mfu *cache, struct mfu_op_ext *ext);

#endif
