// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Lifetimes. States are drawn as fx_order() prints them, with expired entries in brackets. */
#include "fixture.h"

static void entry_expires_at_its_deadline(struct kunit *test)
{
	fx_create(test, "mfu", 2);
	KUNIT_ASSERT_EQ(test, fx_put_timed(test, 'a', 10), FX_INSERTED(0));
	fx_advance(9);
	KUNIT_EXPECT_EQ(test, fx_get(test, 'a'), 0);
	KUNIT_EXPECT_EQ(test, fx(test)->seen.ttl_ns, 1);
	fx_advance(1);
	/* (a2) */
	KUNIT_EXPECT_EQ(test, fx_get(test, 'a'), -ENOENT);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->expired, 1);
}

static void update_replaces_the_lifetime(struct kunit *test)
{
	fx_create(test, "mfu", 2);
	KUNIT_ASSERT_EQ(test, fx_put_timed(test, 'a', 10), FX_INSERTED(0));
	KUNIT_EXPECT_EQ(test, fx_put(test, 'a'), FX_UPDATED(0));
	fx_advance(10);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a2");
}

static void longest_lifetime_does_not_wrap(struct kunit *test)
{
	fx_create(test, "mfu", 2);
	KUNIT_ASSERT_EQ(test, fx_put_timed(test, 'a', ~0ULL), FX_INSERTED(0));
	fx_advance(1ULL << 62);
	KUNIT_EXPECT_TRUE(test, fx_expire(test));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a1");
}

/* A2 | (a1), full */
static void given_an_expired_entry_in_another_shard(struct kunit *test)
{
	fx_create_split(test, "mfu", 2, MFU_NO_LIMIT);
	fx_fill(test, "A");
	fx_use(test, "A");
	KUNIT_ASSERT_EQ(test, fx_put_timed(test, 'a', 10), FX_INSERTED(0));
	fx_advance(10);
}

static void expired_entry_elsewhere_leaves_before_a_live_one(struct kunit *test)
{
	given_an_expired_entry_in_another_shard(test);
	KUNIT_EXPECT_EQ(test, fx_put(test, 'B'), FX_INSERTED(0));
	KUNIT_EXPECT_EQ(test, fx_stats(test)->expired, 1);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "A2 B1");
}

static void reclaim_takes_expired_entries_first(struct kunit *test)
{
	given_an_expired_entry_in_another_shard(test);
	KUNIT_EXPECT_GT(test, fx_reclaim(test, 1), 0);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->expired, 1);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "A2");
}

static void expired_entry_is_never_the_victim(struct kunit *test)
{
	given_an_expired_entry_in_another_shard(test);
	KUNIT_EXPECT_EQ(test, fx_evict(test), 'A');
	KUNIT_EXPECT_EQ(test, fx_evict(test), -ENOENT);
}

static void sweep_takes_more_than_one_step(struct kunit *test)
{
	const u32 due = 2 * MFU_STEP + 1;
	u32 key;

	fx_create(test, "mfu", MFU_NO_LIMIT);
	for (key = 0; key <= due; key++)
		KUNIT_ASSERT_EQ(test, fx_put_timed(test, key, 1 + key), FX_INSERTED(0));
	fx_advance(due);
	/* All but the last have expired. */
	KUNIT_EXPECT_TRUE(test, fx_expire(test));
	KUNIT_EXPECT_EQ(test, fx_stats(test)->entries, 1);
	fx_advance(1);
	KUNIT_EXPECT_FALSE(test, fx_expire(test));
	KUNIT_EXPECT_EQ(test, fx_stats(test)->entries, 0);
}

static void evict_leaves_a_shard_of_expired_entries_to_the_sweep(struct kunit *test)
{
	u32 key;

	fx_create_split(test, "mfu", 200, MFU_NO_LIMIT);
	for (key = 0; key < 'a' + 2 * MFU_STEP; key++)
		KUNIT_ASSERT_EQ(test, fx_put_timed(test, key, 1), FX_INSERTED(0));
	fx_fill_range(test, key, 1);
	fx_advance(1);
	KUNIT_EXPECT_EQ(test, fx_evict(test), (int)key);
	KUNIT_EXPECT_EQ(test, fx_evict(test), -ENOENT);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->expired, 2 * MFU_STEP);
}

static struct kunit_case expiry_cases[] = {
	KUNIT_CASE(entry_expires_at_its_deadline),
	KUNIT_CASE(update_replaces_the_lifetime),
	KUNIT_CASE(longest_lifetime_does_not_wrap),
	KUNIT_CASE(expired_entry_elsewhere_leaves_before_a_live_one),
	KUNIT_CASE(reclaim_takes_expired_entries_first),
	KUNIT_CASE(expired_entry_is_never_the_victim),
	KUNIT_CASE(sweep_takes_more_than_one_step),
	KUNIT_CASE(evict_leaves_a_shard_of_expired_entries_to_the_sweep),
	{}
};

static struct kunit_suite expiry_suite = {
	.name = "mfu_expiry",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = expiry_cases,
};

kunit_test_suite(expiry_suite);
