// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Values of any length that a cache may take. Buffers start at MFU_VALUE_MAX,
 * because the pages that a value does not reach cost nothing.
 */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include <linux/mfu.h>

#include "device.h"
#include "value.h"

size_t max_value_of(const struct args *args)
{
	struct mfu_stats stats;

	if (!find_cache(cache_name(args), &stats))
		return MFU_VALUE_MAX;
	if (!stats.max_value)
		return MFU_VALUE_MAX;
	return stats.max_value;
}

const char *explain_max_value(const struct args *args)
{
	static char text[160];
	const size_t max = max_value_of(args);
	const char *other_cure = "";
	const char *unit = " bytes";
	size_t amount = max;

	if (max % (1 << 20) == 0) {
		amount = max >> 20;
		unit = " MiB";
	}
	if (max < MFU_VALUE_LIMIT)
		other_cure = ", or create a cache with a larger --max-value";
	snprintf(text, sizeof(text),
		 "it is over %s%s, the cache's longest value; split it%s",
		 with_commas(amount).text, unit, other_cure);
	return text;
}

char *read_value(const struct args *args, FILE *from, size_t *len)
{
	size_t room = MFU_VALUE_MAX + 1;
	char *value = need(malloc(room));
	size_t max = 0;

	*len = fread(value, 1, room, from);
	while (*len == room) {
		if (!max)
			max = max_value_of(args);
		if (room > max)
			break;
		room *= 2;
		if (room > max)
			room = max + 1;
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

/*
 * As run_op(). A get that has waited for a value which does not fit leaves a descriptor in @held,
 * and its next try reads the value from there, since the cache may not have kept it.
 */
static int run_or_resume(struct mfu *cache, struct mfu_op_ext *ext, int *held)
{
	int ret;

	if (!(ext->op.flags & MFU_WAIT))
		return run_op(cache, ext);
	ext->op.flags |= MFU_HOLD;
	ext->lease = *held;
	if (*held >= 0)
		return mfu_resume(cache, ext, sizeof(*ext));
	ret = run_op(cache, ext);
	*held = ext->lease;
	if (ret != -EINVAL && ret != -EMFILE && ret != -ENFILE)
		return ret;
	/* The module is too old to hold a value, or no descriptor is left. */
	ext->op.flags &= ~MFU_HOLD;
	return run_op(cache, ext);
}

int fetch_value(struct mfu *cache, struct mfu_op_ext *ext)
{
	static size_t room = MFU_VALUE_MAX;
	static char *buffer;
	const struct mfu_op_ext request = *ext;
	int held = -1;
	int ret;

	for (;;) {
		if (!buffer)
			buffer = need(malloc(room));
		*ext = request;
		ext->op.buf = buffer;
		ext->op.buf_len = room;
		ret = run_or_resume(cache, ext, &held);
		if (ret != -ERANGE || ext->op.value_len <= room)
			break;
		room = ext->op.value_len;
		free(buffer);
		buffer = NULL;
	}
	if (held >= 0)
		close(held);
	return ret;
}
