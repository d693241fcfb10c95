/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Listing a cache, and a copy of its entries in eviction order. */
#ifndef SNAPSHOT_H
#define SNAPSHOT_H

#include "device.h"

struct snapshot {
	struct mfu_item *items;
	uint32_t *tags;
	size_t nr;
};

bool next_item(const struct args *args, struct mfu_cursor *cursor, struct mfu_item *item);
struct mfu_cursor *open_cursor(const struct args *args, struct mfu *cache, unsigned int flags);
struct snapshot take_snapshot(const struct args *args, struct mfu *cache, unsigned int flags);
void free_snapshot(const struct snapshot *snapshot);
/* A line of list, hot or evict. */
void print_entry(const void *key, size_t key_len, uint64_t count);

#endif
