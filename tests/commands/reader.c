// SPDX-License-Identifier: GPL-2.0 OR MIT
/* reader CACHE [KEY]...: joins a staging cache as a reader, reads the keys, says so, and stays. */
#include <err.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <libmfu.h>

static struct mfu *open_reader(const char *name)
{
	struct mfu *cache, *reader;

	if (mfu_open(name, O_RDONLY, &cache))
		return NULL;
	if (mfu_open_reader(cache, &reader))
		return NULL;
	return reader;
}

int main(int argc, char **argv)
{
	struct mfu *reader = argc < 2 ? NULL : open_reader(argv[1]);
	struct mfu_value value;

	if (!reader)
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
