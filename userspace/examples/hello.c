// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Put a value into the default cache, and read it back. */
#include <stdio.h>

#include <libmfu.h>

int main(void)
{
	struct mfu *cache;
	char value[64];
	ssize_t ret = mfu_open(NULL, O_RDWR, &cache);

	if (ret) {
		fprintf(stderr, "cannot open the cache: %s\n", mfu_strerror((int)ret));
		return 1;
	}
	ret = mfu_put(cache, "greeting", 8, "hello", 5);
	if (!ret)
		ret = mfu_get(cache, "greeting", 8, value, sizeof(value));
	mfu_close(cache);

	/* A result above the buffer's size is the size that is needed. */
	if (ret < 0 || ret > (ssize_t)sizeof(value)) {
		fprintf(stderr, "%s\n", ret < 0 ? mfu_strerror((int)ret) : "the value is too long");
		return 1;
	}
	printf("%.*s\n", (int)ret, value);
	return 0;
}
