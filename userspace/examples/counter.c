// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Add one to a counter that any number of processes may be adding to, and print it. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include <libmfu.h>

static int increment(struct mfu *cache, const char *key, unsigned long long *count)
{
	int ret;

	do {
		struct mfu_op op = {
			.code = MFU_GET, .key = key, .key_len = strlen(key),
			.buf = count, .buf_len = sizeof(*count),
		};

		*count = 0;
		ret = mfu_run(cache, &op);
		if (ret && ret != -ENOENT)
			return ret;

		/* Store the sum only if the key is still as it was found. */
		++*count;
		op.code = MFU_PUT;
		op.flags = ret ? MFU_IF_ABSENT : MFU_IF_VERSION;
		op.value = count;
		op.value_len = sizeof(*count);
		ret = mfu_run(cache, &op);
	} while (ret == -EEXIST || ret == -ESTALE || ret == -ENOENT);

	if (ret == MFU_NOT_STORED)
		return -ENOSPC;
	return ret < 0 ? ret : 0;
}

int main(void)
{
	unsigned long long count = 0;
	struct mfu *cache;
	int err = mfu_open(NULL, O_RDWR, &cache);

	if (!err) {
		err = increment(cache, "visits", &count);
		mfu_close(cache);
	}
	if (err) {
		fprintf(stderr, "cannot count: %s\n", strerror(-err));
		return 1;
	}
	printf("%llu\n", count);
	return 0;
}
