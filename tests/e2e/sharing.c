// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What a cache that many processes share must get right. */
#include "e2e.h"

#define MS	1000000ULL

static int put_timed(struct mfu *cache, const char *key, uint64_t ttl_ns)
{
	struct mfu_op op = op_on(MFU_PUT, key, "timed");

	op.ttl_ns = ttl_ns;
	return mfu_run(cache, &op);
}

TEST(capacity_is_exact_over_cpus_and_shards)
{
	struct mfu *cache = new_cache("mfu", 256, MIB, 32);

	for (int i = 0; i < 16; i++) {
		pin_to_cpu(i);
		CHECK_EQ(put_number(cache, i), 0);
	}
	for (int i = 0; i < 16; i++)
		CHECK(get_number(cache, i));
	fill(cache, 16, 256);
	CHECK_EQ(stats_of(cache).evictions, 0);
	fill(cache, 256, 257);
	CHECK_EQ(stats_of(cache).evictions, 1);
	CHECK_EQ(stats_of(cache).entries, 256);
}

TEST(keys_that_fit_miss_once)
{
	struct mfu *cache = new_cache("mfu", 100, MIB, 8);

	for (int i = 0; i < 1000; i++)
		if (!get_number(cache, i % 100))
			CHECK_EQ(put_number(cache, i % 100), 0);
	CHECK_EQ(stats_of(cache).misses, 100);
	CHECK_EQ(stats_of(cache).evictions, 0);
}

TEST(lfu_lets_a_new_key_in)
{
	struct mfu *cache = new_cache("lfu", 50, MIB, 0);

	for (int i = 0; i < 60; i++) {
		CHECK(!put_number(cache, i));
		CHECK(get_number(cache, i));
	}
	CHECK_EQ(put(cache, "new", "v"), 0);
	CHECK(gets_value(cache, "new", "v"));
}

TEST(a_refreshed_key_survives_the_sweeper)
{
	struct mfu *cache = new_cache("mfu", 10, MIB, 0);
	struct mfu_op sweeper = op_on(MFU_PEEK, "k", NULL);

	CHECK_EQ(put(cache, "k", "same"), 0);
	CHECK_EQ(mfu_run(cache, &sweeper), 0);
	sweeper.code = MFU_DELETE;
	sweeper.flags = MFU_IF_VERSION;
	CHECK_EQ(put(cache, "k", "same"), 0);
	CHECK_EQ(mfu_run(cache, &sweeper), -ESTALE);
	/* Nor does deleting and putting it again bring the old version back. */
	CHECK_EQ(mfu_delete(cache, "k", 1), 0);
	CHECK_EQ(put(cache, "k", "same"), 0);
	CHECK_EQ(mfu_run(cache, &sweeper), -ESTALE);
	CHECK(gets_value(cache, "k", "same"));
}

static void count_to_500(void *cache)
{
	/* Each refusal means that one of the other three has counted. */
	for (int done = 0, tries = 0; done < 500; tries++) {
		struct mfu_op op = op_on(MFU_GET, "n", NULL);
		long value;

		CHECK(tries < 2000);
		CHECK_EQ(mfu_run(cache, &op), 0);
		memcpy(&value, op.buf, sizeof(value));
		value++;
		op.code = MFU_PUT;
		op.flags = MFU_IF_VERSION;
		op.value = &value;
		if (mfu_run(cache, &op) == MFU_UPDATED)
			done++;
		else
			CHECK_EQ(op.result, -ESTALE);
	}
}

TEST(a_shared_counter_loses_nothing)
{
	struct mfu *cache = new_cache("mfu", 10, MIB, 0);
	long value = 0;
	int parties[4];

	CHECK_EQ(mfu_put(cache, "n", 1, &value, sizeof(value)), 0);
	for (int i = 0; i < 4; i++)
		parties[i] = party_start(count_to_500, cache);
	for (int i = 0; i < 4; i++)
		party_finish(parties[i]);
	CHECK_EQ(mfu_get(cache, "n", 1, &value, sizeof(value)), sizeof(value));
	CHECK_EQ(value, 2000);
	CHECK_EQ(freq(cache, "n"), 2001 + stats_of(cache).hits);
}

TEST(an_expired_entry_is_gone_and_goes_first)
{
	struct mfu *cache = new_cache("mfu", 3, MIB, 8);
	struct mfu_op op = op_on(MFU_PEEK, "long", NULL);

	CHECK_EQ(put_timed(cache, "long", UINT64_MAX), MFU_INSERTED);
	CHECK(gets_value(cache, "long", "timed"));
	CHECK_EQ(put_timed(cache, "a", MS), MFU_INSERTED);
	CHECK_EQ(put_timed(cache, "b", MS), MFU_INSERTED);
	usleep(2000);
	CHECK_EQ(freq(cache, "a"), -ENOENT);
	CHECK_EQ(put(cache, "c", ""), 0);
	CHECK_EQ(put(cache, "d", ""), 0);
	CHECK_EQ(stats_of(cache).expired, 2);
	CHECK_EQ(stats_of(cache).evictions, 0);
	CHECK_EQ(mfu_run(cache, &op), 0);
	/* The deadline stops at the end of the clock, which is 292 years after boot. */
	CHECK_IN(op.ttl_ns, INT64_MAX / 292 * 291, INT64_MAX);
}

TEST(expired_memory_comes_back_unasked)
{
	struct mfu *cache = new_cache("mfu", 10, 9 * MIB, 0);
	struct mfu_op op = op_on(MFU_PUT, "big", NULL);
	const long before = memory_in_use();

	op.value = before_hole(4 * MIB);
	op.value_len = 4 * MIB;
	op.ttl_ns = 700 * MS;
	CHECK_EQ(mfu_run(cache, &op), MFU_INSERTED);
	AWAIT(memory_in_use() <= before + MIB);
	CHECK_EQ(stats_of(cache).expired, 1);
}

TEST(a_batch_has_a_status_for_each)
{
	struct mfu *cache = new_cache("mfu", 1, MIB, 0);
	struct mfu_op ops[] = {
		op_on(MFU_GET, "a", NULL), op_on(MFU_PUT, "a", "1"), op_on(MFU_PUT, "", "2"),
		op_on(MFU_PUT, "b", "22"), op_on(MFU_GET, "b", NULL), op_on(99, "b", NULL),
		op_on(MFU_FREQ, "b", NULL), op_on(MFU_EVICT, NULL, NULL),
		op_on(MFU_DELETE, "b", NULL),
	};
	static const int want[] = { -ENOENT, 0, -EINVAL, 0, 0, -ENOTTY, 0, 0, -ENOENT };

	CHECK_EQ(mfu_batch(cache, ops, 9), 9);
	for (int i = 0; i < 9; i++)
		CHECK_EQ(ops[i].result, want[i]);
	CHECK_EQ(ops[3].evicted, 1);
	CHECK_EQ(ops[6].count, 2);
	CHECK_EQ(ops[7].value_len, 2);
	CHECK(!memcmp(ops[7].buf, "22", 2));
}

TEST(a_batch_of_any_length)
{
	struct mfu *cache = new_cache("mfu", 10, MIB, 0);
	static struct mfu_op ops[3000];

	for (int i = 0; i < 3000; i++)
		ops[i] = op_on(MFU_PUT, "k", "v");
	CHECK_EQ(mfu_batch(cache, ops, 0), 0);
	CHECK_EQ(mfu_batch(cache, ops, 3000), 3000);
	CHECK_EQ(freq(cache, "k"), 3000);
}

TEST(a_batch_stops_where_it_cannot_report)
{
	struct mfu *cache = new_cache("mfu", 10, MIB, 0);
	struct mfu_ioc_op *ops = before_hole(2 * sizeof(*ops));
	struct mfu_ioc_batch batch = { .ops = (uintptr_t)ops, .nr = 3, .op_size = sizeof(*ops) };

	needs_module(BAD_POINTERS);
	ops[0] = raw_op("k", 1, "v", 1);
	ops[0].code = MFU_NR_PUT;
	ops[1] = ops[0];
	CHECK_EQ(raw_call(cache, MFU_IOC_BATCH, &batch), 2);
	CHECK_EQ(ops[1].result, MFU_PUT_UPDATED);
	batch.ops = (uintptr_t)read_only_copy(ops, sizeof(*ops));
	CHECK_EQ(raw_call(cache, MFU_IOC_BATCH, &batch), -EFAULT);
	CHECK_EQ(freq(cache, "k"), 2);
}

TEST(a_malformed_batch_runs_nothing)
{
	struct mfu *cache = new_cache("mfu", 10, MIB, 0);
	struct mfu_ioc_op ops[] = { raw_op("k", 1, "v", 1) };
	struct mfu_ioc_batch batch = { (uintptr_t)ops, MFU_BATCH_MAX + 1, sizeof(*ops), 0 };

	ops[0].code = MFU_NR_PUT;
	CHECK_EQ(raw_call(cache, MFU_IOC_BATCH, &batch), -EINVAL);
	batch = (struct mfu_ioc_batch){ (uintptr_t)ops, 1, sizeof(*ops) - 8, 0 };
	CHECK_EQ(raw_call(cache, MFU_IOC_BATCH, &batch), -EINVAL);
	batch = (struct mfu_ioc_batch){ (uintptr_t)ops, 1, sizeof(*ops), 1 };
	CHECK_EQ(raw_call(cache, MFU_IOC_BATCH, &batch), -EINVAL);
	CHECK_EQ(freq(cache, "k"), -ENOENT);
}

/* Enough keys for several calls. Each is deleted as it is seen, and the index grows and shrinks. */
TEST(a_listing_goes_on_past_deleted_keys)
{
	struct mfu *cache = new_cache("mfu", 20000, 9 * MIB, 2);
	static char seen[3000];
	struct mfu_cursor *cursor;
	struct mfu_item item;
	int nr = 0;
	int ret;

	fill(cache, 0, 3000);
	CHECK_EQ(mfu_cursor_open(cache, MFU_WITH_VALUES, &cursor), 0);
	for (;;) {
		uint64_t key;

		ret = mfu_cursor_next(cursor, &item);
		if (ret <= 0)
			break;
		key = *(const uint64_t *)item.key;
		CHECK_EQ(item.count, 1);
		CHECK(!memcmp(item.key, item.value, 8));
		CHECK_EQ(mfu_delete(cache, &key, 8), 0);
		if (key >= 3000)
			continue;
		CHECK(!seen[key]);
		seen[key] = 1;
		nr++;
		if (nr == 1000)
			fill(cache, 3000, 6000);
	}
	CHECK_EQ(ret, 0);
	CHECK_EQ(nr, 3000);
}

/* A get moves a key past the listing's place, or a delete takes that place away. */
TEST(an_ordered_listing_that_is_upset_says_so_and_is_whole)
{
	for (int deleting = 0; deleting < 2; deleting++) {
		struct mfu *cache = new_cache("mfu", 20000, 9 * MIB, 1);
		char *seen = before_hole(5000);
		struct mfu_cursor *cursor;
		struct mfu_item item;
		int errors = 0;

		fill(cache, 0, 5000);
		CHECK_EQ(mfu_cursor_open(cache, MFU_IN_ORDER, &cursor), 0);
		for (;;) {
			const int ret = mfu_cursor_next(cursor, &item);

			if (!ret)
				break;
			if (ret == -ESTALE) {
				CHECK_EQ(errors, 0);
				errors++;
				continue;
			}
			CHECK_EQ(ret, 1);
			CHECK_EQ(!!(item.flags & MFU_UNORDERED), errors);
			seen[*(const uint64_t *)item.key] = 1;
			if (deleting)
				CHECK_EQ(mfu_delete(cache, item.key, 8), 0);
			else
				CHECK(get_number(cache, 4999));
		}
		CHECK(errors);
		CHECK(!memchr(seen, 0, 5000));
	}
}

TEST(a_listing_grows_its_buffer)
{
	struct mfu *cache = new_cache("mfu", 10, 9 * MIB, 1);
	struct mfu_cursor *cursor;
	struct mfu_item item;

	CHECK_EQ(mfu_put(cache, "k", 1, memset(before_hole(MIB), 7, MIB), MIB), 0);
	CHECK_EQ(mfu_cursor_open(cache, MFU_WITH_VALUES, &cursor), 0);
	CHECK_EQ(mfu_cursor_next(cursor, &item), 1);
	CHECK_EQ(item.value_len, MIB);
	CHECK_EQ(((const char *)item.value)[MIB - 1], 7);
	CHECK_EQ(mfu_cursor_next(cursor, &item), 0);
}

TEST(resize_evicts_in_policy_order)
{
	struct mfu *cache = new_cache("mfu", 1000, MIB, 8);

	fill(cache, 0, 300);
	fill(cache, 100, 300);
	CHECK_EQ(mfu_resize(cache, &(uint64_t){ 100 }, NULL), 0);
	for (int i = 0; i < 300; i++)
		CHECK_EQ(get_number(cache, i), i < 100);
	CHECK_EQ(mfu_resize(cache, NULL, &(uint64_t){ 160 }), 0);
	CHECK_EQ(stats_of(cache).entries, 10);
	CHECK_EQ(stats_of(cache).evicted_capacity, 290);
}

static void use_until_destroyed(void *cache)
{
	const int64_t give_up = milliseconds() + 60000;
	int ret;

	for (uint64_t key = 0;; key++) {
		ret = put_number(cache, key % 5000);
		if (ret)
			break;
		CHECK(milliseconds() < give_up);
	}
	CHECK_EQ(ret, -EIDRM);
}

TEST(destroying_a_cache_in_use)
{
	struct mfu *cache = new_named("doomed", 0600, -1);
	struct mfu *heir;
	const int party = party_start(use_until_destroyed, cache);
	struct mfu_stats stats;

	AWAIT(stats_of(cache).inserts >= 500);
	CHECK_EQ(mfu_destroy("doomed"), 0);
	party_finish(party);
	heir = new_named("doomed", 0600, -1);
	CHECK_EQ(freq(cache, "k"), -EIDRM);
	CHECK_EQ(mfu_stats(cache, &stats), -EIDRM);
	CHECK_EQ(stats_of(heir).entries, 0);
}
