// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A staging cache of the module, with mfu_put_wait() and mfu_view(). */
#include <errno.h>

#include "libmfu.h"
#include "transport.h"

static struct mfu *cache;
/* This process's handle as a writer or as a reader. */
static struct mfu *role;
static struct mfu_value value;

static bool create_cache(struct mfu_config_ext *ext, size_t max_len)
{
	ext->readers = READERS;
	ext->max_value = max_len;
	errno = -mfu_create_ext(NULL, ext, sizeof(*ext), &cache);
	if (errno)
		err(1, "cannot create a cache; is the module loaded?");
	return true;
}

static bool view_open(size_t max_len, unsigned int depth)
{
	struct mfu_config_ext ext = { .config = MFU_CONFIG_INIT };

	ext.config.capacity = depth;
	ext.config.max_bytes = MFU_UNLIMITED;
	return create_cache(&ext, max_len);
}

/* Entries stay after they are read, and the writer may be as far ahead as the limits allow. */
static bool default_view_open(size_t max_len, unsigned int depth)
{
	struct mfu_config_ext ext = { .config = MFU_CONFIG_INIT };

	return create_cache(&ext, max_len);
}

static void view_start_writer(void)
{
	MUST(!mfu_open_writer(cache, &role));
}

static void view_start_reader(int reader)
{
	MUST(!mfu_open_reader(cache, &role));
}

static void view_send(uint64_t nr, const void *item, size_t len)
{
	MUST(!mfu_put_wait(role, &nr, sizeof(nr), item, len, MFU_FOREVER));
}

static const void *view_receive(int reader, uint64_t nr, size_t len)
{
	MUST(!mfu_view(role, &nr, sizeof(nr), MFU_FOREVER, &value));
	MUST(value.len == len);
	return value.data;
}

static void view_release(int reader)
{
	mfu_value_free(&value);
}

static void view_close(void)
{
	mfu_close(cache);
}

const struct transport view_transport = {
	.name = "mfu_view()",
	.open = view_open,
	.start_writer = view_start_writer,
	.start_reader = view_start_reader,
	.send = view_send,
	.receive = view_receive,
	.release = view_release,
	.close = view_close,
};

const struct transport default_view_transport = {
	.name = "default limits",
	.open = default_view_open,
	.start_writer = view_start_writer,
	.start_reader = view_start_reader,
	.send = view_send,
	.receive = view_receive,
	.release = view_release,
	.close = view_close,
	.kept_bytes = 64 << 20,
};
