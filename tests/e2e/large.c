// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Emptying a very large cache. It is tests/guest that reports a soft lockup or an RCU stall. */
#include <stdatomic.h>

#include "e2e.h"

static uint64_t entries(void)
{
	return getenv("MFU_LONG") ? 5000000 : 100000;
}

/* One shard, so that nothing but the module's own pauses breaks the work up. */
static struct mfu *new_large(const char *name)
{
	static struct mfu_op ops[1000];
	static uint64_t keys[1000];
	struct mfu_config config = MFU_CONFIG_INIT;
	struct mfu *cache;

	config.capacity = entries();
	config.max_bytes = MFU_UNLIMITED;
	config.shards = 1;
	CHECK_EQ(mfu_create(name, &config, &cache), 0);
	for (uint64_t first = 0; first < config.capacity; first += 1000) {
		for (int i = 0; i < 1000; i++) {
			keys[i] = first + i;
			ops[i] = (struct mfu_op){
				.code = MFU_PUT, .key = &keys[i], .key_len = sizeof(keys[i]),
			};
		}
		CHECK_EQ(mfu_batch(cache, ops, 1000), 1000);
	}
	CHECK_EQ(stats_of(cache).entries, entries());
	return cache;
}

struct bystander {
	atomic_long answers;
	atomic_bool stop;
};

/* Opening by name each time needs the list of caches as well. */
static void keep_asking(void *arg)
{
	struct bystander *bystander = arg;

	while (!bystander->stop) {
		struct mfu *cache = open_named("bystander", O_RDONLY);

		CHECK(gets_value(cache, "key", "value"));
		mfu_close(cache);
		bystander->answers++;
	}
}

static void empty_with_bystander(struct mfu *large, int (*empty)(struct mfu *large))
{
	struct bystander *bystander = before_hole(sizeof(*bystander));
	struct mfu *other = new_named("bystander", 0600, 0);
	long before;
	int pid;

	CHECK_EQ(put(other, "key", "value"), 0);
	pid = spawn(keep_asking, bystander);
	for (int tries = 0; tries < 60000 && !bystander->answers; tries++)
		usleep(1000);
	before = bystander->answers;
	CHECK_EQ(empty(large), 0);
	/* A small cache can be empty before the other process has had a turn. */
	if (getenv("MFU_LONG"))
		CHECK(bystander->answers > before + 100);
	bystander->stop = true;
	finish(pid);
	CHECK(before);
	CHECK_EQ(stats_of(other).hits, bystander->answers);
	CHECK_EQ(mfu_destroy("bystander"), 0);
}

TEST(clear)
{
	struct mfu *cache = new_large(NULL);

	empty_with_bystander(cache, mfu_clear);
	CHECK_EQ(stats_of(cache).entries, 0);
	CHECK_EQ(stats_of(cache).cleared, entries());
}

static int destroy_large(struct mfu *large)
{
	return mfu_destroy("large");
}

TEST(destroy)
{
	struct mfu *cache = new_large("large");
	const long full = memory_in_use();

	empty_with_bystander(cache, destroy_large);
	CHECK_EQ(put(cache, "key", "value"), -EIDRM);
	CHECK(memory_in_use() < full / 2);
}

/* tests/in-guest unloads the module next. */
TEST(stay_for_the_unload)
{
	mfu_close(new_large("left"));
	CHECK_EQ(stats_of(open_named("left", O_RDONLY)).entries, entries());
}
