/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Requests, in blocks, from wherever they come. */
#ifndef SOURCE_H
#define SOURCE_H

#include <string.h>

#include <linux/mfu.h>

#include "util.h"

enum request_op {
	REQUEST_READ,	/* a get, then a put if it missed; only these count as requests */
	REQUEST_WRITE,	/* a put */
	REQUEST_DELETE,
};

/**
 * struct request - one access
 * @key: where its key starts in &block.keys
 * @size: what the entry weighs, key included; 0 if that is not known
 * @key_len: from 1 to MFU_KEY_MAX
 * @op: an &enum request_op
 * @scan: it is part of a scan
 */
struct request {
	uint32_t key;
	uint32_t size;
	uint16_t key_len;
	uint8_t op;
	bool scan;
};

#define BLOCK_REQUESTS	32768
#define BLOCK_KEY_BYTES	(1 << 20)

struct block {
	size_t nr;
	size_t key_bytes;
	struct request requests[BLOCK_REQUESTS];
	char keys[BLOCK_KEY_BYTES];
};

static inline bool block_full(const struct block *block)
{
	return block->nr == BLOCK_REQUESTS || block->key_bytes > BLOCK_KEY_BYTES - MFU_KEY_MAX;
}

/* Adds a read of unknown size to a block that is not full. */
static inline struct request *block_add(struct block *block, const void *key, size_t key_len)
{
	struct request *request = &block->requests[block->nr++];

	*request = (struct request){ .key = block->key_bytes, .key_len = key_len };
	memcpy(block->keys + block->key_bytes, key, key_len);
	block->key_bytes += key_len;
	return request;
}

/* Every number becomes a key in decimal, so a trace is the same in any format. */
static inline struct request *block_add_number(struct block *block, uint64_t number)
{
	char digits[20], *start = digits + sizeof(digits);

	do {
		*--start = (char)('0' + number % 10);
		number /= 10;
	} while (number);
	return block_add(block, start, digits + sizeof(digits) - start);
}

/**
 * struct source - a stream of requests; the start of each kind's own struct
 * @fill: add requests to an empty block; it stays empty only at the end. Ends
 *	the program if the input is bad.
 * @progress: the part that is read, from 0 to 1, or below 0 if that is unknown
 * @close: free it
 * @what: what it is, for people, such as "csv, zstd, key in column 5 (lbn)"
 */
struct source {
	void (*fill)(struct source *source, struct block *block);
	double (*progress)(const struct source *source);
	void (*close)(struct source *source);
	char what[256];
};

#endif
