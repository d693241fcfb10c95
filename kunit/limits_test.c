// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The two limits. States are drawn as fx_order() prints them, with a bar
 * between shards. An entry has 10 bytes unless it is given a size.
 */
#include "fixture.h"

static void capacity_zero_stores_nothing(struct kunit *test)
{
	fx_create(test, "mfu", 0);
	KUNIT_EXPECT_EQ(test, fx_put(test, 'a'), MFU_PUT_NOT_STORED);
	KUNIT_EXPECT_EQ(test, fx_get(test, 'a'), -ENOENT);
	KUNIT_EXPECT_EQ(test, fx_evict(test), -ENOENT);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->not_stored, 1);
}

static void byte_limit_zero_stores_nothing(struct kunit *test)
{
	fx_create_full(test, "mfu", 3, 0, 1);
	KUNIT_EXPECT_EQ(test, fx_put(test, 'a'), MFU_PUT_NOT_STORED);
	KUNIT_EXPECT_EQ(test, fx_get(test, 'a'), -ENOENT);
}

static void capacity_one_keeps_the_last_put(struct kunit *test)
{
	fx_create(test, "mfu", 1);
	fx_fill(test, "a");
	/* a1 */
	KUNIT_EXPECT_EQ(test, fx_put(test, 'a'), FX_UPDATED(0));
	KUNIT_EXPECT_EQ(test, fx_put(test, 'b'), FX_INSERTED(1));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b1");
}

static void huge_capacity_costs_no_memory(struct kunit *test)
{
	s64 small;

	fx_create(test, "mfu", 1);
	small = mem_live();
	fx_create(test, "mfu", MFU_NO_LIMIT);
	KUNIT_EXPECT_EQ(test, mem_live(), small);
}

static void default_is_one_shard_up_to_4096(struct kunit *test)
{
	fx_create_full(test, "mfu", 4096, MFU_NO_LIMIT, 0);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->shards, 1);
	fx_create_full(test, "mfu", 4097, MFU_NO_LIMIT, 0);
	KUNIT_EXPECT_GT(test, fx_stats(test)->shards, 1);
}

static void update_in_a_full_cache_evicts_nothing(struct kunit *test)
{
	fx_create_full(test, "mfu", 3, 30, 1);
	fx_fill(test, "abc");
	/* a1 b1 c1, at both limits */
	KUNIT_EXPECT_EQ(test, fx_put(test, 'b'), FX_UPDATED(0));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b2 a1 c1");
}

static void growing_update_is_not_its_own_victim(struct kunit *test)
{
	fx_create_full(test, "mfu", 3, 30, 1);
	fx_fill(test, "abc");
	fx_use(test, "a");
	/* a2 b1 c1, at both limits */
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'a', 11), FX_UPDATED(1));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a3 c1");
}

static void too_big_a_put_evicts_nothing(struct kunit *test)
{
	fx_create_full(test, "mfu", 3, 30, 1);
	fx_fill(test, "abc");
	/* a1 b1 c1, at both limits */
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'd', 31), -EFBIG);
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'a', 31), -EFBIG);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a1 b1 c1");
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'd', 30), FX_INSERTED(3));
}

static void limit_lowered_during_a_put_evicts_nothing(struct kunit *test)
{
	struct mfu_put_args args = {};
	struct mfu_entry *entry;
	struct mfu_key key;

	fx_create_full(test, "mfu", 3, 100, 1);
	fx_fill(test, "ab");
	/* a1 b1, and 50 bytes on their way in */
	key = fx_key(test, 'c');
	entry = mfu_cache_prepare(fx(test)->cache, &key, 50 - key.len, &args);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, entry);
	fx_resize(test, 3, 49);
	KUNIT_EXPECT_EQ(test, mfu_cache_put(fx(test)->cache, entry, &args), -EFBIG);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a1 b1");
}

static void put_evicts_more_than_one_step(struct kunit *test)
{
	const int nr = 3 * MFU_STEP;

	fx_create_full(test, "mfu", nr, nr * FX_SIZE, 1);
	fx_fill_range(test, 0, nr);
	/* Keys 0 to nr - 1, at both limits; the put needs the room of all but the last. */
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, nr, (nr - 1) * FX_SIZE), FX_INSERTED(nr - 1));
	KUNIT_EXPECT_EQ(test, fx_victim(test), nr - 1);
}

static void one_shard_may_take_the_whole_capacity(struct kunit *test)
{
	fx_create_split(test, "mfu", 4, 40);
	fx_fill(test, "abcd");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a1 b1 c1 d1");
}

static void put_evicts_from_its_own_shard(struct kunit *test)
{
	fx_create_split(test, "mfu", 3, MFU_NO_LIMIT);
	fx_fill(test, "Aab");
	fx_use(test, "a");
	/* A1 | a2 b1 */
	KUNIT_EXPECT_EQ(test, fx_put(test, 'B'), FX_INSERTED(1));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "B1 a2 b1");
}

static void put_into_an_empty_shard_evicts_from_another(struct kunit *test)
{
	fx_create_split(test, "mfu", 3, MFU_NO_LIMIT);
	fx_fill(test, "abc");
	fx_use(test, "b");
	/* | b2 a1 c1 */
	KUNIT_EXPECT_EQ(test, fx_put(test, 'A'), FX_INSERTED(1));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "A1 a1 c1");
}

static void lone_entry_grows_at_the_cost_of_another_shard(struct kunit *test)
{
	fx_create_split(test, "mfu", 4, 40);
	fx_fill(test, "Aabc");
	/* A1 | a1 b1 c1, at both limits */
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'A', 30), FX_UPDATED(2));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "A2 c1");
}

static void a_put_that_fits_to_the_byte_evicts_nothing(struct kunit *test)
{
	fx_create_split(test, "mfu", 3, 6400);
	fx_fill(test, "Aa");
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'B', 6400 - 2 * FX_SIZE), FX_INSERTED(0));
}

static void an_update_may_take_the_bytes_of_all_shards(struct kunit *test)
{
	fx_create_split(test, "mfu", MFU_NO_LIMIT, 64000);
	KUNIT_ASSERT_EQ(test, fx_put_timed(test, 'A', 1000), FX_INSERTED(0));
	fx_fill(test, "a");
	KUNIT_ASSERT_EQ(test, fx_put_sized(test, 'A', 64000), FX_UPDATED(1));
}

static void a_put_evicts_elsewhere_only_what_it_needs(struct kunit *test)
{
	fx_create_split(test, "mfu", 64, 6400);
	fx_fill_range(test, 'a', 64);
	/* | 64 entries, at capacity; once one has left, the put fits to the byte. */
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'A', 6400 - 63 * FX_SIZE), FX_INSERTED(1));
}

static void shrinking_evicts_in_order_across_shards(struct kunit *test)
{
	fx_create_split(test, "mfu", 4, MFU_NO_LIMIT);
	fx_fill(test, "ABab");
	fx_use(test, "AAaaab");
	/* A3 B1 | a4 b2 */
	fx_resize(test, 2, MFU_NO_LIMIT);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "B1 b2");
	fx_resize(test, 2, 19);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "B1");
	fx_resize(test, 0, 19);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "");
}

/* Stands for a put that has reserved all bytes, and then does not run. */
static void put_does_not_wait_for_a_reservation(struct kunit *test)
{
	struct mfu_limits *limits;

	fx_create_split(test, "mfu", MFU_NO_LIMIT, 30);
	fx_fill(test, "a");
	limits = &fx(test)->cache->limits[MFU_MAIN];
	fx(test)->unchecked = true;
	mfu_reserve(limits, 1, 30);
	/* It leaves the free room alone while it has a victim, in any shard. */
	KUNIT_EXPECT_EQ(test, fx_put(test, 'b'), FX_INSERTED(1));
	KUNIT_EXPECT_EQ(test, fx_put(test, 'A'), FX_INSERTED(1));
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'B', 25), FX_INSERTED(1));
	mfu_reserve(limits, -1, -30);
	fx_check(test);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "B1");
}

static void starved_shard_takes_from_a_fuller_one(struct kunit *test)
{
	u32 key;

	fx_create_split(test, "lru", 40, MFU_NO_LIMIT);
	fx_fill(test, "A");
	fx_fill_range(test, 'a', 39);
	for (key = 0; key < 30; key++)
		KUNIT_ASSERT_EQ(test, fx_put(test, key), FX_INSERTED(1));
	/* It has grown to three quarters of its share, and replaces its own from there on. */
	KUNIT_EXPECT_EQ(test, mfu_shard_entries(fx(test)->cache->shards[0]), 15);
}

static struct kunit_case limits_cases[] = {
	KUNIT_CASE(capacity_zero_stores_nothing),
	KUNIT_CASE(byte_limit_zero_stores_nothing),
	KUNIT_CASE(capacity_one_keeps_the_last_put),
	KUNIT_CASE(huge_capacity_costs_no_memory),
	KUNIT_CASE(default_is_one_shard_up_to_4096),
	KUNIT_CASE(update_in_a_full_cache_evicts_nothing),
	KUNIT_CASE(growing_update_is_not_its_own_victim),
	KUNIT_CASE(too_big_a_put_evicts_nothing),
	KUNIT_CASE(limit_lowered_during_a_put_evicts_nothing),
	KUNIT_CASE(put_evicts_more_than_one_step),
	KUNIT_CASE(one_shard_may_take_the_whole_capacity),
	KUNIT_CASE(put_evicts_from_its_own_shard),
	KUNIT_CASE(put_into_an_empty_shard_evicts_from_another),
	KUNIT_CASE(lone_entry_grows_at_the_cost_of_another_shard),
	KUNIT_CASE(a_put_that_fits_to_the_byte_evicts_nothing),
	KUNIT_CASE(an_update_may_take_the_bytes_of_all_shards),
	KUNIT_CASE(a_put_evicts_elsewhere_only_what_it_needs),
	KUNIT_CASE(shrinking_evicts_in_order_across_shards),
	KUNIT_CASE(put_does_not_wait_for_a_reservation),
	KUNIT_CASE(starved_shard_takes_from_a_fuller_one),
	{}
};

static struct kunit_suite limits_suite = {
	.name = "mfu_limits",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = limits_cases,
};

kunit_test_suite(limits_suite);
