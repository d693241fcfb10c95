// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Staging caches: who is owed what, and the queue of puts. A case plays the
 * readers and writers in turn.
 */
#include "fixture.h"

#define SLOTS	3
#define KEYS	12

static void create(struct kunit *test, u32 slots, u64 capacity, u64 max_bytes)
{
	fx(test)->reader_slots = slots;
	fx_create_full(test, "mfu", capacity, max_bytes, 0);
}

static int join(struct kunit *test, struct mfu_member *member, bool writer)
{
	*member = (struct mfu_member){};
	return mfu_staging_join(fx(test)->cache, member, writer);
}

static void leave(struct kunit *test, struct mfu_member *member)
{
	mfu_staging_leave(fx(test)->cache, member);
	fx_check(test);
}

static void mark_read(struct kunit *test, const struct mfu_member *reader, u32 key, u64 version)
{
	const struct mfu_key hashed = fx_key(test, key);

	mfu_staging_mark_read(fx(test)->cache, reader, &hashed, version);
	fx_check(test);
}

static int read_as(struct kunit *test, const struct mfu_member *reader, u32 key)
{
	const int err = fx_get(test, key);

	if (!err)
		mark_read(test, reader, key, fx(test)->history[key].version);
	return err;
}

static int put_or_queue(struct kunit *test, u32 key, u32 size, struct mfu_queued_put *queued)
{
	return fx_store(test, key, size, &(struct mfu_put_args){ .queued = queued });
}

static void done_entries_are_the_max_freq_bucket(struct kunit *test)
{
	struct mfu_member one, two;

	create(test, 2, 3, MFU_NO_LIMIT);
	fx_fill(test, "abc");
	KUNIT_ASSERT_EQ(test, join(test, &one, false), 0);
	KUNIT_ASSERT_EQ(test, join(test, &two, false), 0);
	KUNIT_EXPECT_EQ(test, read_as(test, &one, 'a'), 0);
	KUNIT_EXPECT_EQ(test, read_as(test, &one, 'a'), 0);
	KUNIT_EXPECT_EQ(test, read_as(test, &one, 'b'), 0);
	fx_use(test, "cccc");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a2 b2 c1");
	KUNIT_EXPECT_EQ(test, fx_put(test, 'd'), -EAGAIN);
	KUNIT_EXPECT_EQ(test, fx_evict(test), -ENOENT);
	KUNIT_EXPECT_EQ(test, read_as(test, &two, 'b'), 0);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b3 a2 c1");
	KUNIT_EXPECT_EQ(test, fx_put(test, 'd'), FX_INSERTED(1));
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a2 c1 d1");
}

static void a_late_read_does_not_mark_a_newer_value(struct kunit *test)
{
	struct mfu_member reader;
	u64 version;

	create(test, 1, 3, MFU_NO_LIMIT);
	KUNIT_ASSERT_EQ(test, join(test, &reader, false), 0);
	fx_fill(test, "a");
	version = fx(test)->history['a'].version;
	KUNIT_EXPECT_EQ(test, fx_put(test, 'a'), FX_UPDATED(0));
	mark_read(test, &reader, 'a', version);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->owed, 1);
}

static void every_count_has_a_bucket_with_no_memory(struct kunit *test)
{
	struct mfu_member *readers;
	u32 nr, key;

	readers = kunit_kzalloc(test, (MFU_PLACES_MAX + 1) * sizeof(*readers), GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, readers);
	create(test, MFU_PLACES_MAX, 100, MFU_NO_LIMIT);
	fx_fill_range(test, 0, MFU_PLACES_MAX + 1);
	mem_fail_all();
	for (nr = 0; nr < MFU_PLACES_MAX; nr++)
		KUNIT_ASSERT_EQ(test, join(test, &readers[nr], false), 0);
	KUNIT_ASSERT_EQ(test, join(test, &readers[nr], false), -EBUSY);
	for (key = 0; key <= MFU_PLACES_MAX; key++) {
		const struct mfu_key hashed = fx_key(test, key);

		for (nr = 0; nr < key; nr++)
			mfu_staging_mark_read(fx(test)->cache, &readers[nr], &hashed,
					      fx(test)->history[key].version);
		KUNIT_ASSERT_EQ(test, fx_peek(test, key), 0);
		KUNIT_ASSERT_EQ(test, fx(test)->seen.count, key + 1);
	}
}

static void small_puts_do_not_starve_a_large_one(struct kunit *test)
{
	struct mfu_queued_put large, small;
	struct mfu_member reader;

	create(test, 1, 100, 100);
	KUNIT_ASSERT_EQ(test, join(test, &reader, false), 0);
	mfu_queued_put_init(&large);
	mfu_queued_put_init(&small);
	fx_fill(test, "abcdef");
	KUNIT_EXPECT_EQ(test, put_or_queue(test, 'L', 70, &large), -EAGAIN);
	KUNIT_EXPECT_EQ(test, fx_put(test, 'g'), -EAGAIN);
	KUNIT_EXPECT_EQ(test, put_or_queue(test, 'g', 10, &small), -EAGAIN);
	/* An update that needs no more room passes the queue. */
	KUNIT_EXPECT_EQ(test, fx_put(test, 'f'), FX_UPDATED(0));
	KUNIT_EXPECT_EQ(test, read_as(test, &reader, 'a'), 0);
	KUNIT_EXPECT_EQ(test, read_as(test, &reader, 'b'), 0);
	KUNIT_EXPECT_TRUE(test, large.state == MFU_QUEUE_WAITING);
	KUNIT_EXPECT_TRUE(test, small.state == MFU_QUEUE_WAITING);
	KUNIT_EXPECT_EQ(test, read_as(test, &reader, 'c'), 0);
	KUNIT_EXPECT_TRUE(test, large.state == MFU_QUEUE_GRANTED);
	KUNIT_EXPECT_TRUE(test, small.state == MFU_QUEUE_WAITING);
	KUNIT_EXPECT_EQ(test, put_or_queue(test, 'g', 10, &small), -EAGAIN);
	KUNIT_EXPECT_EQ(test, put_or_queue(test, 'L', 70, &large), FX_INSERTED(3));
	KUNIT_EXPECT_EQ(test, fx_delete(test, 'd'), 0);
	KUNIT_EXPECT_TRUE(test, small.state == MFU_QUEUE_GRANTED);
	mfu_queued_put_end(fx(test)->cache, &small);
	KUNIT_EXPECT_EQ(test, fx_put(test, 'h'), FX_INSERTED(0));
	KUNIT_EXPECT_EQ(test, fx_stats(test)->puts_waited, 2);
}

static void a_resize_reaches_the_queued_puts(struct kunit *test)
{
	struct mfu_queued_put first, second;

	create(test, 1, 100, 100);
	mfu_queued_put_init(&first);
	mfu_queued_put_init(&second);
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'a', 60), FX_INSERTED(0));
	KUNIT_EXPECT_EQ(test, put_or_queue(test, 'b', 50, &first), -EAGAIN);
	KUNIT_EXPECT_EQ(test, put_or_queue(test, 'c', 50, &second), -EAGAIN);
	fx_resize(test, 100, 110);
	KUNIT_EXPECT_TRUE(test, first.state == MFU_QUEUE_GRANTED);
	KUNIT_EXPECT_TRUE(test, second.state == MFU_QUEUE_WAITING);
	/* The room that it was granted is gone again, but it stays first. */
	fx_resize(test, 100, 100);
	KUNIT_EXPECT_EQ(test, put_or_queue(test, 'b', 50, &first), -EAGAIN);
	fx_resize(test, 100, 110);
	KUNIT_EXPECT_TRUE(test, first.state == MFU_QUEUE_GRANTED);
	KUNIT_EXPECT_TRUE(test, second.state == MFU_QUEUE_WAITING);
	fx_resize(test, 0, 110);
	KUNIT_EXPECT_TRUE(test, second.state == MFU_QUEUE_GRANTED);
	KUNIT_EXPECT_EQ(test, put_or_queue(test, 'c', 50, &second), -EFBIG);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a1");
	mfu_queued_put_end(fx(test)->cache, &first);
	mfu_queued_put_end(fx(test)->cache, &second);
}

static void a_reader_stops_waiting_when_the_writers_are_gone(struct kunit *test)
{
	struct mfu_waiter waiter = { .reader_slot = 1 };
	struct mfu_member one, two;
	const struct mfu_view *view;
	struct mfu_key key;

	create(test, 1, 3, MFU_NO_LIMIT);
	key = fx_key(test, 'a');
	KUNIT_ASSERT_EQ(test, mfu_wait_begin(fx(test)->cache, &key, &waiter, fx(test)->views),
			-EAGAIN);
	KUNIT_EXPECT_FALSE(test, mfu_wait_ready(&waiter));
	KUNIT_EXPECT_EQ(test, join(test, &one, true), 0);
	KUNIT_EXPECT_EQ(test, join(test, &two, true), 0);
	leave(test, &one);
	leave(test, &one);
	KUNIT_EXPECT_FALSE(test, mfu_wait_ready(&waiter));
	leave(test, &two);
	KUNIT_EXPECT_TRUE(test, mfu_wait_ready(&waiter));
	KUNIT_EXPECT_EQ(test, mfu_wait_claim(&waiter, &view), -EPIPE);
	mfu_wait_end(&waiter);
}

static void wait_as(struct kunit *test, const struct mfu_member *reader, u32 key,
		    struct mfu_waiter *waiter)
{
	const struct mfu_key hashed = fx_key(test, key);

	*waiter = (struct mfu_waiter){ .reader_slot = reader->reader_slot };
	KUNIT_ASSERT_EQ(test, mfu_wait_begin(fx(test)->cache, &hashed, waiter, fx(test)->views),
			-EAGAIN);
}

/* A put that must be stored above the limits. */
static void put_awaited(struct kunit *test, u32 key, u32 size, struct mfu_queued_put *queued)
{
	fx(test)->excess_may_grow = true;
	KUNIT_EXPECT_GE(test, put_or_queue(test, key, size, queued), 0);
	KUNIT_EXPECT_TRUE(test, mfu_amount_any(fx(test)->excess));
}

static bool should_retry(struct kunit *test, struct mfu_queued_put *queued)
{
	return mfu_queued_put_ready(fx(test)->cache, &(struct mfu_put_args){ .queued = queued });
}

static void a_put_that_all_readers_wait_for_needs_no_room(struct kunit *test)
{
	struct mfu_waiter first, again, second;
	struct mfu_member one, two;

	create(test, 2, 2, MFU_NO_LIMIT);
	KUNIT_ASSERT_EQ(test, join(test, &one, false), 0);
	fx_fill(test, "bc");
	wait_as(test, &one, 'a', &first);
	wait_as(test, &one, 'a', &again);
	/* The put would be owed to the reader that has yet to come, too. */
	KUNIT_EXPECT_EQ(test, fx_put(test, 'a'), -EAGAIN);
	KUNIT_ASSERT_EQ(test, join(test, &two, false), 0);
	wait_as(test, &two, 'a', &second);
	mfu_wait_end(&second);
	wait_as(test, &two, 'd', &second);
	KUNIT_EXPECT_EQ(test, fx_put(test, 'a'), -EAGAIN);
	KUNIT_EXPECT_EQ(test, fx_put(test, 'd'), -EAGAIN);
	mfu_wait_end(&second);
	mfu_wait_end(&again);

	wait_as(test, &two, 'a', &second);
	put_awaited(test, 'a', FX_SIZE, NULL);
	KUNIT_EXPECT_TRUE(test, mfu_wait_ready(&first));
	mfu_wait_end(&first);
	mfu_wait_end(&second);
	KUNIT_EXPECT_EQ(test, read_as(test, &one, 'a'), 0);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a2 b1 c1");
	KUNIT_EXPECT_EQ(test, read_as(test, &two, 'a'), 0);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b1 c1");
}

static void a_queued_put_goes_on_once_all_readers_wait_for_it(struct kunit *test)
{
	struct mfu_queued_put ahead, awaited;
	struct mfu_member reader;
	struct mfu_waiter waiter;

	create(test, 1, 100, 100);
	KUNIT_ASSERT_EQ(test, join(test, &reader, false), 0);
	mfu_queued_put_init(&ahead);
	mfu_queued_put_init(&awaited);
	fx_fill(test, "z");
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'b', 60), FX_INSERTED(0));
	KUNIT_EXPECT_EQ(test, read_as(test, &reader, 'z'), 0);
	KUNIT_EXPECT_EQ(test, put_or_queue(test, 'c', 60, &ahead), -EAGAIN);
	KUNIT_EXPECT_EQ(test, put_or_queue(test, 'a', 60, &awaited), -EAGAIN);
	KUNIT_EXPECT_FALSE(test, should_retry(test, &awaited));

	wait_as(test, &reader, 'a', &waiter);
	KUNIT_EXPECT_TRUE(test, should_retry(test, &awaited));
	KUNIT_EXPECT_EQ(test, put_or_queue(test, 'c', 60, &ahead), -EAGAIN);
	KUNIT_EXPECT_FALSE(test, should_retry(test, &ahead));
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'a', 101), -EFBIG);
	put_awaited(test, 'a', 60, &awaited);
	mfu_wait_end(&waiter);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b1 a1");
	KUNIT_EXPECT_EQ(test, read_as(test, &reader, 'a'), 0);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b1");
	KUNIT_EXPECT_EQ(test, read_as(test, &reader, 'b'), 0);
	KUNIT_EXPECT_TRUE(test, ahead.state == MFU_QUEUE_GRANTED);
	mfu_queued_put_end(fx(test)->cache, &ahead);
}

static void a_queued_put_goes_on_once_the_last_other_reader_leaves(struct kunit *test)
{
	struct mfu_queued_put queued;
	struct mfu_member one, two;
	struct mfu_waiter waiter;

	create(test, 2, 1, MFU_NO_LIMIT);
	KUNIT_ASSERT_EQ(test, join(test, &one, false), 0);
	KUNIT_ASSERT_EQ(test, join(test, &two, false), 0);
	mfu_queued_put_init(&queued);
	fx_fill(test, "b");
	wait_as(test, &one, 'a', &waiter);
	KUNIT_EXPECT_EQ(test, put_or_queue(test, 'a', FX_SIZE, &queued), -EAGAIN);
	KUNIT_EXPECT_FALSE(test, should_retry(test, &queued));
	leave(test, &two);
	KUNIT_EXPECT_TRUE(test, should_retry(test, &queued));
	put_awaited(test, 'a', FX_SIZE, &queued);
	mfu_wait_end(&waiter);
	KUNIT_EXPECT_EQ(test, read_as(test, &one, 'a'), 0);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "b2");
}

static void a_restored_entry_that_was_done_stays_done(struct kunit *test)
{
	create(test, 2, 3, MFU_NO_LIMIT);
	fx_restore(test, 'a', 3);
	fx_restore(test, 'b', 2);
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a3 b1");
}

static void contradictions_are_refused(struct kunit *test)
{
	static const char *const specs[] = {
		"lru", "lfu", "mfu:tie=mru", "mfu:aging=halve", "mfu:counter=log",
		"mfu:admit=tinylfu", "mfu:promote=buffered", "mfu:scan=10",
	};
	struct mfu_member member;
	unsigned int nr;

	fx_create(test, "mfu", 1);
	KUNIT_EXPECT_EQ(test, join(test, &member, false), -EINVAL);
	fx(test)->reader_slots = 2;
	for (nr = 0; nr < ARRAY_SIZE(specs); nr++) {
		KUNIT_EXPECT_EQ(test, fx_try_create(test, specs[nr], 5, 100, 0), -EINVAL);
		KUNIT_EXPECT_NOT_NULL(test, strstr(fx(test)->why, "staging"));
	}
	KUNIT_EXPECT_EQ(test, fx_try_create(test, "mfu", 5, 100, 2), -EINVAL);
	fx(test)->mapped = true;
	KUNIT_EXPECT_EQ(test, fx_try_create(test, "mfu", 5, 100, 0), -EINVAL);
	fx(test)->mapped = false;
	fx(test)->reader_slots = MFU_PLACES_MAX + 1;
	KUNIT_EXPECT_EQ(test, fx_try_create(test, "mfu", 5, 100, 0), -EINVAL);
}

static void a_blob_lives_as_long_as_its_entries(struct kunit *test)
{
	const u32 size = FX_KEY_LEN + MFU_STAGED_BLOB_MIN;
	s64 empty;

	create(test, 1, 3, MFU_NO_LIMIT);
	fx_fill(test, "b");
	empty = mem_live();
	mem_fail_nth(2);
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'a', size), -ENOMEM);
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'a', size), FX_INSERTED(0));
	/* A new lifetime takes a new entry, which shares the blob. */
	KUNIT_EXPECT_EQ(test, fx_touch(test, 'a', 100), 0);
	KUNIT_EXPECT_EQ(test, (mem_live() - empty) >> 20, 1);
	KUNIT_EXPECT_EQ(test, fx_peek(test, 'a'), 0);
	KUNIT_EXPECT_NULL(test, fx(test)->views->value);
	KUNIT_EXPECT_EQ(test, fx_delete(test, 'a'), 0);
	KUNIT_EXPECT_EQ(test, mem_live(), empty);

	fx(test)->reader_slots = 0;
	fx_create(test, "mfu:promote=buffered", 1);
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'a', FX_KEY_LEN + MFU_VALUE_MAX + 1),
			FX_INSERTED(0));
	KUNIT_EXPECT_EQ(test, fx_put(test, 'b'), FX_INSERTED(1));
}

static void reclaim_spares_a_value_that_it_cannot_free(struct kunit *test)
{
	const u32 size = FX_KEY_LEN + MFU_STAGED_BLOB_MIN;
	struct mfu_view *view = &fx(test)->views[1];
	struct mfu_member reader;
	struct mfu_blob *blob;
	struct mfu_key key;

	create(test, 1, 3, MFU_NO_LIMIT);
	KUNIT_ASSERT_EQ(test, join(test, &reader, false), 0);
	KUNIT_ASSERT_EQ(test, fx_put_sized(test, 'a', size), FX_INSERTED(0));
	KUNIT_ASSERT_EQ(test, read_as(test, &reader, 'a'), 0);
	key = fx_key(test, 'a');
	KUNIT_ASSERT_EQ(test, mfu_cache_peek(fx(test)->cache, &key, view), 0);
	KUNIT_EXPECT_EQ(test, fx_reclaim(test, U64_MAX), 0);
	/* This reference stands for a mapping. */
	blob = mfu_entry_blob(view->pinned);
	mfu_blob_get(blob);
	mfu_view_release(view);
	KUNIT_EXPECT_EQ(test, fx_reclaim(test, U64_MAX), 0);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->entries, 1);
	mfu_blob_put(blob);
	KUNIT_EXPECT_EQ(test, fx_reclaim(test, U64_MAX), MFU_STAGED_BLOB_MIN);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->entries, 0);
}

/*
 * The model: the rules of staging, with arrays. It leaves open which of the
 * entries that are done leaves.
 */
struct stage {
	u64 capacity, max_bytes;
	enum { UNTAKEN, PRESENT, LEFT } slots[SLOTS];
	struct mfu_member readers[SLOTS];
	struct staged {
		u32 size;	/* 0 if the key is absent */
		u64 ttl_ns;
		bool owed_to[SLOTS];
	} entries[KEYS];
};

static u32 owed_slots(const struct staged *entry)
{
	u32 slot, nr = 0;

	for (slot = 0; entry->size && slot < SLOTS; slot++)
		nr += entry->owed_to[slot];
	return nr;
}

static int stage_put(struct stage *stage, u32 key, u32 size, u64 ttl_ns)
{
	const struct staged *old = &stage->entries[key];
	struct staged entry = { size, ttl_ns };
	u64 entries = 1, bytes = size;
	u32 nr;

	if (size > stage->max_bytes)
		return -EFBIG;
	for (nr = 0; nr < SLOTS; nr++)
		entry.owed_to[nr] = stage->slots[nr] != LEFT;
	if (!owed_slots(&entry))
		return -EPIPE;
	for (nr = 0; nr < KEYS; nr++) {
		if (nr != key && owed_slots(&stage->entries[nr])) {
			entries++;
			bytes += stage->entries[nr].size;
		}
	}
	if ((entries > stage->capacity && !owed_slots(old)) ||
	    (bytes > stage->max_bytes && (!owed_slots(old) || size > old->size)))
		return -EAGAIN;
	stage->entries[key] = entry;
	return 0;
}

static void come_or_go(struct kunit *test, struct stage *stage, u32 slot)
{
	bool untaken = false;
	struct mfu_member member;
	u32 nr;

	if (stage->slots[slot] == PRESENT) {
		leave(test, &stage->readers[slot]);
		stage->slots[slot] = LEFT;
		for (nr = 0; nr < KEYS; nr++)
			stage->entries[nr].owed_to[slot] = false;
		return;
	}
	for (nr = 0; nr < SLOTS; nr++)
		untaken |= stage->slots[nr] == UNTAKEN;
	KUNIT_ASSERT_EQ(test, join(test, &member, false), 0);
	slot = member.reader_slot - 1;
	KUNIT_ASSERT_TRUE(test, stage->slots[slot] == (untaken ? UNTAKEN : LEFT));
	stage->slots[slot] = PRESENT;
	stage->readers[slot] = member;
}

static void let_time_pass(struct kunit *test, struct stage *stage)
{
	u32 key;

	fx_advance(1);
	for (key = 0; key < KEYS; key++)
		if (stage->entries[key].ttl_ns && !--stage->entries[key].ttl_ns)
			stage->entries[key].size = 0;
}

/* Only an entry that is done may be missing, and only after a step that @may_evict. */
static void compare(struct kunit *test, struct stage *stage, bool may_evict)
{
	u32 key, owed = 0;

	for (key = 0; key < KEYS; key++) {
		struct staged *entry = &stage->entries[key];
		const int err = fx_peek(test, key);

		if (err && may_evict && !owed_slots(entry))
			entry->size = 0;
		KUNIT_ASSERT_EQ_MSG(test, err ? 0 : fx(test)->seen.size, entry->size,
				    "key %u", key);
		if (!err)
			KUNIT_ASSERT_EQ(test, fx(test)->seen.count, 1 + SLOTS - owed_slots(entry));
		owed += !!owed_slots(entry);
	}
	KUNIT_ASSERT_EQ(test, fx_stats(test)->owed, owed);
}

/* Returns whether the step may have evicted. */
static bool take_step(struct kunit *test, struct stage *stage)
{
	const u32 dice = fx_random(test, 100);
	const u32 key = fx_random(test, KEYS);
	const u32 slot = fx_random(test, SLOTS);
	const bool over = fx_stats(test)->entries > stage->capacity ||
			  fx_stats(test)->bytes > stage->max_bytes;
	const u64 ttl_ns = fx_random(test, 4) ? 0 : 1 + fx_random(test, 3);
	struct staged *entry = &stage->entries[key];

	if (dice < 25) {
		const u32 size = FX_KEY_LEN + fx_random(test, dice ? 100 : 600);
		const int want = stage_put(stage, key, size, ttl_ns);
		struct mfu_put_args args = { .ttl_ns = ttl_ns };
		const int got = fx_store(test, key, size, &args);

		KUNIT_ASSERT_EQ(test, min(got, 0), want);
		return !want;
	} else if (dice < 80) {
		KUNIT_ASSERT_EQ(test, read_as(test, &stage->readers[slot], key),
				entry->size ? 0 : -ENOENT);
		entry->owed_to[slot] &= stage->slots[slot] != PRESENT;
	} else if (dice < 87) {
		come_or_go(test, stage, slot);
	} else if (dice < 90) {
		let_time_pass(test, stage);
	} else if (dice < 92) {
		KUNIT_ASSERT_EQ(test, fx_touch(test, key, ttl_ns), entry->size ? 0 : -ENOENT);
		entry->ttl_ns = ttl_ns;
	} else if (dice < 94) {
		KUNIT_ASSERT_EQ(test, fx_delete(test, key), entry->size ? 0 : -ENOENT);
		entry->size = 0;
	} else if (dice < 96) {
		stage->capacity = 1 + fx_random(test, KEYS);
		stage->max_bytes = 50 + fx_random(test, 500);
		fx_resize(test, stage->capacity, stage->max_bytes);
	} else if (dice < 98) {
		fx_evict(test);
	} else {
		fx_reclaim(test, U64_MAX);
		KUNIT_ASSERT_EQ(test, fx_stats(test)->entries, fx_stats(test)->owed);
	}
	return over || dice >= 94;
}

static void readers_that_come_and_go_agree_with_model(struct kunit *test)
{
	struct stage *stage = kunit_kzalloc(test, sizeof(*stage), GFP_KERNEL);
	u32 step;

	KUNIT_ASSERT_NOT_NULL(test, stage);
	fx_seed(test, 24);
	for (step = 0; step < 2000 * MFU_TEST_SCALE; step++) {
		bool may_evict;

		if (step % 250 == 0) {
			*stage = (struct stage){ 6, 300 };
			create(test, SLOTS, stage->capacity, stage->max_bytes);
		}
		fx(test)->unchecked = false;
		may_evict = take_step(test, stage);
		fx(test)->unchecked = true;
		compare(test, stage, may_evict);
	}
}

static struct kunit_case staging_cases[] = {
	KUNIT_CASE(done_entries_are_the_max_freq_bucket),
	KUNIT_CASE(a_late_read_does_not_mark_a_newer_value),
	KUNIT_CASE(every_count_has_a_bucket_with_no_memory),
	KUNIT_CASE(small_puts_do_not_starve_a_large_one),
	KUNIT_CASE(a_resize_reaches_the_queued_puts),
	KUNIT_CASE(a_reader_stops_waiting_when_the_writers_are_gone),
	KUNIT_CASE(a_put_that_all_readers_wait_for_needs_no_room),
	KUNIT_CASE(a_queued_put_goes_on_once_all_readers_wait_for_it),
	KUNIT_CASE(a_queued_put_goes_on_once_the_last_other_reader_leaves),
	KUNIT_CASE(a_restored_entry_that_was_done_stays_done),
	KUNIT_CASE(contradictions_are_refused),
	KUNIT_CASE(a_blob_lives_as_long_as_its_entries),
	KUNIT_CASE(reclaim_spares_a_value_that_it_cannot_free),
	KUNIT_CASE(readers_that_come_and_go_agree_with_model),
	{}
};

static struct kunit_suite staging_suite = {
	.name = "mfu_staging",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = staging_cases,
};

kunit_test_suite(staging_suite);
