// SPDX-License-Identifier: GPL-2.0 OR MIT
/* auto: its choice, and every invariant while it switches. */
#include "../policy/auto/auto.h"
#include "fixture.h"

/* Each key is read again after 20 newer ones, and then never. */
static void stage(struct kunit *test, u32 first, u32 nr)
{
	u32 key;

	fx(test)->unchecked = true;
	for (key = first; key < first + nr; key++) {
		fx_request(test, key + 20);
		fx_request(test, key);
	}
	fx_check(test);
}

static void follows_staging_and_then_a_loop(struct kunit *test)
{
	const struct mfu_ioc_stats *stats;
	u32 at;

	fx_create(test, "auto", 24);
	KUNIT_EXPECT_STREQ(test, fx_stats(test)->leader, "wtinylfu");
	stage(test, 100, 1000);
	stats = fx_stats(test);
	KUNIT_EXPECT_STREQ(test, stats->leader, "mfu");
	KUNIT_EXPECT_EQ(test, stats->shadow_reads, 2000);
	KUNIT_EXPECT_GT(test, stats->shadow_hits_mfu, 900);
	KUNIT_EXPECT_LT(test, stats->shadow_hits_lru, 100);
	KUNIT_EXPECT_GT(test, stats->hits, 850);

	for (at = 0; at < 3000; at++)
		fx_request(test, at % 40);
	stats = fx_stats(test);
	KUNIT_EXPECT_GT(test, stats->switches, 1);
	KUNIT_EXPECT_GT(test, stats->hits, 850 + 1200);
}

/* The same seeded requests and deletes at each call. */
static void request_and_delete(struct kunit *test)
{
	u32 at;

	fx_seed(test, 7);
	for (at = 0; at < 2000; at++) {
		const u32 key = fx_random(test, 1 + fx_random(test, 90));

		if (at % 10)
			fx_request(test, key);
		else
			fx_delete(test, key);
	}
}

/* While every key is sampled, the shadow of lru has the hits of a real lru, with deletes too. */
static void a_shadow_tells_what_its_policy_would_get(struct kunit *test)
{
	u64 hits;

	fx(test)->unchecked = true;
	fx_create(test, "lru", 30);
	request_and_delete(test);
	hits = fx_stats(test)->hits;
	KUNIT_EXPECT_GT(test, hits, 0);

	fx_create_full(test, "auto", 30, MFU_NO_LIMIT, 3);
	request_and_delete(test);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->shadow_hits_lru, hits);
}

static void samples_by_how_many_entries_fit(struct kunit *test)
{
	u32 key;

	fx_create_full(test, "auto", MFU_NO_LIMIT, 2 * MFU_SHADOW_SIZE * FX_SIZE, 2);
	fx(test)->unchecked = true;
	for (key = 0; key < 3 * MFU_SHADOW_SIZE; key++)
		fx_request(test, key);
	KUNIT_EXPECT_EQ(test, fx(test)->cache->sample_share, U32_MAX / 2);
	fx_check(test);
}

static void switches_keep_every_entry_and_invariant(struct kunit *test)
{
	u32 step;

	fx_create_full(test, "auto", 40, 1500, 2);
	for (step = 0; step < 1500 * MFU_TEST_SCALE; step++) {
		const u32 key = fx_random(test, 1 + fx_random(test, 120));
		const u32 dice = fx_random(test, 20);
		const u64 entries = fx_stats(test)->entries;

		if (dice < 3) {
			fx(test)->cache->leader = fx_random(test, MFU_CANDIDATES);
			fx_get(test, key);
			KUNIT_ASSERT_EQ(test, fx_list(test), entries);
		} else if (dice < 11) {
			const u32 size = FX_SIZE + fx_random(test, 1 + step % 200);

			KUNIT_ASSERT_GE(test, fx_put_sized(test, key, size), 0);
		} else if (dice < 18) {
			fx_get(test, key);
		} else if (dice < 19) {
			fx_delete(test, key);
		} else {
			fx_evict(test);
		}
	}
	KUNIT_EXPECT_GT(test, fx_stats(test)->evicted_capacity, 100);
}

static void restore(struct kunit *test, u32 key, u64 count, s64 rank)
{
	const struct mfu_put_args args = {
		.flags = MFU_OP_RESTORE,
		.count = count,
		.rank = rank,
	};

	KUNIT_ASSERT_EQ(test, fx_store(test, key, FX_SIZE, &args), FX_INSERTED(0));
}

static void restore_keeps_the_leader(struct kunit *test)
{
	struct fx_item saved;

	fx_create(test, "auto", 24);
	stage(test, 100, 300);
	fx_list(test);
	saved = fx(test)->listed[0];
	fx_create(test, "auto", 24);
	restore(test, saved.key, saved.count, saved.rank);
	KUNIT_EXPECT_STREQ(test, fx_stats(test)->leader, "mfu");

	/* No rank or count is out of bounds. */
	restore(test, 1, MFU_COUNT_MAX, S64_MIN);
	restore(test, 2, 1, S64_MAX);
	KUNIT_EXPECT_EQ(test, fx_get(test, 1), 0);
	KUNIT_EXPECT_EQ(test, fx_list(test), 3);
}

static struct kunit_case auto_cases[] = {
	KUNIT_CASE(follows_staging_and_then_a_loop),
	KUNIT_CASE(a_shadow_tells_what_its_policy_would_get),
	KUNIT_CASE(samples_by_how_many_entries_fit),
	KUNIT_CASE(switches_keep_every_entry_and_invariant),
	KUNIT_CASE(restore_keeps_the_leader),
	{}
};

static struct kunit_suite auto_suite = {
	.name = "mfu_auto",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = auto_cases,
};

kunit_test_suite(auto_suite);
