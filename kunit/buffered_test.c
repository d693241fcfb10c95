// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * promote=buffered, from one thread. The checker reads the statistics, which
 * applies the buffers.
 */
#include "fixture.h"

static void set_up(struct kunit *test, u32 shards)
{
	fx_create_full(test, "mfu:promote=buffered", 4, MFU_NO_LIMIT, shards);
	fx_fill(test, "abc");
	fx(test)->unchecked = true;
}

static void a_get_waits_until_someone_looks(struct kunit *test)
{
	set_up(test, 1);
	fx_use(test, "bb");
	KUNIT_EXPECT_EQ(test, fx(test)->cache->shards[0]->hits, 0);
	KUNIT_EXPECT_EQ(test, fx_victim(test), 'b');
	fx_use(test, "ccc");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "c4 b3 a1");
	fx_use(test, "a");
	KUNIT_EXPECT_EQ(test, fx_peek(test, 'a'), 0);
	KUNIT_EXPECT_EQ(test, fx(test)->seen.count, 2);
}

static void full_buffers_lose_nothing(struct kunit *test)
{
	u32 i;

	set_up(test, 70);
	for (i = 0; i < 1000; i++)
		fx_use(test, "abca");
	KUNIT_EXPECT_EQ(test, fx_get(test, 'z'), -ENOENT);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->hits, 4000);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->misses, 1);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->max_freq, 2001);
	fx_check(test);
}

static void access_to_an_entry_that_left_is_dropped(struct kunit *test)
{
	set_up(test, 1);
	fx_use(test, "aab");
	KUNIT_EXPECT_EQ(test, fx_delete(test, 'a'), 0);
	fx_fill(test, "a");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b2 c1 a1");
	KUNIT_EXPECT_EQ(test, fx_stats(test)->hits, 3);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->dropped_accesses, 2);
}

static void a_read_without_the_lock_knows_lifetimes_and_long_values(struct kunit *test)
{
	const struct mfu_put_args args = { .ttl_ns = 5 };

	set_up(test, 1);
	KUNIT_ASSERT_EQ(test, fx_store(test, 'd', 2 * MFU_SMALL_MAX, &args), FX_INSERTED(0));
	fx_advance(4);
	KUNIT_EXPECT_EQ(test, fx_get(test, 'd'), 0);
	KUNIT_EXPECT_EQ(test, fx(test)->seen.ttl_ns, 1);
	fx_advance(1);
	KUNIT_EXPECT_EQ(test, fx_get(test, 'd'), -ENOENT);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->expired, 1);
}

static struct kunit_case buffered_cases[] = {
	KUNIT_CASE(a_get_waits_until_someone_looks),
	KUNIT_CASE(full_buffers_lose_nothing),
	KUNIT_CASE(access_to_an_entry_that_left_is_dropped),
	KUNIT_CASE(a_read_without_the_lock_knows_lifetimes_and_long_values),
	{}
};

static struct kunit_suite buffered_suite = {
	.name = "mfu_buffered",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = buffered_cases,
};

kunit_test_suite(buffered_suite);
