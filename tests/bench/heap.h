/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The baseline of the native benchmark; see heap.c. */
#ifndef HEAP_H
#define HEAP_H

#include "bench.h"

struct heap_cache;

struct heap_cache *heap_create(size_t capacity);
void heap_destroy(struct heap_cache *cache);
/* Unless it is @counted, a get uses the hash map alone. */
bool heap_get(struct heap_cache *cache, const struct key *key, void *value, bool counted);
/* The key must be absent. */
void heap_insert(struct heap_cache *cache, const struct key *key, const void *value);

#endif
