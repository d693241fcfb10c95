// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Each kind of aging, case by case. */
#include "fixture.h"

static u64 count_of(struct kunit *test, u32 key)
{
	KUNIT_ASSERT_EQ(test, fx_peek(test, key), 0);
	return fx(test)->seen.count;
}

static void use_times(struct kunit *test, const char *keys, unsigned int times)
{
	fx(test)->unchecked = true;
	while (times--)
		fx_use(test, keys);
	fx(test)->unchecked = false;
	fx_check(test);
}

static const char *const mfu_kinds[] = {
	"mfu:aging=halve", "mfu:aging=window", "mfu:aging=decay", "mfu:aging=dynamic",
	"mfu:aging=halve:counter=log", "mfu:counter=sketch",
};

static const char *const lfu_kinds[] = {
	"lfu:aging=halve", "lfu:aging=window", "lfu:aging=decay", "lfu:aging=dynamic",
	"lfu:aging=halve:counter=log",
};

KUNIT_ARRAY_PARAM(mfu, mfu_kinds, fx_describe_spec);
KUNIT_ARRAY_PARAM(lfu, lfu_kinds, fx_describe_spec);

/* A is hit 1,000 times and then left alone; b never gets near that. Its shard goes idle too. */
static void once_hot_key_stops_being_the_victim(struct kunit *test)
{
	u32 shards, look;

	for (shards = 1; shards <= 2; shards++) {
		if (shards == 1)
			fx_create(test, fx_param_spec(test), 4);
		else
			fx_create_split(test, fx_param_spec(test), 4, MFU_NO_LIMIT);
		fx_fill(test, "Abc");
		use_times(test, "A", 1000);
		KUNIT_EXPECT_EQ(test, fx_victim(test), 'A');
		use_times(test, "bcb", 200);
		/* Each look lets an idle shard work off a little more. */
		for (look = 0; look < 4; look++)
			fx_stats(test);
		KUNIT_EXPECT_EQ_MSG(test, fx_victim(test), 'b', "%u shards", shards);
	}
}

/* a is hit 1,000 times and then left alone, while b is used now and then among new keys. */
static void once_hot_key_can_be_evicted(struct kunit *test)
{
	u32 key;

	fx_create(test, fx_param_spec(test), 3);
	fx_fill(test, "ab");
	use_times(test, "a", 1000);
	fx(test)->unchecked = true;
	for (key = 200; key < 2400 && !fx_peek(test, 'a'); key++) {
		fx_use(test, "b");
		KUNIT_ASSERT_GE(test, fx_put(test, key), 0);
	}
	KUNIT_EXPECT_EQ(test, fx_peek(test, 'a'), -ENOENT);
	KUNIT_EXPECT_EQ(test, fx_peek(test, 'b'), 0);
	fx_check(test);
}

/* a5 b4 c3 d2 e1, and the fifteenth access halves them. */
static void merged_counts_keep_the_lower_as_the_older(struct kunit *test)
{
	fx_create(test, "lfu:aging=halve:period=15", 5);
	fx_fill(test, "abcde");
	fx_use(test, "aaaabbbcc");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "d1 e1 c3 b4 a5");
	fx_use(test, "d");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "e1 d1 c1 b2 a2");
}

/* Counts 1 to 100: far more buckets than one access halves. */
static void halving_is_exact_while_the_sweep_runs(struct kunit *test)
{
	u32 key;

	fx_create(test, "lfu:aging=halve:period=10", 101);
	for (key = 1; key <= 100; key++)
		fx_restore(test, key, key);
	fx(test)->unchecked = true;
	for (key = 0; key < 10; key++)
		KUNIT_ASSERT_EQ(test, fx_get(test, 100), 0);
	KUNIT_ASSERT_EQ(test, fx_get(test, 91), 0);
	fx_check(test);
	for (key = 99; key; key--)
		KUNIT_EXPECT_EQ(test, count_of(test, key), max(key / 2, 1U) + (key == 91));
}

static void window_counts_only_the_last_period(struct kunit *test)
{
	fx_create(test, "mfu:aging=window:period=5", 2);
	fx_fill(test, "ab");
	fx_use(test, "aaa");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a4 b1");
	fx_use(test, "bbb");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b3 a2");
}

static void restored_count_leaves_the_window_too(struct kunit *test)
{
	fx_create(test, "mfu:aging=window:period=50", 2);
	fx_restore(test, 'a', 40);
	fx_fill(test, "b");
	use_times(test, "b", 48);
	KUNIT_EXPECT_EQ(test, count_of(test, 'a'), 40);
	use_times(test, "b", 10);
	KUNIT_EXPECT_EQ(test, count_of(test, 'a'), 1);
}

static void restores_cannot_grow_the_window_without_bound(struct kunit *test)
{
	const struct mfu_put_args args = { .flags = MFU_OP_RESTORE, .count = 50 };
	s64 before;
	u32 key;

	fx_create(test, "mfu:aging=window:period=50", 100);
	before = mem_live();
	fx_resize(test, 1, MFU_NO_LIMIT);
	for (key = 0; key < 1000; key++)
		KUNIT_ASSERT_EQ(test, fx_store(test, key, FX_SIZE, &args), FX_INSERTED(!!key));
	KUNIT_EXPECT_LT(test, mem_live() - before, 200 * MFU_POOL_OBJECT_SIZE);
}

/*
 * Makes pairs of keys with equal counts. The oldest accesses are to one key of
 * each pair, so each of them needs a new bucket when it leaves the window.
 */
static void starve_window(struct kunit *test, bool index_waits)
{
	static const char *const pairs[] = { "aA", "bB", "cC", "dD", "eE", "fF", "gG", "hH" };
	u64 dropped;
	u32 nr;

	fx_create(test, "lfu:aging=window:period=250", 20);
	fx_fill(test, "abcdefghABCDEFGHz");
	for (nr = 0; nr < ARRAY_SIZE(pairs); nr++)
		use_times(test, pairs[nr], 3 * nr + 2);
	fx(test)->cache->shards[0]->index.needs_page = index_waits;
	mem_fail_all();
	use_times(test, "z", 60);
	dropped = fx_stats(test)->dropped_accesses;
	use_times(test, "z", 240);
	KUNIT_EXPECT_LT(test, fx_stats(test)->dropped_accesses - dropped, 120);
	KUNIT_EXPECT_LT(test, count_of(test, 'h'), 3);
	KUNIT_EXPECT_GT(test, mem_recover(), 0);
}

static void window_drains_without_memory(struct kunit *test)
{
	starve_window(test, false);
	starve_window(test, true);
}

/* One access in every tick sums to 1 / (1 - 2^(-1/100)), which is 144.77. */
static void decay_has_the_period_as_half_life(struct kunit *test)
{
	fx_create(test, "mfu:aging=decay:period=100", 2);
	fx_fill(test, "ab");
	use_times(test, "a", 2000);
	KUNIT_EXPECT_EQ(test, count_of(test, 'a'), 144);
	use_times(test, "b", 50);
	KUNIT_EXPECT_EQ(test, count_of(test, 'a'), 102);
	use_times(test, "b", 50);
	KUNIT_EXPECT_EQ(test, count_of(test, 'a'), 72);
	use_times(test, "b", 200);
	KUNIT_EXPECT_EQ(test, count_of(test, 'a'), 18);
	use_times(test, "b", 6400);
	KUNIT_EXPECT_EQ(test, count_of(test, 'a'), 1);
}

/* Rounding must not eat the accesses of a hot key. */
static void decay_is_exact_over_a_long_period(struct kunit *test)
{
	fx_create(test, "mfu:aging=decay:period=2147483648", 1);
	fx_fill(test, "a");
	use_times(test, "a", 4999);
	KUNIT_EXPECT_EQ(test, count_of(test, 'a'), 5000);
}

/* a3 b1. Each newcomer scores one above its victim, and so climbs past a. */
static void dynamic_floor_rises_to_each_victim(struct kunit *test)
{
	fx_create(test, "lfu:aging=dynamic", 2);
	fx_fill(test, "ab");
	fx_use(test, "aa");
	KUNIT_EXPECT_EQ(test, fx_put(test, 'c'), FX_INSERTED(1));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "c1 a3");
	KUNIT_EXPECT_EQ(test, fx_put(test, 'd'), FX_INSERTED(1));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a3 d1");
}

static void restored_count_cannot_lift_the_floor_past_all(struct kunit *test)
{
	const struct mfu_put_args args = { .flags = MFU_OP_RESTORE, .count = MFU_COUNT_MAX };

	fx_create(test, "mfu:aging=dynamic:period=1", 2);
	fx_fill(test, "b");
	KUNIT_ASSERT_EQ(test, fx_store(test, 'a', FX_SIZE, &args), FX_INSERTED(0));
	use_times(test, "a", 300);
	KUNIT_EXPECT_EQ(test, fx_victim(test), 'a');
}

static void period_follows_the_capacity(struct kunit *test)
{
	fx_create(test, "mfu:aging=halve", 2);
	fx_fill(test, "a");
	use_times(test, "a", 18);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->periods, 0);
	fx_use(test, "a");
	KUNIT_EXPECT_EQ(test, count_of(test, 'a'), 10);
	fx_resize(test, 3, MFU_NO_LIMIT);
	use_times(test, "a", 29);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->periods, 1);
	fx_use(test, "a");
	KUNIT_EXPECT_EQ(test, fx_stats(test)->periods, 2);
}

static struct kunit_case aging_cases[] = {
	KUNIT_CASE_PARAM(once_hot_key_stops_being_the_victim, mfu_gen_params),
	KUNIT_CASE_PARAM(once_hot_key_can_be_evicted, lfu_gen_params),
	KUNIT_CASE(merged_counts_keep_the_lower_as_the_older),
	KUNIT_CASE(halving_is_exact_while_the_sweep_runs),
	KUNIT_CASE(window_counts_only_the_last_period),
	KUNIT_CASE(restored_count_leaves_the_window_too),
	KUNIT_CASE(restores_cannot_grow_the_window_without_bound),
	KUNIT_CASE(window_drains_without_memory),
	KUNIT_CASE(decay_has_the_period_as_half_life),
	KUNIT_CASE(decay_is_exact_over_a_long_period),
	KUNIT_CASE(dynamic_floor_rises_to_each_victim),
	KUNIT_CASE(restored_count_cannot_lift_the_floor_past_all),
	KUNIT_CASE(period_follows_the_capacity),
	{}
};

static struct kunit_suite aging_suite = {
	.name = "mfu_aging",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = aging_cases,
};

kunit_test_suite(aging_suite);
