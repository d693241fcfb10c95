// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A gzip member ends in the CRC-32 and the length of its content (RFC 1952).
 * libarchive compares neither, so a flipped bit would give a different trace.
 * It does not tell where members end either, so they are found by their headers;
 * a stream of several is checked by its length alone.
 */
#include <zlib.h>

#include "gzip.h"
#include "util.h"

#define HEADER_BYTES	10
#define TRAILER_BYTES	8
#define RECENT_BYTES	32

/**
 * struct gzip_check - what has been seen of a stream
 * @crc: of the content so far
 * @length: of the content so far, less what the trailers of earlier members claim
 * @several: there is more than one member
 * @seen: how many compressed bytes
 * @recent: a ring of the last of them
 */
struct gzip_check {
	uint32_t crc;
	uint32_t length;
	bool several;
	uint64_t seen;
	unsigned char recent[RECENT_BYTES];
};

struct gzip_check *gzip_check_new(void)
{
	return xcalloc(1, sizeof(struct gzip_check));
}

static uint32_t byte_back(const struct gzip_check *check, int back)
{
	return check->recent[(check->seen - back) % RECENT_BYTES];
}

static uint32_t word_back(const struct gzip_check *check, int back)
{
	return byte_back(check, back) | byte_back(check, back - 1) << 8 |
	       byte_back(check, back - 2) << 16 | byte_back(check, back - 3) << 24;
}

/* The magic number, and values that exist for the flags, the level and the system. */
static bool after_header(const struct gzip_check *check)
{
	return byte_back(check, HEADER_BYTES) == 0x1f &&
	       (word_back(check, HEADER_BYTES) & 0xe0ffffff) == 0x088b1f &&
	       !(byte_back(check, 2) & ~6) &&
	       (byte_back(check, 1) < 20 || byte_back(check, 1) == 255);
}

void gzip_check_packed(struct gzip_check *check, const unsigned char *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		check->recent[check->seen++ % RECENT_BYTES] = bytes[i];
		if (after_header(check) && check->seen > HEADER_BYTES) {
			check->length -= word_back(check, HEADER_BYTES + 4);
			check->several = true;
		}
	}
}

void gzip_check_plain(struct gzip_check *check, const unsigned char *bytes, size_t len)
{
	check->crc = crc32_z(check->crc, bytes, len);
	check->length += len;
}

bool gzip_check_passed(const struct gzip_check *check)
{
	return check->length == word_back(check, 4) &&
	       (check->several || check->crc == word_back(check, TRAILER_BYTES));
}
