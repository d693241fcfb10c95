/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The file that a cache is saved in. docs/save-format.md defines it. */
#ifndef IMAGE_H
#define IMAGE_H

#include <stdio.h>

#include "device.h"

/* In @settings.shards_chosen: the cache was saved by or from a release that did not record it. */
#define SHARDS_CHOSEN_UNKNOWN	2

/**
 * struct image - a saved cache that is being written or read, one entry at a time
 * @settings: the name, policy, limits, shards, table, readers, owner, group and mode
 * @saved_at: nanoseconds since 1970 from which the lifetimes count; 0 if that is not known
 * @file: the stream, which the caller opens and closes
 * @path: its name in messages
 * @copy: if not NULL, all that is read is also written here
 * @offset: how many bytes have been written or read
 * @crc: the CRC of the bytes before @offset, without the checksums
 * @version: the format of a file that is read
 * @left: how many more entries that file can have
 * @bytes: the key and the value that were read last
 * @room: the size of @bytes
 */
struct image {
	struct mfu_stats settings;
	uint64_t saved_at;
	FILE *file;
	const char *path;
	FILE *copy;
	uint64_t offset;
	uint32_t crc;
	uint32_t version;
	uint64_t left;
	unsigned char *bytes;
	size_t room;
};

/* The caller checks @out->file for errors. Entries go in eviction order. */
void image_write_head(struct image *out);
void image_write_entry(struct image *out, const struct mfu_item *item, uint32_t tag);
void image_write_end(struct image *out);

/* These end the program with the reason as soon as the file shows a fault. */
void image_read_head(struct image *in);
/*
 * Returns false once the whole file has been read and found sound. @item is
 * good until the next call.
 */
bool image_read_entry(struct image *in, struct mfu_item *item, uint32_t *tag);

#endif
