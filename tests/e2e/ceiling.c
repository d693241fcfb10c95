// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The module's own limits. It is loaded with max_memory=16M max_caches=20. */
#include "blobs.h"

TEST(entries_stop_at_max_memory)
{
	static char value[10000];
	struct mfu *cache;
	uint64_t nr = 0;
	int ret;

	become(ALICE);
	cache = new_cache("mfu", MFU_UNLIMITED, MFU_UNLIMITED, 0);
	for (;;) {
		ret = mfu_put(cache, &nr, sizeof(nr), value, sizeof(value));
		if (ret)
			break;
		nr++;
	}
	CHECK_EQ(ret, -ENOMEM);
	CHECK_IN(memory_in_use(), 15 * MIB, 16 * MIB);
	CHECK_EQ(stats_of(cache).entries, nr);
	CHECK_EQ(mfu_get(cache, &(uint64_t){ 0 }, 8, value, sizeof(value)), sizeof(value));
	CHECK_EQ(mfu_clear(cache), 0);
	CHECK_EQ(put(cache, "k", "v"), 0);
}

TEST(spares_and_padding_give_way_at_max_memory)
{
	check_puts_displace_spares_and_padding();
}

static int create_until_refused(uint32_t shards, int error)
{
	struct mfu_config config = MFU_CONFIG_INIT;
	struct mfu *cache;
	int made = 0;
	int ret;

	become(BOB);
	config.shards = shards;
	for (;;) {
		ret = mfu_create(NULL, &config, &cache);
		if (ret)
			break;
		made++;
	}
	CHECK_EQ(ret, error);
	return made;
}

TEST(caches_stop_at_a_quarter_of_max_memory)
{
	CHECK(create_until_refused(MFU_SHARDS_MAX / 4, -ENOMEM) > 0);
	CHECK_IN(memory_in_use(), 3 * MIB, 4 * MIB);
}

TEST(a_cache_that_exists_goes_on_growing_then)
{
	struct mfu *cache = new_cache("mfu", MFU_UNLIMITED, MFU_UNLIMITED, 1);

	create_until_refused(MFU_SHARDS_MAX / 4, -ENOMEM);
	/* This index alone takes more than one of those caches. */
	fill(cache, 0, 100000);
	CHECK_EQ(mfu_get_wait(cache, "absent", 6, NULL, 0, 1), -ETIMEDOUT);
}

TEST(caches_stop_at_max_caches)
{
	CHECK_EQ(create_until_refused(1, -ENOSPC), 19);
}
