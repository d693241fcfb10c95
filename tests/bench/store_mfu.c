// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A private cache of the module, through libmfu. */
#include <errno.h>

#include "libmfu.h"
#include "store.h"

const char *mfu_store_policy = "mfu";
struct mfu *mfu_store_cache;

static char buf[VALUE_MAX];
static size_t len;
static struct mfu_op ops[BATCH];

static bool open_cache(size_t capacity, size_t value_len, size_t mapped)
{
	struct mfu_config_ext ext = { .config = MFU_CONFIG_INIT, .mapped = mapped };

	ext.config.capacity = capacity;
	ext.config.max_bytes = MFU_UNLIMITED;
	ext.config.policy = mfu_store_policy;
	/* The same hash key each time, so that repeated runs do the same work call by call. */
	ext.config.flags = MFU_SEEDED;
	ext.config.seed = 1;
	errno = -mfu_create_ext(NULL, &ext, sizeof(ext), &mfu_store_cache);
	if (errno)
		err(1, "cannot create a cache; is the module loaded?");
	len = value_len;
	for (int i = 0; i < BATCH; i++)
		ops[i] = (struct mfu_op){
			.code = MFU_GET, .key_len = KEY_LEN, .buf = buf + i * VALUE_LEN,
			.buf_len = VALUE_LEN,
		};
	return true;
}

static bool store_open(size_t capacity, size_t value_len)
{
	return open_cache(capacity, value_len, 0);
}

static bool mapped_open(size_t capacity, size_t value_len)
{
	if (value_len != VALUE_LEN)
		return false;
	return open_cache(capacity, value_len, TABLE_SIZE);
}

static void store_put(const struct key *key)
{
	MUST(!mfu_put(mfu_store_cache, key, KEY_LEN, value_of(key), len));
}

static bool store_get(const struct key *key)
{
	const ssize_t ret = mfu_get(mfu_store_cache, key, KEY_LEN, buf, len);

	MUST(ret == -ENOENT || (ret == (ssize_t)len && !memcmp(buf, value_of(key), len)));
	return ret >= 0;
}

static void store_get_batch(const struct key *keys)
{
	for (int i = 0; i < BATCH; i++)
		ops[i].key = &keys[i];
	MUST(mfu_batch(mfu_store_cache, ops, BATCH) == BATCH);
	for (int i = 0; i < BATCH; i++)
		MUST(!ops[i].result && ops[i].value_len == len &&
		     !memcmp(ops[i].buf, value_of(&keys[i]), len));
}

static void store_close(void)
{
	mfu_close(mfu_store_cache);
}

const struct store mfu_store = {
	.name = "mfu",
	.open = store_open,
	.put = store_put,
	.get = store_get,
	.get_batch = store_get_batch,
	.close = store_close,
};

const struct store mapped_store = {
	.name = "mfu, mapped",
	.open = mapped_open,
	.put = store_put,
	.get = store_get,
	.close = store_close,
	.maps = true,
};
