// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See value.h. Buffers start at MFU_VALUE_MAX, as the pages that a value does not reach cost nothing. */
#include <errno.h>
#include <stdlib.h>

#include <linux/mfu.h>

#include "device.h"
#include "value.h"

size_t max_value_of(const struct args *args)
{
	struct mfu_stats stats;

	return find_cache(cache_name(args), &stats) && stats.max_value ? stats.max_value : MFU_VALUE_MAX;
}

const char *explain_max_value(const struct args *args)
{
	static char text[160];
	const size_t max = max_value_of(args);

	snprintf(text, sizeof(text), "it is over %s%s, the cache's longest value; split it%s",
		 max % (1 << 20) ? with_commas(max).text : with_commas(max >> 20).text,
		 max % (1 << 20) ? " bytes" : " MiB",
		 max < MFU_VALUE_LIMIT ? ", or create a cache with a larger --max-value" : "");
	return text;
}

char *read_value(const struct args *args, FILE *from, size_t *len)
{
	size_t room = MFU_VALUE_MAX + 1, max = 0;
	char *value = need(malloc(room));

	*len = fread(value, 1, room, from);
	while (*len == room) {
		max = max ?: max_value_of(args);
		if (room > max)
			break;
		room = 2 * room > max ? max + 1 : 2 * room;
		value = need(realloc(value, room));
		*len += fread(value + *len, 1, room - *len, from);
	}
	return value;
}

int run_op(struct mfu *cache, struct mfu_op_ext *ext)
{
	if (ext->tag || ext->op.flags & (MFU_WAIT | MFU_LEASE | MFU_KEEP_TTL))
		return mfu_run_ext(cache, ext, sizeof(*ext));
	/* A peek also returns the tag, if the module has tags. */
	if (ext->op.code == MFU_PEEK) {
		const int ret = mfu_run_ext(cache, ext, sizeof(*ext));

		if (ret != -ENOTTY && ret != -E2BIG)
			return ret;
	}
	return mfu_run(cache, &ext->op);
}

int fetch_value(struct mfu *cache, struct mfu_op_ext *ext)
{
	static size_t room = MFU_VALUE_MAX;
	static char *buffer;
	const struct mfu_op_ext request = *ext;

	for (;;) {
		int ret;

		buffer = buffer ?: need(malloc(room));
		*ext = request;
		ext->op.buf = buffer;
		ext->op.buf_len = room;
		ret = run_op(cache, ext);
		if (ret != -ERANGE || ext->op.value_len <= room)
			return ret;
		room = ext->op.value_len;
		free(buffer);
		buffer = NULL;
	}
}
