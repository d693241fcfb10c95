// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The calls that race.c makes, through libmfu, and so the same in both hosts. */
#include <errno.h>

#include "race.h"

static struct mfu *cache;

void target_create(const char *policy, uint64_t capacity, uint64_t max_bytes,
		   uint32_t shards, bool mapped)
{
	/* The smallest table, so that copies push each other out too. */
	struct mfu_config_ext ext = { .config = MFU_CONFIG_INIT, .mapped = mapped ? 64 << 10 : 0 };

	ext.config.policy = policy;
	ext.config.capacity = capacity;
	ext.config.max_bytes = max_bytes;
	ext.config.shards = shards;
	CHECK_EQ(mfu_create_ext("arena", &ext, sizeof(ext), &cache), 0);
}

void target_destroy(void)
{
	CHECK_EQ(mfu_destroy("arena"), 0);
	mfu_close(cache);
}

void target_run(struct mfu_op *ops, int nr)
{
	if (nr == 1)
		mfu_run(cache, ops);
	else
		CHECK_EQ(mfu_batch(cache, ops, nr), nr);
}

void target_wait(struct mfu_op *get, struct mfu_op *put)
{
	struct mfu_op_ext ext = { .op = *get, .timeout_ns = 5000000 };

	ext.op.flags = put ? MFU_LEASE : MFU_WAIT;
	mfu_run_ext(cache, &ext, sizeof(ext));
	*get = ext.op;
	if (get->result != -ENOENT)
		return;
	CHECK(put);
	/* Long enough for others to queue up, and for this worker to be killed as the holder. */
	usleep(2000);
	ext.op = *put;
	ext.op.flags = MFU_LEASE;
	if (put->code)
		put->result = mfu_run_ext(cache, &ext, sizeof(ext));
	CHECK_EQ(close(ext.lease), 0);
}

void target_resize(uint64_t capacity, uint64_t max_bytes)
{
	CHECK_EQ(mfu_resize(cache, &capacity, &max_bytes), 0);
}

void target_clear(void)
{
	CHECK_EQ(mfu_clear(cache), 0);
}

void target_list(unsigned int flags, bool (*visit)(const struct mfu_item *item, void *arg),
		 void *arg)
{
	struct mfu_cursor *cursor;
	struct mfu_item item;
	int ret;

	CHECK_EQ(mfu_cursor_open(cache, flags, &cursor), 0);
	do {
		ret = mfu_cursor_next(cursor, &item);
	} while (ret > 0 && visit(&item, arg));
	CHECK(ret >= 0 || (ret == -ESTALE && flags & MFU_IN_ORDER));
	mfu_cursor_close(cursor);
}

struct mfu_stats target_stats(void)
{
	struct mfu_stats stats;

	CHECK_EQ(mfu_stats(cache, &stats), 0);
	return stats;
}

/* Everyone makes, uses, replaces and destroys the same other cache. */
static void use_the_other(uint64_t dice)
{
	struct mfu_config config = MFU_CONFIG_INIT;
	struct mfu *other = NULL;
	int ret;

	config.shards = 2;
	config.flags = dice % 2 ? MFU_REPLACE : 0;
	config.policy = dice % 3 ? "mfu" : "mfu:promote=buffered";
	ret = mfu_create("other", &config, &other);
	if (ret == -EEXIST)
		ret = mfu_open("other", O_RDWR, &other);
	CHECK(!ret || ret == -ENOENT);
	for (uint64_t key = 0; !ret && key < 20; key++) {
		struct mfu_op op = {
			key % 3 ? MFU_PUT : MFU_EVICT, .key = &key, .key_len = 8,
			.key_buf = &dice, .key_buf_len = 8, .ttl_ns = 1000000 * key,
		};
		const int result = mfu_run(other, &op);

		CHECK(result >= 0 || op.result == -ENOENT || op.result == -EIDRM);
	}
	mfu_close(other);
}

void target_meddle(uint64_t *random)
{
	const uint64_t dice = random64(random) % 64;
	struct mfu *second;

	if (dice < 16) {
		host_meddle(cache, random64(random));
	} else if (dice < 28) {
		CHECK_EQ(mfu_open("arena", O_RDONLY, &second), 0);
		mfu_close(second);
	} else if (dice < 40) {
		const int ret = mfu_destroy("other");

		CHECK(!ret || ret == -ENOENT);
	} else {
		use_the_other(random64(random));
	}
}
