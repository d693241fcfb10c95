// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The approximate counts against their published bounds. Every run is seeded. */
#include "../policy/aging/heavy.h"
#include "fixture.h"

#define KEYS		2000
#define ACCESSES	20000

/* Heavy-tailed: key k about in proportion to 1 / k. */
static u32 skewed_key(struct kunit *test)
{
	return fx_random(test, 1 + (KEYS >> fx_random(test, 11))) % KEYS;
}

static struct mfu_sketch new_sketch(struct kunit *test, u32 rows, u32 width, u32 bits)
{
	struct mfu_sketch sketch;

	KUNIT_ASSERT_EQ(test, mfu_sketch_init(&sketch, rows, width, bits), 0);
	return sketch;
}

static u32 *new_counts(struct kunit *test)
{
	u32 *counts = kunit_kzalloc(test, KEYS * sizeof(u32), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, counts);
	return counts;
}

/* With width w and 4 rows, the excess is over eN/w for at most e^-4 of the keys: 1 in 54. */
static void count_min_is_never_low_and_seldom_far_off(struct kunit *test)
{
	const struct mfu_sketch sketch = new_sketch(test, 4, 280, 32);
	u32 *counts = new_counts(test);
	u32 epoch, key, i;

	for (epoch = 0; epoch < 2; epoch++) {
		u32 far_off = 0;
		u32 off = 0;
		u32 total = 0;

		for (i = 0; i < ACCESSES; i++) {
			key = skewed_key(test);
			counts[key]++;
			mfu_sketch_add(&sketch, epoch, key, 1);
		}
		for (key = 0; key < KEYS; key++)
			total += counts[key];
		for (key = 0; key < KEYS; key++) {
			const u32 estimate = mfu_sketch_estimate(&sketch, epoch, key);

			KUNIT_EXPECT_GE(test, estimate, counts[key]);
			off += estimate > counts[key];
			far_off += estimate - counts[key] > total * 2718 / 1000 / 280;
			counts[key] /= 2;
		}
		KUNIT_EXPECT_GT(test, off, 0);
		KUNIT_EXPECT_LT(test, far_off, KEYS / 54);
	}
	mfu_sketch_destroy(&sketch);
}

/* Every counter is full, so any bit that crossed over would show in its neighbour. */
static void halving_leaks_no_bit(struct kunit *test)
{
	static const u32 widths[] = { 1, 4, 32 };
	static const u32 epochs[] = { 1, 2, 4, 40, 400 };
	u32 i, j, key;

	for (i = 0; i < ARRAY_SIZE(widths); i++) {
		const struct mfu_sketch sketch = new_sketch(test, 1, 1, widths[i]);
		const u64 top = (1ULL << widths[i]) - 1;

		memset(sketch.blocks->words, 0xff, sizeof(sketch.blocks->words));
		KUNIT_EXPECT_EQ(test, mfu_sketch_add(&sketch, 0, 0, 1), top);
		for (j = 0; j < ARRAY_SIZE(epochs); j++)
			for (key = 0; key < 500; key++)
				KUNIT_EXPECT_EQ(test, mfu_sketch_estimate(&sketch, epochs[j], key),
						top >> min(epochs[j], 63U));
		mfu_sketch_destroy(&sketch);
	}
}

static u32 excess_on_shifted_keys(struct kunit *test, u32 rows, u32 width)
{
	const struct mfu_sketch sketch = new_sketch(test, rows, width, 4);
	u32 excess = 0;
	u32 i;

	for (i = 0; i < 500; i++)
		mfu_sketch_add(&sketch, 0, i << 16, 1);
	for (i = 0; i < 500; i++)
		excess += mfu_sketch_add(&sketch, 0, i << 16, 1) - 1;
	mfu_sketch_destroy(&sketch);
	return excess;
}

/* They would not if the rows agreed on which keys collide. */
static void four_rows_beat_one(struct kunit *test)
{
	const u32 one = excess_on_shifted_keys(test, 1, 1000);

	KUNIT_EXPECT_LT(test, one, 500);
	KUNIT_EXPECT_LT(test, 5 * excess_on_shifted_keys(test, 4, 1000), one);
}

/* What the summary's 32 slots hold for a key. */
static u64 tally_of(struct kunit *test, const struct mfu_heavy *state, u32 key)
{
	const u32 hash = fx_key(test, key).hash;
	u64 tally = 0;
	u32 i;

	for (i = 0; i < 32; i++)
		if (state->slots[i].hash == hash)
			tally += state->slots[i].tally;
	return tally;
}

static void space_saving_holds_every_key_above_n_over_k(struct kunit *test)
{
	u32 *counts = new_counts(test);
	u32 heavy = 0;
	u32 key, i;
	const struct mfu_heavy *state;

	fx_create(test, "mfu:counter=sketch:k=32:period=100000", 8);
	state = mfu_heavy_of(fx(test)->cache->shards[0]->regions[MFU_MAIN].policy);
	fx(test)->unchecked = true;
	for (i = 0; i < 3200; i++) {
		key = skewed_key(test);
		counts[key]++;
		fx_request(test, key);
	}
	for (key = 0; key < KEYS; key++) {
		if (counts[key] <= 3200 / 32)
			continue;
		KUNIT_EXPECT_GE(test, tally_of(test, state, key), counts[key]);
		heavy++;
	}
	KUNIT_EXPECT_GT(test, heavy, 2);
}

static void sketch_counts_across_evictions(struct kunit *test)
{
	fx_create(test, "mfu:counter=sketch", 3);
	fx_fill(test, "abc");
	fx_use(test, "aaab");
	KUNIT_EXPECT_EQ(test, fx_evict(test), 'a');
	fx_fill(test, "a");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a5 b2 c1");
}

/* The summary has one slot, and c takes it last. */
static void without_a_resident_top_key_the_oldest_leaves(struct kunit *test)
{
	fx_create(test, "mfu:counter=sketch:k=1", 3);
	fx_fill(test, "abc");
	fx_use(test, "bbbc");
	KUNIT_EXPECT_EQ(test, fx_evict(test), 'c');
	KUNIT_EXPECT_EQ(test, fx_evict(test), 'a');
}

/* One count is off by about 15%, so the mean of 16 is off by about 4%. */
static void log_counter_is_right_on_average(struct kunit *test)
{
	u32 sum = 0;
	u32 exact = 0;
	u32 key, i;

	fx_create(test, "mfu:counter=log", 16);
	fx_fill_range(test, 0, 16);
	fx(test)->unchecked = true;
	for (key = 0; key < 16; key++) {
		for (i = 1; i < 1000; i++)
			fx_get(test, key);
		KUNIT_ASSERT_EQ(test, fx_peek(test, key), 0);
		sum += fx(test)->seen.count;
		exact += fx(test)->seen.count == 1000;
	}
	fx_check(test);
	KUNIT_EXPECT_EQ(test, exact, 0);
	KUNIT_EXPECT_GT(test, sum / 16, 880);
	KUNIT_EXPECT_LT(test, sum / 16, 1120);
}

/* At the top, a step would come once in 16,384 accesses. */
static void log_counter_saturates(struct kunit *test)
{
	u32 i;

	fx_create(test, "mfu:counter=log", 1);
	fx_restore(test, 'a', MFU_COUNT_MAX);
	fx(test)->unchecked = true;
	for (i = 0; i < 20000 * MFU_TEST_SCALE; i++)
		fx_get(test, 'a');
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a507904");
}

static struct kunit_case sketch_cases[] = {
	KUNIT_CASE(count_min_is_never_low_and_seldom_far_off),
	KUNIT_CASE(halving_leaks_no_bit),
	KUNIT_CASE(four_rows_beat_one),
	KUNIT_CASE(space_saving_holds_every_key_above_n_over_k),
	KUNIT_CASE(sketch_counts_across_evictions),
	KUNIT_CASE(without_a_resident_top_key_the_oldest_leaves),
	KUNIT_CASE(log_counter_is_right_on_average),
	KUNIT_CASE(log_counter_saturates),
	{}
};

static struct kunit_suite sketch_suite = {
	.name = "mfu_sketch",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = sketch_cases,
};

kunit_test_suite(sketch_suite);
