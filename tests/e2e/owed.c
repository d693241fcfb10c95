// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What a staging cache owes, under memory pressure. */
#include "cgroup.h"
#include "staging.h"

static struct mfu *cache, *reader;
static char value[2 * MIB];

static size_t size_of(uint64_t key)
{
	return key % 2 ? 2 * MIB : 10 * KIB;
}

static void consume(uint64_t key)
{
	struct mfu_value view;

	CHECK_EQ(mfu_view(reader, &key, sizeof(key), 0, &view), 0);
	CHECK_EQ(view.len, size_of(key));
	CHECK_EQ(((const char *)view.data)[view.len - 1], 'v');
	mfu_value_free(&view);
}

static void set_up(void)
{
	memset(value, 'v', sizeof(value));
	cache = new_stage(1, 1000, 1024 * MIB);
	reader = new_reader(cache);
}

TEST(drop_caches_leaves_what_is_owed)
{
	set_up();
	for (uint64_t key = 0; key < 8; key++)
		CHECK_EQ(mfu_put(cache, &key, sizeof(key), value, size_of(key)), 0);
	for (uint64_t key = 2; key < 6; key++)
		consume(key);
	write_file("/proc/sys/vm/drop_caches", "3");
	CHECK_EQ(stats_of(cache).evicted_reclaim, 4);
	for (uint64_t key = 6; key < 10; key++)
		consume(key % 8);
}

TEST(reclaim_leaves_a_value_until_its_view_ends)
{
	const uint64_t viewed = 1;
	struct mfu_value view;

	set_up();
	for (uint64_t key = 1; key < 6; key += 2) {
		CHECK_EQ(mfu_put(cache, &key, sizeof(key), value, size_of(key)), 0);
		consume(key);
	}
	CHECK_EQ(mfu_view(reader, &viewed, sizeof(viewed), 0, &view), 0);
	write_file("/proc/sys/vm/drop_caches", "2");
	CHECK_EQ(stats_of(cache).evicted_reclaim, 2);
	CHECK(mfu_freq(cache, &viewed, sizeof(viewed)) > 0);
	mfu_value_free(&view);
	write_file("/proc/sys/vm/drop_caches", "2");
	CHECK_EQ(stats_of(cache).evicted_reclaim, 3);
}

TEST(a_writer_in_a_full_cgroup_fails_and_is_not_killed)
{
	uint64_t key, end;
	int err;

	set_up();
	make_cgroup("writer", "memory.max", 16 * MIB);
	enter_cgroup("writer");
	for (end = 0;; end++) {
		err = mfu_put(cache, &end, sizeof(end), value, size_of(end));
		if (err)
			break;
	}
	CHECK_EQ(err, -ENOMEM);
	CHECK_IN(end, 12, 16);
	CHECK(cgroup_usage("writer") >= (long)stats_of(cache).owed_bytes);

	/* Each entry that is done gives its memory to the next put, within that put. */
	for (key = 0; key < 40; key += 2) {
		consume(key);
		consume(key + 1);
		for (int i = 0; i < 2; i++, end++)
			CHECK_EQ(mfu_put(cache, &end, sizeof(end), value, size_of(end)), 0);
	}
	CHECK_EQ(stats_of(cache).owed, end - key);
	CHECK_EQ(oom_kills("writer"), 0);
}

TEST(a_large_put_into_a_cgroup_full_of_small_ones_kills_nobody)
{
	uint64_t key = 0;

	set_up();
	CHECK_EQ(mfu_resize(cache, &(uint64_t){ MFU_UNLIMITED }, NULL), 0);
	make_cgroup("brim", "memory.max", 2 * MIB);
	enter_cgroup("brim");
	for (size_t len = 8 * KIB; len >= 8; len /= 4) {
		while (!mfu_put(cache, &key, sizeof(key), value, len))
			key++;
		CHECK_EQ(mfu_put(cache, &key, sizeof(key), value, MIB), -ENOMEM);
	}
	CHECK(key > 0);
	CHECK_EQ(mfu_clear(cache), 0);
	CHECK_EQ(oom_kills("brim"), 0);
}

TEST(a_view_stays_charged_to_the_writer)
{
	const uint64_t key = 1;
	struct mfu_value view;

	set_up();
	make_cgroup("viewed", "memory.max", 64 * MIB);
	enter_cgroup("viewed");
	CHECK_EQ(mfu_put(cache, &key, sizeof(key), value, size_of(key)), 0);
	enter_cgroup(".");
	CHECK_EQ(mfu_view(reader, &key, sizeof(key), 0, &view), 0);
	CHECK_EQ(mfu_clear(cache), 0);
	CHECK(cgroup_usage("viewed") >= 2 * MIB);
	CHECK(!memcmp(view.data, value, view.len));
	mfu_value_free(&view);
	AWAIT(cgroup_usage("viewed") < MIB);
}
