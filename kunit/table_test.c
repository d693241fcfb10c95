// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The mapped table and its readers' rings. The checker judges the copies after each step. */
#include "fixture.h"

struct reader {
	struct mfu_map_ring ring;
	struct mfu_rings *rings;
	u32 head;
};

static void set_up(struct kunit *test, const char *spec, u32 shards)
{
	fx(test)->mapped = true;
	fx_create_full(test, spec, 100, MFU_NO_LIMIT, shards);
	fx_fill(test, "abc");
	fx_use(test, "abc");
}

static struct reader *attach(struct kunit *test)
{
	struct reader *reader = kunit_kzalloc(test, sizeof(*reader), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, reader);
	reader->rings = mfu_rings_attach(fx(test)->cache, &reader->ring, 1);
	KUNIT_ASSERT_FALSE(test, IS_ERR(reader->rings));
	return reader;
}

/* Returns NULL if the key has no copy in the table. */
static const struct mfu_map_copy *copy_of(struct kunit *test, u32 key)
{
	const struct mfu_key text = fx_key(test, key);
	const u64 hash = mfu_map_hash(0, text.data, text.len);
	const u32 nr_sets = fx(test)->cache->table->nr_sets;
	const struct mfu_map_set *set = &fx(test)->table[mfu_map_set_nr(hash, nr_sets)];
	unsigned int line;

	for (line = 0; line < MFU_SET_LINES; line++)
		if (set->marks[line] == mfu_map_mark(hash))
			return (const void *)set->lines[line];
	return NULL;
}

static void read_copy(struct kunit *test, struct reader *reader, u32 key)
{
	struct fx_history *history = &fx(test)->history[key];

	KUNIT_ASSERT_NOT_NULL(test, copy_of(test, key));
	KUNIT_ASSERT_EQ(test, reader->ring.slots[reader->head % MFU_RING_SLOTS], reader->head);
	reader->ring.slots[reader->head % MFU_RING_SLOTS] = copy_of(test, key)->ticket;
	reader->head++;
	history->count++;
	history->used = ++fx(test)->tick;
}

static void without_an_arena_only_small_entries_have_copies(struct kunit *test)
{
	set_up(test, "mfu:promote=buffered", 1);
	fx_put_sized(test, 'd', MFU_COPY_MAX);
	fx_put_sized(test, 'e', MFU_COPY_MAX + 1);
	fx_peek(test, 'd');
	KUNIT_ASSERT_NULL(test, copy_of(test, 'd'));
	fx(test)->unchecked = true;
	fx_use(test, "de");
	KUNIT_ASSERT_NOT_NULL(test, copy_of(test, 'd'));
	KUNIT_ASSERT_NULL(test, copy_of(test, 'e'));
}

static void a_closed_cache_takes_no_copy(struct kunit *test)
{
	set_up(test, "mfu", 2);
	mfu_cache_close(fx(test)->cache);
	fx_fill(test, "d");
	fx_use(test, "d");
	KUNIT_ASSERT_NULL(test, copy_of(test, 'd'));
	KUNIT_EXPECT_EQ(test, fx(test)->table[FX_SETS].seq, 1);
}

static void hits_count_lap_after_lap(struct kunit *test)
{
	struct mfu_cache *cache;
	struct reader *reader;
	u32 at;

	set_up(test, "mfu", 70);
	cache = fx(test)->cache;
	reader = attach(test);
	for (at = 1; at <= 3 * MFU_RING_SLOTS + 3; at++) {
		read_copy(test, reader, 'a' + at % 3);
		if (at % MFU_RING_SLOTS == 0)
			KUNIT_ASSERT_EQ(test, mfu_rings_drain_one(cache, reader->rings, 0), 0);
	}
	KUNIT_EXPECT_EQ(test, reader->ring.tail, 3 * MFU_RING_SLOTS);
	KUNIT_EXPECT_EQ(test, mfu_rings_drain_one(cache, reader->rings, 1), -EINVAL);
	mfu_rings_detach(cache, reader->rings);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->mapped_hits, 3 * MFU_RING_SLOTS + 3);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->max_freq, MFU_RING_SLOTS + 3);
	fx_check(test);
}

static void each_put_counts_the_hits_of_one_reader(struct kunit *test)
{
	struct reader *readers[3];
	u32 nr;

	set_up(test, "auto", 1);
	fx(test)->unchecked = true;
	for (nr = 0; nr < 3; nr++) {
		readers[nr] = attach(test);
		read_copy(test, readers[nr], 'a');
	}
	for (nr = 0; nr < 3; nr++) {
		KUNIT_EXPECT_EQ(test, fx(test)->cache->shards[0]->mapped_hits, nr);
		fx_put(test, 'x');
	}
	KUNIT_EXPECT_EQ(test, fx_stats(test)->shadow_reads, 6);
	for (nr = 0; nr < 3; nr++)
		mfu_rings_detach(fx(test)->cache, readers[nr]->rings);
}

static void a_ring_of_noise_changes_no_count(struct kunit *test)
{
	struct reader *reader;
	u32 round, at;

	set_up(test, "mfu", 3);
	reader = attach(test);
	for (round = 0; round < 20; round++) {
		u32 *words = (u32 *)&reader->ring;

		for (at = 0; at < sizeof(reader->ring) / sizeof(*words); at++)
			words[at] = fx_random(test, U32_MAX) | (round % 2) << 31;
		KUNIT_EXPECT_EQ(test, fx_stats(test)->max_freq, 2);
		fx_check(test);
	}
	mfu_rings_detach(fx(test)->cache, reader->rings);
	KUNIT_EXPECT_GT(test, fx_stats(test)->mapped_hits, 0);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->dropped_accesses, fx_stats(test)->mapped_hits);
}

static void idle_rings_are_parked_and_lose_no_hit(struct kunit *test)
{
	struct mfu_cache *cache;
	struct reader *old, *new;
	u32 looks;

	set_up(test, "mfu", 1);
	cache = fx(test)->cache;
	fx(test)->unchecked = true;
	old = attach(test);
	new = attach(test);
	read_copy(test, new, 'a');
	mfu_rings_allow_parking(cache, new->rings);
	KUNIT_EXPECT_EQ(test, cache->table->nr_active, 2);
	for (looks = 0; looks < 10; looks++)
		KUNIT_EXPECT_EQ(test, fx_stats(test)->mapped_hits, 1);
	KUNIT_EXPECT_EQ(test, cache->table->nr_active, 1);
	KUNIT_EXPECT_EQ(test, new->ring.slots[1], MFU_RING_PARKED);

	KUNIT_EXPECT_EQ(test, mfu_rings_drain_one(cache, new->rings, 0), 0);
	read_copy(test, new, 'b');
	read_copy(test, old, 'c');
	KUNIT_EXPECT_EQ(test, fx_stats(test)->mapped_hits, 3);
	mfu_rings_allow_parking(cache, old->rings);
	mfu_rings_detach(cache, old->rings);
	mfu_rings_detach(cache, new->rings);
	KUNIT_EXPECT_EQ(test, cache->table->nr_active, 0);
}

/* How many bytes of the arena are not zero, beyond the segments' own first lines. */
static u32 arena_in_use(struct kunit *test)
{
	u32 used = 0;
	u32 segment, at;

	for (segment = 0; segment < 2; segment++) {
		const u8 *bytes = mfu_arena_at(fx(test)->cache, segment * MFU_SEGMENT_SIZE);

		for (at = MFU_LINE_SIZE; bytes && at < MFU_SEGMENT_SIZE; at++)
			used += !!bytes[at];
	}
	return used;
}

static void the_arena_grows_only_for_entries_that_are_read(struct kunit *test)
{
	u32 key;

	fx(test)->with_arena = true;
	set_up(test, "lru", 2);
	fx_put_sized(test, 'x', MFU_ARENA_COPY_MAX + 1);
	fx_use(test, "x");
	for (key = 'd'; key <= 'h'; key++)
		fx_put_sized(test, key, MFU_ARENA_COPY_MAX);
	KUNIT_EXPECT_NULL(test, mfu_arena_at(fx(test)->cache, 0));
	fx_use(test, "def");
	KUNIT_EXPECT_NOT_NULL(test, copy_of(test, 'd'));
	/* With no memory for a second segment, the first is used again. */
	mem_fail_all();
	fx_use(test, "g");
	KUNIT_EXPECT_NOT_NULL(test, copy_of(test, 'g'));
	KUNIT_EXPECT_NULL(test, mfu_arena_at(fx(test)->cache, MFU_SEGMENT_SIZE));
	KUNIT_EXPECT_EQ(test, fx_delete(test, 'd'), 0);
	KUNIT_EXPECT_GT(test, arena_in_use(test), MFU_ARENA_COPY_MAX / 2);
	KUNIT_EXPECT_EQ(test, fx_delete(test, 'g'), 0);
	KUNIT_EXPECT_EQ(test, arena_in_use(test), 0);
}

static void large_copies_are_right_and_are_wiped(struct kunit *test)
{
	u32 step;

	fx(test)->with_arena = true;
	fx_seed(test, 26);
	set_up(test, "wtinylfu:window=50", 3);
	fx_resize(test, 30, MFU_NO_LIMIT);
	fx(test)->unchecked = true;
	for (step = 1; step <= 400 * MFU_TEST_SCALE; step++) {
		const u32 dice = fx_random(test, 20);
		const u32 key = fx_random(test, 40);
		const u32 max_len = dice ? 3000 : MFU_ARENA_COPY_MAX;

		if (dice < 6)
			fx_put_sized(test, key, FX_KEY_LEN + fx_random(test, max_len));
		else if (dice < 18)
			fx_get(test, key);
		else if (dice < 19)
			fx_touch(test, key, fx_random(test, 2) * 1000);
		else
			fx_reclaim(test, 100);
		if (step % 40 == 0)
			fx_check(test);
	}
	KUNIT_EXPECT_GT(test, arena_in_use(test), 0);
	fx_clear(test);
	KUNIT_EXPECT_EQ(test, arena_in_use(test), 0);
}

static struct kunit_case table_cases[] = {
	KUNIT_CASE(without_an_arena_only_small_entries_have_copies),
	KUNIT_CASE(a_closed_cache_takes_no_copy),
	KUNIT_CASE(hits_count_lap_after_lap),
	KUNIT_CASE(each_put_counts_the_hits_of_one_reader),
	KUNIT_CASE(a_ring_of_noise_changes_no_count),
	KUNIT_CASE(idle_rings_are_parked_and_lose_no_hit),
	KUNIT_CASE(the_arena_grows_only_for_entries_that_are_read),
	KUNIT_CASE(large_copies_are_right_and_are_wiped),
	{}
};

static struct kunit_suite table_suite = {
	.name = "mfu_table",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = table_cases,
};

kunit_test_suite(table_suite);
