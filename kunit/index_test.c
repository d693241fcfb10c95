// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The key index, and the listing that walks it. */
#include "fixture.h"

static struct mfu_index *index_of(struct kunit *test)
{
	return &fx(test)->cache->shards[0]->index;
}

/* The second tier starts at slot MFU_FANOUT squared, and there is a slot for each entry. */
static void index_grows_through_second_tier_and_back(struct kunit *test)
{
	const u32 stride = FX_KEYS / 4;
	s64 empty;
	u32 key;

	fx(test)->unchecked = true;
	fx_create(test, "mfu", MFU_NO_LIMIT);
	empty = mem_live();
	for (key = 0; key < FX_KEYS; key += stride) {
		fx_fill_range(test, key, stride);
		fx_check(test);
	}
	KUNIT_EXPECT_EQ(test, index_of(test)->size, FX_KEYS);
	KUNIT_EXPECT_NOT_NULL(test, rcu_dereference_raw(index_of(test)->tiers[1]));

	for (key = 0; key < FX_KEYS; key++) {
		KUNIT_ASSERT_EQ(test, fx_delete(test, key), 0);
		if ((key + 1) % (stride / 2) == 0)
			fx_check(test);
	}
	KUNIT_EXPECT_EQ(test, index_of(test)->size, MFU_FANOUT);
	/* What stays is the pool, and at most one spare page. */
	KUNIT_EXPECT_LT(test, mem_live() - empty, 2 * (s64)sizeof(struct mfu_index_page));
}

static void clear_empties_an_index_that_shrinks_under_it(struct kunit *test)
{
	fx(test)->unchecked = true;
	fx_create(test, "mfu", MFU_NO_LIMIT);
	fx_fill_range(test, 0, 5 * MFU_FANOUT);
	fx_clear(test);
	fx_check(test);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->cleared, 5 * MFU_FANOUT);
	KUNIT_EXPECT_EQ(test, index_of(test)->size, MFU_FANOUT);
}

#define LASTING		60
#define WAVE		600

/* Step @nr of putting WAVE passing keys, deleting them all, and starting over. */
static void churn(struct kunit *test, u32 nr)
{
	const u32 key = LASTING + nr % WAVE;

	if (nr / WAVE % 2)
		KUNIT_ASSERT_EQ(test, fx_delete(test, key), 0);
	else
		KUNIT_ASSERT_EQ(test, fx_put(test, key), FX_INSERTED(0));
}

/* Take one step of a plain listing, and count the keys that it gives. */
static void list_step(struct kunit *test, u64 cursor[2], u8 *times)
{
	struct fixture *f = fx(test);
	int found = mfu_cache_list(f->cache, cursor, false, f->views);

	KUNIT_ASSERT_GE(test, found, 0);
	while (found--) {
		times[fx_inspect(test, &f->views[found]).key]++;
		mfu_view_release(&f->views[found]);
	}
}

static void listing_gives_each_lasting_key_once(struct kunit *test)
{
	u8 *times = kunit_kzalloc(test, LASTING + WAVE, GFP_KERNEL);
	u32 grew = 0;
	u32 shrank = 0;
	u32 churned = 0;
	u32 key, i;
	u64 cursor[2] = {};

	KUNIT_ASSERT_NOT_NULL(test, times);
	fx(test)->unchecked = true;
	fx_create(test, "mfu", MFU_NO_LIMIT);
	fx_fill_range(test, 0, LASTING);
	while (cursor[0] != MFU_LIST_END) {
		const u32 size = index_of(test)->size;

		list_step(test, cursor, times);
		for (i = 0; i < 40; i++)
			churn(test, churned++);
		fx_check(test);
		grew += index_of(test)->size > size;
		shrank += index_of(test)->size < size;
	}
	KUNIT_EXPECT_GT(test, grew, 0);
	KUNIT_EXPECT_GT(test, shrank, 0);
	for (key = 0; key < LASTING; key++)
		KUNIT_EXPECT_EQ_MSG(test, times[key], 1, "key %u", key);
}

/* Keys below 100 share a slot, and the others have theirs. */
static u32 crowded_hash(u32 key)
{
	return key < 100 ? key << 16 : key;
}

static void full_slot_refuses_a_new_key(struct kunit *test)
{
	fx(test)->forge = crowded_hash;
	fx_create(test, "mfu", MFU_SLOT_MAX + 1);
	fx_fill_range(test, 0, MFU_SLOT_MAX);
	KUNIT_EXPECT_EQ(test, fx_put(test, 100), FX_INSERTED(0));
	/* Slot 0 is full, and so is the cache. */
	KUNIT_EXPECT_EQ(test, fx_put(test, 99), MFU_PUT_NOT_STORED);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->evictions, 0);
	KUNIT_EXPECT_EQ(test, fx_put(test, 0), FX_UPDATED(0));
	KUNIT_EXPECT_EQ(test, fx_delete(test, 1), 0);
	KUNIT_EXPECT_EQ(test, fx_put(test, 99), FX_INSERTED(0));
}

static void full_slot_is_listed_in_one_step(struct kunit *test)
{
	u8 *times = kunit_kzalloc(test, MFU_SLOT_MAX, GFP_KERNEL);
	u64 cursor[2] = {};
	u32 key;

	KUNIT_ASSERT_NOT_NULL(test, times);
	fx(test)->forge = crowded_hash;
	fx_create(test, "mfu", MFU_SLOT_MAX);
	fx_fill_range(test, 0, MFU_SLOT_MAX);
	list_step(test, cursor, times);
	for (key = 0; key < MFU_SLOT_MAX; key++)
		KUNIT_EXPECT_EQ_MSG(test, times[key], 1, "key %u", key);
}

/* Keys up to MFU_SLOT_MAX alternate between slot 0 and the one that splits from it. */
static u32 twin_hash(u32 key)
{
	if (key > MFU_SLOT_MAX)
		return 1 + key % 100;
	return key * MFU_FANOUT;
}

/* slot 0: 16, slot 128: 16. The put evicts, which lets the index shrink to 128 slots. */
static void merge_during_a_put_cannot_overfill_its_slot(struct kunit *test)
{
	u32 key;

	fx(test)->forge = twin_hash;
	fx(test)->unchecked = true;
	fx_create(test, "fifo", 200);
	fx_fill_range(test, 100, 140);
	fx_fill_range(test, 0, MFU_SLOT_MAX);
	for (key = 101; key < 240; key++)
		KUNIT_ASSERT_EQ(test, fx_delete(test, key), 0);
	fx(test)->unchecked = false;
	fx_resize(test, MFU_SLOT_MAX + 1, MFU_NO_LIMIT);
	KUNIT_EXPECT_EQ(test, fx_put(test, MFU_SLOT_MAX), FX_INSERTED(1));
}

/* Keys below MFU_SLOT_MAX are in slot 0, and the next one in the slot that splits from it. */
static u32 lopsided_hash(u32 key)
{
	if (key > MFU_SLOT_MAX)
		return 1 + key % 100;
	if (key == MFU_SLOT_MAX)
		return MFU_FANOUT;
	return 2 * key * MFU_FANOUT;
}

/* slot 0: 32, slot 128: empty, and then the place of a put that evicts. */
static void an_empty_slot_is_not_merged_into_a_full_one(struct kunit *test)
{
	fx(test)->forge = lopsided_hash;
	fx(test)->unchecked = true;
	fx_create(test, "fifo", 200);
	fx_fill_range(test, 100, 99);
	fx_fill_range(test, 0, MFU_SLOT_MAX);
	fx(test)->unchecked = false;
	fx_resize(test, MFU_SLOT_MAX + 1, MFU_NO_LIMIT);
	KUNIT_EXPECT_EQ(test, fx_put(test, MFU_SLOT_MAX), FX_INSERTED(1));
}

static struct kunit_case index_cases[] = {
	KUNIT_CASE(index_grows_through_second_tier_and_back),
	KUNIT_CASE(clear_empties_an_index_that_shrinks_under_it),
	KUNIT_CASE(listing_gives_each_lasting_key_once),
	KUNIT_CASE(full_slot_refuses_a_new_key),
	KUNIT_CASE(full_slot_is_listed_in_one_step),
	KUNIT_CASE(merge_during_a_put_cannot_overfill_its_slot),
	KUNIT_CASE(an_empty_slot_is_not_merged_into_a_full_one),
	{}
};

static struct kunit_suite index_suite = {
	.name = "mfu_index",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = index_cases,
};

kunit_test_suite(index_suite);
