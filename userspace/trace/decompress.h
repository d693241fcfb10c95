/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* gzip, xz and zstd behind one interface. A file may hold several streams in a row. */
#ifndef DECOMPRESS_H
#define DECOMPRESS_H

#include <stdbool.h>
#include <stddef.h>

struct decompressor;
struct compression;

extern const struct compression gzip_compression, xz_compression, zstd_compression;

/* The bytes that are yet to be read, and the room that is yet to be filled. */
struct transfer {
	const unsigned char *in;
	size_t in_len;
	unsigned char *out;
	size_t out_len;
	bool whole;		/* the file may end here */
};

/* Returns NULL for want of memory. */
struct decompressor *decompressor_new(const struct compression *compression);
/*
 * Advance @transfer as far as it goes. It has no input only at the end of the file.
 * Returns what is wrong with the stream, or NULL.
 */
const char *decompress(struct decompressor *decompressor, struct transfer *transfer);
/* Takes NULL too. */
void decompressor_free(struct decompressor *decompressor);

#endif
