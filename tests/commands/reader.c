// SPDX-License-Identifier: GPL-2.0 OR MIT
/* reader CACHE [KEY]...: takes a place in a staging cache, reads the keys, says so, and stays. */
#include <err.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <libmfu.h>

int main(int argc, char **argv)
{
	struct mfu *cache, *reader;
	struct mfu_value value;

	if (argc < 2 || mfu_open(argv[1], O_RDONLY, &cache) || mfu_open_reader(cache, &reader))
		errx(1, "cannot become a reader");
	for (int i = 2; i < argc; i++) {
		if (mfu_view(reader, argv[i], strlen(argv[i]), MFU_FOREVER, &value))
			errx(1, "cannot read %s", argv[i]);
		mfu_value_free(&value);
	}
	puts("ready");
	fflush(stdout);
	return pause();
}
