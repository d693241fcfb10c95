// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Keys, values, versions and views. The fixture compares every value that it is handed. */
#include "fixture.h"

static u32 same_hash(u32 key)
{
	return 0;
}

static void keys_differ_after_a_nul(struct kunit *test)
{
	/* "\0\0\0\0a..." and "\0\0\0\0b...", which only their bytes tell apart */
	fx(test)->key_len = 8;
	fx(test)->forge = same_hash;
	fx_create(test, "mfu", 3);
	fx_fill(test, "ab");
	fx_use(test, "b");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b2 a1");
	KUNIT_EXPECT_EQ(test, fx_get(test, 'c'), -ENOENT);
}

static void prefix_of_a_key_is_another_key(struct kunit *test)
{
	struct mfu_key key;

	fx_create(test, "mfu", 3);
	fx_fill(test, "a");
	key = fx_key(test, 'a');
	key.len--;
	KUNIT_EXPECT_EQ(test, mfu_cache_peek(fx(test)->cache, &key, fx(test)->views), -ENOENT);
}

static void longest_keys_differ_at_their_end(struct kunit *test)
{
	fx(test)->key_len = MFU_KEY_MAX;
	fx(test)->forge = same_hash;
	fx_create(test, "mfu", 3);
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'a', MFU_KEY_MAX + 1), FX_INSERTED(0));
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'b', MFU_KEY_MAX + 1), FX_INSERTED(0));
	fx_use(test, "b");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b2 a1");
}

static void empty_value_is_a_hit(struct kunit *test)
{
	fx_create(test, "mfu", 3);
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'a', FX_KEY_LEN), FX_INSERTED(0));
	KUNIT_EXPECT_EQ(test, fx_get(test, 'a'), 0);
	KUNIT_EXPECT_EQ(test, fx(test)->seen.size, FX_KEY_LEN);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->bytes, FX_KEY_LEN);
}

static void failed_condition_changes_nothing(struct kunit *test)
{
	u64 version;

	fx_create(test, "mfu", 2);
	fx_fill(test, "ab");
	/* a1 b1, full */
	version = fx(test)->history['a'].version;
	KUNIT_EXPECT_EQ(test, fx_put_if(test, 'a', MFU_OP_IF_ABSENT, 0), -EEXIST);
	KUNIT_EXPECT_EQ(test, fx_put_if(test, 'c', MFU_OP_IF_PRESENT, 0), -ENOENT);
	KUNIT_EXPECT_EQ(test, fx_put_if(test, 'a', MFU_OP_IF_VERSION, version + 1), -ESTALE);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a1 b1");
	KUNIT_EXPECT_EQ(test, fx_put_if(test, 'a', MFU_OP_IF_VERSION, version), FX_UPDATED(0));
	KUNIT_EXPECT_EQ(test, fx_put_if(test, 'a', MFU_OP_IF_VERSION, version), -ESTALE);
}

/* The first half of a get of 'a', in a view that the fixture's own calls leave alone. */
static struct mfu_view *read_a(struct kunit *test)
{
	struct mfu_view *view = kunit_kzalloc(test, sizeof(*view), GFP_KERNEL);
	const struct mfu_key key = fx_key(test, 'a');

	KUNIT_ASSERT_NOT_NULL(test, view);
	KUNIT_ASSERT_EQ(test, mfu_cache_read(fx(test)->cache, &key, view), 0);
	return view;
}

static void pinned_view_outlives_its_entry(struct kunit *test)
{
	struct mfu_view *view;
	s64 held;

	fx_create(test, "mfu", 1);
	KUNIT_ASSERT_EQ(test, fx_put_sized(test, 'a', MFU_SMALL_MAX + 1), FX_INSERTED(0));
	view = read_a(test);
	KUNIT_EXPECT_NOT_NULL(test, view->pinned);
	KUNIT_EXPECT_EQ(test, fx_put(test, 'b'), FX_INSERTED(1));
	/* b1, and a in the view alone */
	KUNIT_EXPECT_EQ(test, fx_inspect(test, view).key, 'a');
	held = mem_live();
	mfu_view_release(view);
	KUNIT_EXPECT_GT(test, held - mem_live(), MFU_SMALL_MAX);
}

static void copied_view_outlives_its_entry(struct kunit *test)
{
	struct mfu_view *view;

	fx_create(test, "mfu", 1);
	KUNIT_ASSERT_EQ(test, fx_put_sized(test, 'a', MFU_SMALL_MAX), FX_INSERTED(0));
	view = read_a(test);
	KUNIT_EXPECT_NULL(test, view->pinned);
	KUNIT_EXPECT_EQ(test, fx_delete(test, 'a'), 0);
	KUNIT_EXPECT_EQ(test, fx_inspect(test, view).key, 'a');
	mfu_view_release(view);
}

static void half_a_get_is_no_access(struct kunit *test)
{
	fx_create(test, "mfu", 2);
	fx_fill(test, "ab");
	mfu_view_release(read_a(test));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a1 b1");
	KUNIT_EXPECT_EQ(test, fx_stats(test)->hits, 0);
}

static void hit_on_a_departed_entry_is_dropped(struct kunit *test)
{
	struct mfu_view *view;

	fx_create(test, "mfu", 2);
	fx_fill(test, "ab");
	view = read_a(test);
	KUNIT_EXPECT_EQ(test, fx_delete(test, 'a'), 0);
	/* b1 */
	mfu_cache_hit(fx(test)->cache, view);
	mfu_view_release(view);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b1");
	KUNIT_EXPECT_EQ(test, fx_stats(test)->hits, 1);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->dropped_accesses, 1);
}

static void evict_spares_an_entry_put_between_its_halves(struct kunit *test)
{
	struct mfu_view *view = fx(test)->views;
	int err;

	fx_create(test, "mfu", 2);
	fx_fill(test, "a");
	KUNIT_ASSERT_EQ(test, mfu_cache_victim(fx(test)->cache, view), 0);
	KUNIT_EXPECT_EQ(test, fx_put(test, 'a'), FX_UPDATED(0));
	/* a2, with a value that the evicter never saw */
	err = mfu_cache_remove(fx(test)->cache, &view->key, &view->version, MFU_EXIT_EXPLICIT);
	mfu_view_release(view);
	KUNIT_EXPECT_EQ(test, err, -ESTALE);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a2");
}

static struct kunit_case entry_cases[] = {
	KUNIT_CASE(keys_differ_after_a_nul),
	KUNIT_CASE(prefix_of_a_key_is_another_key),
	KUNIT_CASE(longest_keys_differ_at_their_end),
	KUNIT_CASE(empty_value_is_a_hit),
	KUNIT_CASE(failed_condition_changes_nothing),
	KUNIT_CASE(pinned_view_outlives_its_entry),
	KUNIT_CASE(copied_view_outlives_its_entry),
	KUNIT_CASE(half_a_get_is_no_access),
	KUNIT_CASE(hit_on_a_departed_entry_is_dropped),
	KUNIT_CASE(evict_spares_an_entry_put_between_its_halves),
	{}
};

static struct kunit_suite entry_suite = {
	.name = "mfu_entry",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = entry_cases,
};

kunit_test_suite(entry_suite);
