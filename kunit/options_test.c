// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Admission and scan regions, and the options in combination. */
#include "fixture.h"

static int put_scan(struct kunit *test, u32 key, u32 size)
{
	return fx_store(test, key, size, &(struct mfu_put_args){ .flags = MFU_OP_SCAN });
}

/* a2 b2. c is refused until it has come more often than a. */
static void gate_admits_only_what_beats_the_victim(struct kunit *test)
{
	fx_create(test, "lru:admit=tinylfu", 2);
	fx_fill(test, "ab");
	fx_use(test, "ab");
	KUNIT_EXPECT_EQ(test, fx_put(test, 'c'), MFU_PUT_NOT_STORED);
	KUNIT_EXPECT_EQ(test, fx_put(test, 'c'), MFU_PUT_NOT_STORED);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->evictions, 0);
	KUNIT_EXPECT_EQ(test, fx_put(test, 'c'), FX_INSERTED(1));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b2 c1");
	KUNIT_EXPECT_EQ(test, fx_stats(test)->admission_refused, 2);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->not_stored, 2);
}

/* b1 grows, and a3 has to go for it. A refusal would have left b's old value. */
static void gate_lets_every_update_through(struct kunit *test)
{
	fx_create_full(test, "lfu:admit=tinylfu", 2, 2 * FX_SIZE, 1);
	fx_fill(test, "ab");
	fx_use(test, "aa");
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'b', 2 * FX_SIZE), FX_UPDATED(1));
}

/* main: a b, window: c. New keys stay in the window: a and b take turns to beat them. */
static void wtinylfu_stores_all_and_keeps_the_proven(struct kunit *test)
{
	u32 key;

	fx_create(test, "wtinylfu:period=1000", 3);
	fx_fill(test, "abc");
	fx_use(test, "ab");
	for (key = 'd'; key <= 'z'; key++)
		KUNIT_EXPECT_EQ(test, fx_put(test, key), FX_INSERTED(1));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "z1 b2 a2");
	fx_use(test, "zz");
	KUNIT_EXPECT_EQ(test, fx_put(test, 'c'), FX_INSERTED(1));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "z3 c1 a2");
}

/* Every entry but the new ones is read all the time. Key 0 is read once in each ten insertions. */
static void a_window_keeps_the_new_and_the_lately_read(struct kunit *test)
{
	u32 shards, key, i;

	for (shards = 1; shards <= 4; shards += 3) {
		fx_create_full(test, "wtinylfu:window=50", 40, 40 * FX_SIZE, shards);
		fx_fill_range(test, 0, 40);
		for (key = 40; key < 200; key++) {
			if (key % 10 == 0)
				KUNIT_ASSERT_EQ(test, fx_get(test, 0), 0);
			for (i = 0; i < 3; i++)
				fx_get(test, 1 + fx_random(test, 15));
			KUNIT_ASSERT_EQ(test, fx_put(test, key), FX_INSERTED(1));
			KUNIT_ASSERT_EQ(test, fx_peek(test, key - 10), 0);
		}
	}
}

/* An update that grows takes its victims in the eviction order, with no displacement. */
static void a_window_gives_its_new_entries_last(struct kunit *test)
{
	fx_create_full(test, "wtinylfu:window=50", 8, 8 * FX_SIZE, 1);
	fx_fill(test, "abcdefgh");
	fx_use(test, "abcde");
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'a', 5 * FX_SIZE), FX_UPDATED(4));
	KUNIT_EXPECT_EQ(test, fx_peek(test, 'g'), 0);
	KUNIT_EXPECT_EQ(test, fx_peek(test, 'h'), 0);
}

/* main: a b, scan: x y. The region is MFU, and has no gate. */
static void scans_displace_only_scans(struct kunit *test)
{
	fx_create_full(test, "lru:scan=50:admit=tinylfu", 4, 100, 1);
	fx_fill(test, "ab");
	KUNIT_EXPECT_EQ(test, put_scan(test, 'x', FX_SIZE), FX_INSERTED(0));
	KUNIT_EXPECT_EQ(test, put_scan(test, 'y', FX_SIZE), FX_INSERTED(0));
	fx_use(test, "yy");
	KUNIT_EXPECT_EQ(test, put_scan(test, 'z', FX_SIZE), FX_INSERTED(1));
	KUNIT_EXPECT_EQ(test, put_scan(test, 'w', 51), MFU_PUT_NOT_STORED);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "x1 z1 a1 b1");
	KUNIT_EXPECT_EQ(test, fx_stats(test)->scan_entries, 2);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->scan_inserts, 3);
}

static void scan_zero_stores_none_but_leaves_no_old_value(struct kunit *test)
{
	fx_create(test, "lru:scan=0", 2);
	fx_fill(test, "a");
	KUNIT_EXPECT_EQ(test, put_scan(test, 'x', FX_SIZE), MFU_PUT_NOT_STORED);
	KUNIT_EXPECT_EQ(test, put_scan(test, 'a', FX_SIZE), FX_UPDATED(0));
	KUNIT_EXPECT_EQ(test, fx_get(test, 'a'), 0);
}

static void plain_mfu_pays_for_no_option(struct kunit *test)
{
	fx_create(test, "mfu", 100000);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->policy_bytes, 0);
	KUNIT_EXPECT_EQ(test, fx(test)->cache->format.node_extra, 0);
	fx_create(test, "mfu:admit=tinylfu", 1000);
	KUNIT_EXPECT_GT(test, fx_stats(test)->policy_bytes, 1000);
}

static void meaningless_combinations_are_refused(struct kunit *test)
{
	static const char *const refusals[][2] = {
		{ "lru:aging=halve", "by count" },
		{ "wtinylfu:counter=log", "by count" },
		{ "lfu:counter=sketch", "not lfu" },
		{ "mfu:counter=sketch:aging=decay", "halved" },
		{ "mfu:counter=sketch:tie=mru", "tie" },
		{ "mfu:counter=log:aging=window", "exact" },
		{ "mfu:aging=decay:tie=mru", "tie" },
		{ "wtinylfu:admit=all", "gate" },
		{ "mfu:k=5", "summary" },
		{ "mfu:period=5", "add aging" },
		{ "lfu:aging=dynamic:period=5", "evictions" },
		{ "lru:scan=100", "0 to 99" },
		{ "mfu:aging=halve:period=0", "from 1" },
		{ "mfu:aging=", "halve|window" },
		{ "arc:segments=2", "slru" },
		{ "slru:segments=17", "1 to 16" },
		{ "auto:admit=tinylfu", "gate" },
		{ "auto:window=50", "for wtinylfu" },
		{ "wtinylfu:window=0", "1 to 99" },
		{ "wtinylfu:window=100", "1 to 99" },
		{ "wtinylfu:windows=5", "window or promote" },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(refusals); i++) {
		KUNIT_EXPECT_EQ(test, fx_try_create(test, refusals[i][0], 1, 1, 1), -EINVAL);
		KUNIT_EXPECT_NOT_NULL_MSG(test, strstr(fx(test)->why, refusals[i][1]), "%s: %s",
					  refusals[i][0], fx(test)->why);
	}
}

/* Those that no model covers, or none across shards. */
static const char *const mixes[] = {
	"mfu:aging=decay:period=50",
	"lfu:aging=decay:admit=tinylfu",
	"mfu:counter=sketch:k=4:period=90",
	"mfu:counter=sketch:admit=tinylfu:scan=20",
	"lfu:counter=log:aging=halve",
	"wtinylfu",
	"wtinylfu:scan=25",
	"mru:admit=tinylfu",
	"mfu:aging=halve:period=20",
	"lfu:aging=window:period=20:admit=tinylfu",
	"mfu:aging=dynamic:period=20:scan=30",
	"arc",
	"arc:admit=tinylfu",
	"2q:scan=20",
	"slru",
	"slru:segments=16",
	"s3fifo",
	"auto",
	"auto:scan=20",
	"wtinylfu:window=50",
	"wtinylfu:window=1",
	"wtinylfu:window=99:scan=20",
};

KUNIT_ARRAY_PARAM(mix, mixes, fx_describe_spec);

static void churn(struct kunit *test, u32 steps, u32 flags)
{
	while (steps--) {
		const u32 key = 'A' + fx_random(test, 1 + fx_random(test, 40));
		const u32 dice = fx_random(test, 20);
		const struct mfu_put_args args = { .flags = dice % 3 ? 0 : flags };

		if (dice < 9)
			KUNIT_ASSERT_GE(test, fx_store(test, key, FX_SIZE + dice * dice, &args), 0);
		else if (dice < 18)
			fx_get(test, key);
		else if (dice < 19)
			fx_delete(test, key);
		else
			fx_evict(test);
	}
}

static void invariants_hold_under_every_mix(struct kunit *test)
{
	u32 shards;

	for (shards = 1; shards <= 3; shards += 2) {
		fx_create_full(test, fx_param_spec(test), 16, 600, shards);
		churn(test, 400 * MFU_TEST_SCALE, MFU_OP_SCAN);
		KUNIT_EXPECT_GT(test, fx_stats(test)->evicted_capacity, 0);
		KUNIT_EXPECT_EQ(test, fx_stats(test)->periods > 0, fx(test)->cache->spec.periodic);
	}
}

static void restore_keeps_the_order_under_every_mix(struct kunit *test)
{
	struct fx_item *saved = kunit_kzalloc(test, sizeof(fx(test)->listed), GFP_KERNEL);
	const char *spec = fx_param_spec(test);
	u32 nr, i;

	KUNIT_ASSERT_NOT_NULL(test, saved);
	fx_create(test, spec, 16);
	churn(test, 200, 0);
	nr = fx_list(test);
	KUNIT_ASSERT_GT(test, nr, 5);
	memcpy(saved, fx(test)->listed, sizeof(fx(test)->listed));

	fx_create(test, spec, 16);
	for (i = 0; i < nr; i++) {
		const struct mfu_put_args args = {
			.flags = MFU_OP_RESTORE,
			.count = saved[i].count,
			.rank = saved[i].rank,
		};

		KUNIT_ASSERT_EQ(test, fx_store(test, saved[i].key, FX_SIZE, &args), FX_INSERTED(0));
	}
	for (i = 0; i < nr; i++) {
		KUNIT_ASSERT_EQ(test, fx_evict(test), (int)saved[i].key);
		KUNIT_EXPECT_EQ(test, fx(test)->seen.count, saved[i].count);
	}
}

static void fail_each_allocation(struct kunit *test, const char *spec)
{
	unsigned int nth;
	int err;

	for (nth = 1;; nth++) {
		mem_fail_nth(nth);
		err = fx_try_create(test, spec, 9, 99, 1);
		if (!mem_recover())
			break;
		KUNIT_ASSERT_EQ(test, err, -ENOMEM);
		KUNIT_EXPECT_EQ(test, mem_live(), fx(test)->live);
	}
	KUNIT_EXPECT_GT(test, nth, 8);
}

static void creation_survives_each_failed_allocation(struct kunit *test)
{
	fail_each_allocation(test, "mfu:counter=sketch:admit=tinylfu:scan=5:promote=buffered");
	fx(test)->mapped = true;
	fail_each_allocation(test, "auto");
}

static struct kunit_case options_cases[] = {
	KUNIT_CASE(gate_admits_only_what_beats_the_victim),
	KUNIT_CASE(gate_lets_every_update_through),
	KUNIT_CASE(wtinylfu_stores_all_and_keeps_the_proven),
	KUNIT_CASE(a_window_keeps_the_new_and_the_lately_read),
	KUNIT_CASE(a_window_gives_its_new_entries_last),
	KUNIT_CASE(scans_displace_only_scans),
	KUNIT_CASE(scan_zero_stores_none_but_leaves_no_old_value),
	KUNIT_CASE(plain_mfu_pays_for_no_option),
	KUNIT_CASE(meaningless_combinations_are_refused),
	KUNIT_CASE_PARAM(invariants_hold_under_every_mix, mix_gen_params),
	KUNIT_CASE_PARAM(restore_keeps_the_order_under_every_mix, mix_gen_params),
	KUNIT_CASE(creation_survives_each_failed_allocation),
	{}
};

static struct kunit_suite options_suite = {
	.name = "mfu_options",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = options_cases,
};

kunit_test_suite(options_suite);
