// SPDX-License-Identifier: GPL-2.0 OR MIT
/* ARC, 2Q, SLRU and S3-FIFO by their rules, and their ghosts. Replay checks them on long traces. */
#include "../policy/ghosts.h"
#include "fixture.h"

static void request(struct kunit *test, const char *keys)
{
	for (; *keys; keys++)
		fx_request(test, *keys);
}

static const struct mfu_ghosts *ghosts_of(struct kunit *test)
{
	return fx(test)->cache->shards[0]->regions[MFU_MAIN].policy->ghosts;
}

static void arc_grows_the_queue_whose_ghost_was_hit(struct kunit *test)
{
	fx_create(test, "arc", 4);
	request(test, "aabbcde");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "d1 e1 a2 b2");
	/* c is in B1, so the target becomes 1, and T1 is still above it. */
	request(test, "c");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "e1 a2 b2 c1");
	request(test, "d");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "e1 b2 c1 d1");
	/* a is in B2: the target falls to 1, and on that tie T1 gives. */
	request(test, "a");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b2 c1 d1 a1");
}

static void twoq_promotes_only_ghosts(struct kunit *test)
{
	fx_create(test, "2q", 4);
	request(test, "aaabcde");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b1 c1 d1 e1");
	request(test, "abcaf");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "e1 f1 c1 a2");
}

static void slru_moves_hits_up_and_overflow_down(struct kunit *test)
{
	fx_create(test, "slru:segments=2", 4);
	request(test, "abcd");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a1 b1 c1 d1");
	request(test, "ae");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "c1 e1 d1 a2");
}

static void s3fifo_keeps_what_was_hit_twice(struct kunit *test)
{
	fx_create(test, "s3fifo", 4);
	request(test, "aaabbcde");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "c1 d1 e1 a3");
	request(test, "b");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "d1 e1 a3 b1");
}

/* All but the last have hits, so the search takes several holds of the lock. */
static void s3fifo_finds_a_distant_victim(struct kunit *test)
{
	const u32 nr = 4 * MFU_STEP;
	u32 at;

	fx_create(test, "s3fifo", nr);
	fx_fill_range(test, 0, nr);
	fx(test)->unchecked = true;
	for (at = 0; at < 2 * (nr - 1); at++)
		KUNIT_ASSERT_EQ(test, fx_get(test, at / 2), 0);
	fx(test)->unchecked = false;
	KUNIT_EXPECT_EQ(test, fx_put(test, nr), FX_INSERTED(1));
	KUNIT_EXPECT_EQ(test, fx_peek(test, nr - 1), -ENOENT);
}

static void a_deleted_key_leaves_no_ghost(struct kunit *test)
{
	fx_create(test, "2q", 4);
	fx_fill(test, "ab");
	fx_delete(test, 'a');
	KUNIT_EXPECT_EQ(test, ghosts_of(test)->nr[0], 0);
	fx_evict(test);
	KUNIT_EXPECT_EQ(test, ghosts_of(test)->nr[0], 1);
}

static u32 same_hash(u32 key)
{
	return 7;
}

static void a_ghost_is_not_taken_for_a_key_with_its_hash(struct kunit *test)
{
	fx(test)->forge = same_hash;
	fx_create(test, "2q", 100);
	fx_fill(test, "a");
	fx_evict(test);
	fx_fill(test, "b");
	/* A touch makes a new entry, which must have the fingerprint too. */
	KUNIT_EXPECT_EQ(test, fx_touch(test, 'b', 1000), 0);
	fx_evict(test);
	fx_fill(test, "bac");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "c1 b1 a1");
}

static void ghosts_follow_a_resize_and_stay_bounded(struct kunit *test)
{
	u64 small;
	u32 key;

	fx_create(test, "arc", 10);
	small = fx_stats(test)->policy_bytes;
	for (key = 0; key < 100; key++) {
		fx_put(test, key);
		fx_get(test, key);
		if (key % 3)
			fx_evict(test);
	}
	KUNIT_EXPECT_EQ(test, fx_stats(test)->policy_bytes, small);
	KUNIT_ASSERT_LE(test, ghosts_of(test)->nr[0] + ghosts_of(test)->nr[1], 11);

	mem_fail_all();
	fx_resize(test, 1000, MFU_NO_LIMIT);
	mem_recover();
	KUNIT_EXPECT_EQ(test, fx_stats(test)->policy_bytes, small);
	fx_resize(test, 1000, MFU_NO_LIMIT);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->policy_bytes, small + 990 * 22);
}

static struct kunit_case queues_cases[] = {
	KUNIT_CASE(arc_grows_the_queue_whose_ghost_was_hit),
	KUNIT_CASE(twoq_promotes_only_ghosts),
	KUNIT_CASE(slru_moves_hits_up_and_overflow_down),
	KUNIT_CASE(s3fifo_keeps_what_was_hit_twice),
	KUNIT_CASE(s3fifo_finds_a_distant_victim),
	KUNIT_CASE(a_deleted_key_leaves_no_ghost),
	KUNIT_CASE(a_ghost_is_not_taken_for_a_key_with_its_hash),
	KUNIT_CASE(ghosts_follow_a_resize_and_stay_bounded),
	{}
};

static struct kunit_suite queues_suite = {
	.name = "mfu_queues",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = queues_cases,
};

kunit_test_suite(queues_suite);
