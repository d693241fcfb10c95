// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Who leaves. States are drawn as fx_order() prints them: victim first, key then count. */
#include "fixture.h"

static void highest_count_leaves_first(struct kunit *test)
{
	fx_create(test, "mfu", 3);
	fx_fill(test, "abc");
	fx_use(test, "bbc");
	/* b3 c2 a1 */
	KUNIT_EXPECT_EQ(test, fx_put(test, 'd'), FX_INSERTED(1));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "c2 a1 d1");
}

static void equal_counts_leave_least_recent_first(struct kunit *test)
{
	fx_create(test, "mfu", 3);
	fx_fill(test, "abc");
	fx_use(test, "bca");
	/* b2 c2 a2 */
	KUNIT_EXPECT_EQ(test, fx_put(test, 'd'), FX_INSERTED(1));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "c2 a2 d1");
}

static void equal_counts_leave_most_recent_first_with_tie_mru(struct kunit *test)
{
	fx_create(test, "mfu:tie=mru", 3);
	fx_fill(test, "abc");
	fx_use(test, "bca");
	/* a2 c2 b2 */
	KUNIT_EXPECT_EQ(test, fx_put(test, 'd'), FX_INSERTED(1));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "c2 b2 d1");
}

/* c1000000 b3 a1 */
static void given_far_apart_counts(struct kunit *test)
{
	fx_create(test, "mfu", 3);
	fx_restore(test, 'c', 1000000);
	fx_fill(test, "ab");
	fx_use(test, "bb");
	KUNIT_ASSERT_EQ(test, fx_stats(test)->max_freq, 1000000);
}

static void max_freq_falls_when_top_is_evicted(struct kunit *test)
{
	given_far_apart_counts(test);
	KUNIT_EXPECT_EQ(test, fx_evict(test), 'c');
	KUNIT_EXPECT_EQ(test, fx(test)->seen.count, 1000000);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->max_freq, 3);
	KUNIT_EXPECT_EQ(test, fx_evict(test), 'b');
	KUNIT_EXPECT_EQ(test, fx_evict(test), 'a');
	KUNIT_EXPECT_EQ(test, fx_stats(test)->max_freq, 0);
	KUNIT_EXPECT_EQ(test, fx_evict(test), -ENOENT);
}

static void max_freq_falls_when_top_is_displaced(struct kunit *test)
{
	given_far_apart_counts(test);
	KUNIT_EXPECT_EQ(test, fx_put(test, 'd'), FX_INSERTED(1));
	KUNIT_EXPECT_EQ(test, fx_stats(test)->max_freq, 3);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b3 a1 d1");
}

static void max_freq_falls_when_top_is_deleted(struct kunit *test)
{
	given_far_apart_counts(test);
	KUNIT_EXPECT_EQ(test, fx_delete(test, 'c'), 0);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->max_freq, 3);
	KUNIT_EXPECT_EQ(test, fx_victim(test), 'b');
}

static void max_freq_rises_when_top_is_promoted(struct kunit *test)
{
	given_far_apart_counts(test);
	fx_use(test, "c");
	KUNIT_EXPECT_EQ(test, fx_stats(test)->max_freq, 1000001);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "c1000001 b3 a1");
}

static void evicted_count_is_forgotten(struct kunit *test)
{
	given_far_apart_counts(test);
	KUNIT_EXPECT_EQ(test, fx_evict(test), 'c');
	fx_fill(test, "c");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b3 a1 c1");
}

static void looking_is_no_access(struct kunit *test)
{
	given_far_apart_counts(test);
	KUNIT_EXPECT_EQ(test, fx_peek(test, 'a'), 0);
	KUNIT_EXPECT_EQ(test, fx_peek(test, 'z'), -ENOENT);
	KUNIT_EXPECT_EQ(test, fx_victim(test), 'c');
	KUNIT_EXPECT_EQ(test, fx_list(test), 3);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "c1000000 b3 a1");
	KUNIT_EXPECT_EQ(test, fx_stats(test)->hits, 2);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->misses, 0);
}

static void lfu_finds_its_minimum_after_a_delete(struct kunit *test)
{
	fx_create(test, "lfu", 3);
	fx_restore(test, 'a', 1);
	fx_restore(test, 'b', 3);
	fx_restore(test, 'c', 1000000);
	/* a1 b3 c1000000 */
	KUNIT_EXPECT_EQ(test, fx_delete(test, 'a'), 0);
	KUNIT_EXPECT_EQ(test, fx_victim(test), 'b');
	KUNIT_EXPECT_EQ(test, fx_delete(test, 'b'), 0);
	KUNIT_EXPECT_EQ(test, fx_victim(test), 'c');
}

static void restored_count_gives_way_to_go_last(struct kunit *test)
{
	fx_create(test, "mfu", 3);
	fx_restore(test, 'a', 5);
	/* a5 */
	fx_restore(test, 'b', 9);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a5 b5");
}

/* Ten passes over 20 keys with room for 5, putting whatever is missed. */
static u64 hits_on_a_loop(struct kunit *test, const char *spec)
{
	unsigned int i;

	fx_create(test, spec, 5);
	for (i = 0; i < 10 * 20; i++)
		if (fx_get(test, i % 20))
			fx_put(test, i % 20);
	return fx_stats(test)->hits;
}

/* No count passes 1, so the oldest leaves: always before its turn comes again. */
static void mfu_never_hits_on_a_loop(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, hits_on_a_loop(test, "mfu"), 0);
	KUNIT_EXPECT_GT(test, hits_on_a_loop(test, "mfu:tie=mru"), 0);
}

static void evict_takes_the_highest_count_of_all_shards(struct kunit *test)
{
	fx_create_split(test, "mfu", 4, MFU_NO_LIMIT);
	fx_fill(test, "ABab");
	fx_use(test, "AAaaab");
	/* A3 B1 | a4 b2 */
	KUNIT_EXPECT_EQ(test, fx_evict(test), 'a');
	KUNIT_EXPECT_EQ(test, fx_evict(test), 'A');
	KUNIT_EXPECT_EQ(test, fx_evict(test), 'b');
	KUNIT_EXPECT_EQ(test, fx_evict(test), 'B');
}

static void evict_without_counts_takes_from_the_fullest_shard(struct kunit *test)
{
	fx_create_split(test, "lru", 4, MFU_NO_LIMIT);
	fx_fill(test, "Aabc");
	/* A1 | a1 b1 c1 */
	KUNIT_EXPECT_EQ(test, fx_evict(test), 'a');
}

static void reclaim_follows_the_policy(struct kunit *test)
{
	fx_create_split(test, "mfu", 4, MFU_NO_LIMIT);
	fx_fill(test, "ABab");
	fx_use(test, "AAaaab");
	/* A3 B1 | a4 b2 */
	KUNIT_EXPECT_GT(test, fx_reclaim(test, 1), 0);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "A3 B1 b2");
	KUNIT_EXPECT_GT(test, fx_reclaim(test, 1), 0);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "B1 b2");
	KUNIT_EXPECT_GT(test, fx_reclaim(test, 1 << 20), 0);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->evicted_reclaim, 4);
	KUNIT_EXPECT_EQ(test, fx_reclaim(test, 1 << 20), 0);
}

/* More shards than reclaim compares at a time. */
static void reclaim_reaches_every_shard(struct kunit *test)
{
	fx_create_full(test, "mfu", 30, MFU_NO_LIMIT, 40);
	fx_fill_range(test, 0, 30);
	KUNIT_EXPECT_GT(test, fx_reclaim(test, 1 << 20), 0);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->evicted_reclaim, 30);
}

static void reclaim_passes_over_other_accounts(struct kunit *test)
{
	fx_create(test, "lru", 4);
	mem_use_account(1);
	fx_fill(test, "a");
	mem_use_account(0);
	fx_fill(test, "bcd");
	KUNIT_EXPECT_GT(test, fx_reclaim(test, 1), 0);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a1 c1 d1");
}

static void reclaim_finds_entries_far_behind_others(struct kunit *test)
{
	fx_create_full(test, "lru:promote=buffered", 400, MFU_NO_LIMIT, 2);
	fx(test)->unchecked = true;
	mem_use_account(1);
	fx_fill_range(test, 100, 300);
	mem_use_account(0);
	fx_fill_range(test, 0, 10);
	fx(test)->unchecked = false;
	KUNIT_EXPECT_GT(test, fx_reclaim(test, 1), 0);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->entries, 309);
	KUNIT_EXPECT_GT(test, fx_reclaim(test, 1 << 20), 0);
	KUNIT_EXPECT_EQ(test, fx_reclaim(test, 1 << 20), 0);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->entries, 300);
	KUNIT_EXPECT_EQ(test, fx_peek(test, 100), 0);
}

static struct kunit_case order_cases[] = {
	KUNIT_CASE(highest_count_leaves_first),
	KUNIT_CASE(equal_counts_leave_least_recent_first),
	KUNIT_CASE(equal_counts_leave_most_recent_first_with_tie_mru),
	KUNIT_CASE(max_freq_falls_when_top_is_evicted),
	KUNIT_CASE(max_freq_falls_when_top_is_displaced),
	KUNIT_CASE(max_freq_falls_when_top_is_deleted),
	KUNIT_CASE(max_freq_rises_when_top_is_promoted),
	KUNIT_CASE(evicted_count_is_forgotten),
	KUNIT_CASE(looking_is_no_access),
	KUNIT_CASE(lfu_finds_its_minimum_after_a_delete),
	KUNIT_CASE(restored_count_gives_way_to_go_last),
	KUNIT_CASE(mfu_never_hits_on_a_loop),
	KUNIT_CASE(evict_takes_the_highest_count_of_all_shards),
	KUNIT_CASE(evict_without_counts_takes_from_the_fullest_shard),
	KUNIT_CASE(reclaim_follows_the_policy),
	KUNIT_CASE(reclaim_reaches_every_shard),
	KUNIT_CASE(reclaim_passes_over_other_accounts),
	KUNIT_CASE(reclaim_finds_entries_far_behind_others),
	{}
};

static struct kunit_suite order_suite = {
	.name = "mfu_order",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = order_cases,
};

kunit_test_suite(order_suite);
