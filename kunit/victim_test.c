// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Plain MFU with default shards: a put evicts an entry with the highest count
 * of the whole cache.
 */
#include "fixture.h"

#define KEYS		60
#define CAPACITY	30

/* The default depends on the capacity at creation, so the cache starts large. */
static void create_sharded(struct kunit *test, const char *spec, u64 capacity, u64 max_bytes)
{
	fx_create_full(test, spec, 65536, MFU_NO_LIMIT, 0);
	KUNIT_ASSERT_GT(test, fx_stats(test)->shards, 1);
	fx_resize(test, capacity, max_bytes);
}

/* Returns 0 if the key is absent. */
static u64 count_of(struct kunit *test, u32 key)
{
	if (fx_peek(test, key))
		return 0;
	return fx(test)->seen.count;
}

/*
 * No entry that the put has left, other than its own key, had a higher count
 * than an entry that the put evicted.
 */
static void put_and_compare(struct kunit *test, u32 key, u32 size)
{
	u64 lowest_gone = U64_MAX;
	u64 highest_left = 0;
	u64 counts[KEYS];
	u32 other;

	for (other = 0; other < KEYS; other++)
		counts[other] = other == key ? 0 : count_of(test, other);
	KUNIT_ASSERT_GE(test, fx_put_sized(test, key, size), 0);
	for (other = 0; other < KEYS; other++) {
		if (counts[other] && fx_peek(test, other))
			lowest_gone = min(lowest_gone, counts[other]);
		else
			highest_left = max(highest_left, counts[other]);
	}
	KUNIT_ASSERT_GE(test, lowest_gone, highest_left);
}

static void puts_evict_the_highest_counts(struct kunit *test)
{
	u32 step, gets;

	fx_seed(test, 3);
	create_sharded(test, "mfu", CAPACITY, 40 * CAPACITY);
	fx(test)->unchecked = true;
	for (step = 0; step < 300 * MFU_TEST_SCALE; step++) {
		/* Some counts go beyond what a shard's byte can show. */
		const u32 max_gets = step % 4 ? 4 : 3 * MFU_BYTE_MAX;
		const u32 max_len = step % 7 ? 60 : 600;
		const u32 key = fx_random(test, KEYS);

		for (gets = fx_random(test, max_gets); gets; gets--)
			fx_get(test, key);
		if (step % 3 == 0) {
			const u32 size = FX_KEY_LEN + fx_random(test, max_len);

			put_and_compare(test, fx_random(test, KEYS), size);
		}
		if (step % 8 == 0)
			fx_check(test);
	}
	KUNIT_EXPECT_GT(test, fx_stats(test)->evicted_capacity, 20);
}

static void few_large_results_all_get_their_reads(struct kunit *test)
{
	u32 key, read;

	create_sharded(test, "mfu", 65536, 25 * 1000);
	for (key = 0; key < 100; key++) {
		for (read = 0; key >= 8 && read < 3; read++)
			KUNIT_ASSERT_EQ(test, fx_get(test, key - 8), 0);
		KUNIT_ASSERT_GE(test, fx_put_sized(test, key, 1000), 0);
	}
}

static void chosen_shards_evict_their_own(struct kunit *test)
{
	fx_create_split(test, "mfu", 4, MFU_NO_LIMIT);
	fx_fill(test, "ABab");
	fx_use(test, "aa");
	KUNIT_EXPECT_EQ(test, fx_put(test, 'C'), FX_INSERTED(1));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "B1 C1 a3 b1");
	KUNIT_EXPECT_EQ(test, fx_stats(test)->shards_chosen, 1);
}

static struct kunit_case victim_cases[] = {
	KUNIT_CASE(puts_evict_the_highest_counts),
	KUNIT_CASE(few_large_results_all_get_their_reads),
	KUNIT_CASE(chosen_shards_evict_their_own),
	{}
};

static struct kunit_suite victim_suite = {
	.name = "mfu_victim",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = victim_cases,
};

kunit_test_suite(victim_suite);
