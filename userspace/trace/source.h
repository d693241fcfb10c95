/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Requests, in blocks, from wherever they come. */
#ifndef SOURCE_H
#define SOURCE_H

#include <endian.h>
#include <string.h>

#include <linux/mfu.h>

#include "util.h"

enum request_op {
	REQUEST_READ,	/* a get, then a put if it missed; only these count as requests */
	REQUEST_WRITE,	/* a put */
	REQUEST_DELETE,
	REQUEST_TOUCH,	/* sets the lifetime; only in a timed replay */
	REQUEST_OPS
};

/**
 * struct request - one access
 * @key: where its key starts in &block.keys
 * @size: what the entry weighs, key included; 0 if that is not known
 * @key_len: from 1 to MFU_KEY_MAX
 * @op: an &enum request_op
 * @scan: it is part of a scan
 * @keeps_ttl: a write that leaves the deadline of a present key alone
 * @ttl_ms: the lifetime of what it stores, or 0 for no limit
 * @time: in nanoseconds; only in a timed replay, where it never goes back
 */
struct request {
	uint32_t key;
	uint32_t size;
	uint16_t key_len;
	uint8_t op;
	bool scan : 1, keeps_ttl : 1;
	uint32_t ttl_ms;
	uint64_t time;
};

#define BLOCK_REQUESTS	32768
#define BLOCK_KEY_BYTES	(1 << 20)

struct block {
	size_t nr;
	size_t key_bytes;
	struct request requests[BLOCK_REQUESTS];
	char keys[BLOCK_KEY_BYTES];
};

/**
 * block_full() - tell whether a block may lack room for another request
 * @block: the block
 *
 * Return: false if a request with the longest key would fit.
 */
static inline bool block_full(const struct block *block)
{
	return block->nr == BLOCK_REQUESTS ||
	       block->key_bytes > BLOCK_KEY_BYTES - MFU_KEY_MAX;
}

/**
 * block_add() - add a read of unknown size
 * @block: a block that is not full
 * @key: the key, which is copied
 * @key_len: its length, from 1 to MFU_KEY_MAX
 *
 * Return: the request, for the caller to fill in further.
 */
static inline struct request *block_add(struct block *block, const void *key,
					size_t key_len)
{
	struct request *request = &block->requests[block->nr++];

	*request = (struct request){ .key = block->key_bytes, .key_len = key_len };
	memcpy(block->keys + block->key_bytes, key, key_len);
	block->key_bytes += key_len;
	return request;
}

/*
 * The digits of a number below 10^8, a byte each and the first lowest. The
 * products divide.
 */
static inline uint64_t eight_digits(uint32_t number)
{
	const uint64_t fours = number / 10000 | (uint64_t)(number % 10000) << 32;
	const uint64_t hundreds = fours * 5243 >> 19 & 0x7f0000007f;
	const uint64_t twos = hundreds | (fours - hundreds * 100) << 16;
	const uint64_t tens = twos * 103 >> 10 & 0x000f000f000f000f;

	return tens | (twos - tens * 10) << 8;
}

/**
 * block_add_number() - add a read of unknown size, whose key is a number
 * @block: a block that is not full
 * @number: the key
 *
 * Every number becomes a key in decimal, so a trace is the same in any format.
 * The key is written eight digits at a time, since a loop over the digits took
 * a fifth of a replay.
 *
 * Return: the request, for the caller to fill in further.
 */
static inline struct request *block_add_number(struct block *block,
					       uint64_t number)
{
	struct request *request = &block->requests[block->nr++];
	char *const key = block->keys + block->key_bytes;
	char *to = key;
	uint32_t groups[3];
	int nr = 0;

	do {
		groups[nr++] = number % 100000000;
		number /= 100000000;
	} while (number);

	while (nr--) {
		const uint64_t digits = eight_digits(groups[nr]);
		int zeros = 0;
		uint64_t text;

		/* Drop leading zeros, but keep the last digit. */
		if (to == key)
			zeros = __builtin_ctzll(digits | 1ULL << 56) / 8;
		text = htole64((digits | 0x3030303030303030) >> 8 * zeros);
		memcpy(to, &text, sizeof(text));
		to += sizeof(text) - zeros;
	}
	*request = (struct request){ .key = block->key_bytes, .key_len = to - key };
	block->key_bytes += to - key;
	return request;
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
	char what[512];
};

#endif
