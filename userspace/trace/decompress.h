/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * gzip, xz and zstd behind one interface. A file may hold several streams in a
 * row.
 */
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

struct decompressor *decompressor_new(const struct compression *compression);
const char *decompress(struct decompressor *decompressor,
		       struct transfer *transfer);
void decompressor_free(struct decompressor *decompressor);

#endif
