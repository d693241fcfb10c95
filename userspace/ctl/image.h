/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The file that a cache is saved in. docs/save-format.md defines it. */
#ifndef IMAGE_H
#define IMAGE_H

#include <stdio.h>

#include "snapshot.h"

/* In @settings.shards_chosen: the cache was saved by or from a release that did not record it. */
#define SHARDS_CHOSEN_UNKNOWN	2

/**
 * struct image - a saved cache
 * @settings: its name, policy, limits, shards, table, places, owner, group and mode
 * @saved_at: nanoseconds since 1970 from which the lifetimes count; 0 if that is not known
 * @entries: in eviction order
 * @bytes: after image_read(), the file, which the entries point into
 */
struct image {
	struct mfu_stats settings;
	uint64_t saved_at;
	struct snapshot entries;
	unsigned char *bytes;
};

/* The caller checks @file for errors. */
void image_write(FILE *file, const struct image *image);

/* Reads and checks all of @path, which may be "-", or ends the program with the reason. */
struct image image_read(const char *path);
void image_free(const struct image *image);

#endif
