// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The reader of saved caches. Each input is tried as it is, and with its
 * checksum mended to get past that. What is accepted must be written back the same.
 */
#include <string.h>
#include <zlib.h>

#include "../../userspace/ctl/image.h"
#include "fuzz.h"

static void round_trip(void *context)
{
	const struct bytes *in = context;
	const struct image image = image_read(fuzz_file(in));
	static char written[1 << 16];
	FILE *file = fopen("/dev/null", "wb");

	/* The stream never flushes, so its buffer holds all that was written. */
	REQUIRE(file && !setvbuf(file, written, _IOFBF, sizeof(written)));
	image_write(file, &image);
	/* A file of version 1 comes out as version 2. */
	REQUIRE(in->at[8] == 1 || !memcmp(written, in->at, in->left));
	fclose(file);
	image_free(&image);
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
	for (int i = 0; i < 4; i++)
		mended[size - 4 + i] = crc32_z(0, data, size - 4) >> 8 * i;
	fuzz_try(round_trip, &(struct bytes){ mended, size });
	return 0;
}
