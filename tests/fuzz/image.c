// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The reader of saved caches. Each input is tried as it is, and with its
 * checksums mended to get past those. What is accepted must be written back the same.
 */
#include <endian.h>
#include <stdio_ext.h>
#include <string.h>
#include <zlib.h>

#include "../../userspace/ctl/image.h"
#include "fuzz.h"

/* In version 3: the bytes of the head after its texts, and of an entry before its key. */
#define HEAD_NUMBERS	60
#define ENTRY_NUMBERS	40

static void round_trip(void *context)
{
	const struct bytes *in = context;
	static char written[1 << 16];
	struct image image = { .path = "input", .file = fopen(fuzz_file(in), "rb") };
	struct image out = { .file = fopen("/dev/null", "wb") };
	struct mfu_item item;
	uint32_t tag;

	REQUIRE(image.file && out.file);
	/* The stream never flushes, so its buffer holds all that was written. */
	REQUIRE(!setvbuf(out.file, written, _IOFBF, sizeof(written)));
	image_read_head(&image);
	out.settings = image.settings;
	out.saved_at = image.saved_at;
	image_write_head(&out);
	while (image_read_entry(&image, &item, &tag))
		image_write_entry(&out, &item, tag);
	image_write_end(&out);
	/* An older file comes out as version 3. */
	if (in->at[8] >= 3) {
		REQUIRE(__fpending(out.file) == in->left);
		REQUIRE(!memcmp(written, in->at, in->left));
	}
	fclose(out.file);
	fclose(image.file);
}

/* The number in the four bytes at @at, or 0 if the file ends before. */
static uint64_t number_at(const uint8_t *file, size_t size, uint64_t at)
{
	uint32_t number = 0;

	if (at + 4 <= size)
		memcpy(&number, file + at, 4);
	return le32toh(number);
}

/* Writes the checksums where docs/save-format.md has them. */
static void fix_checksums(uint8_t *file, size_t size)
{
	uint64_t from = 0;
	uint64_t at = size - 4;
	uint32_t crc = 0;

	if (number_at(file, size, 8) >= 3) {
		at = 16 + number_at(file, size, 12);
		at += 4 + number_at(file, size, at) + HEAD_NUMBERS;
	}
	while (at + 4 <= size) {
		uint64_t key_len;

		crc = crc32_z(crc, file + from, at - from);
		memcpy(file + at, &(uint32_t){ htole32(crc) }, 4);
		from = at + 4;
		key_len = number_at(file, size, from);
		if (key_len)
			at = from + ENTRY_NUMBERS + key_len + number_at(file, size, from + 4);
		else
			at = from + 4;
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	uint8_t mended[4096];

	if (size > sizeof(mended))
		return 0;
	fuzz_try(round_trip, &(struct bytes){ data, size });
	if (size < 4)
		return 0;
	memcpy(mended, data, size);
	fix_checksums(mended, size);
	fuzz_try(round_trip, &(struct bytes){ mended, size });
	return 0;
}
