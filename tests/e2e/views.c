// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Puts in parts, writable views, and values that are held for the get that waited for them. */
#include <malloc.h>
#include <sys/resource.h>

#include "staging.h"

#define MS	1000000ULL
#define LONGEST	(4 * MIB + 4099)

static struct mfu *cache;

/* LONGEST bytes in which a piece that is out of place shows. */
static char *pattern(void)
{
	static uint64_t words[LONGEST / sizeof(uint64_t) + 1];
	uint64_t state = 1;

	if (!words[0])
		for (size_t at = 0; at < sizeof(words) / sizeof(*words); at++)
			words[at] = random64(&state);
	return (char *)words;
}

static bool has_bytes(const struct mfu_value *value, const void *bytes, size_t len)
{
	return value->len == len && !memcmp(value->data, bytes, len);
}

static void check_stored(const void *bytes, size_t len)
{
	struct mfu_value value;

	CHECK_EQ(mfu_view(cache, "k", 1, 0, &value), 0);
	CHECK(has_bytes(&value, bytes, len));
	mfu_value_free(&value);
}

static int put_parts(const struct iovec *parts, size_t nr)
{
	return mfu_putv(cache, "k", 1, parts, nr, 0);
}

/* Put parts of these lengths, which lie in memory in the opposite order, and read them back. */
static void check_parts(const size_t *lens, size_t nr)
{
	static struct iovec parts[MFU_PARTS_MAX];
	static char joined[LONGEST];
	size_t len = 0;

	for (size_t i = 0; i < nr; i++) {
		parts[i] = (struct iovec){ pattern() + LONGEST - len - lens[i], lens[i] };
		memcpy(joined + len, parts[i].iov_base, lens[i]);
		len += lens[i];
	}
	CHECK_EQ(put_parts(parts, nr), 0);
	check_stored(joined, len);
}

#define CHECK_PARTS(...)	\
	check_parts((size_t[]){ __VA_ARGS__ }, sizeof((size_t[]){ __VA_ARGS__ }) / sizeof(size_t))

TEST(parts_are_joined_in_order)
{
	cache = new_stage(1, 5, 16 * MIB);
	CHECK_PARTS(5);
	CHECK_PARTS(0, 3, 0, 0, 4, 0);
	CHECK_PARTS(1, 2, 3, 4, 5, 6, 7, 8, 9);
	CHECK_PARTS(PAGE - 1, 2, PAGE - 1, PAGE, 100 * KIB);
	CHECK_PARTS(MIB - 2, 1);
	CHECK_PARTS(MIB - 1, 0, 1, 0);
	CHECK_PARTS(PAGE - 1, 2, 2 * MIB - PAGE - 2, 2, 2 * MIB - 1, 0, PAGE + 3);
	CHECK_PARTS(2 * MIB, 0, 2 * MIB);
}

TEST(no_parts_or_empty_parts_make_an_empty_value)
{
	const struct iovec nothing[2] = {};

	cache = new_cache("mfu", 5, MIB, 1);
	CHECK_EQ(put_parts(NULL, 0), 0);
	CHECK(gets_value(cache, "k", ""));
	CHECK_EQ(put(cache, "k", "old"), 0);
	CHECK_EQ(put_parts(nothing, 2), 0);
	CHECK(gets_value(cache, "k", ""));
}

TEST(a_value_has_up_to_1024_parts)
{
	static struct mfu_ioc_part raw_parts[MFU_PARTS_MAX + 1];
	static struct iovec parts[MFU_PARTS_MAX + 1];
	struct mfu_ioc_op_ext put = { .op = raw_op("k", 1, raw_parts, MFU_PARTS_MAX + 1) };
	size_t lens[MFU_PARTS_MAX];

	cache = new_stage(1, 5, 16 * MIB);
	CHECK_EQ(put_parts(parts, MFU_PARTS_MAX + 1), -EINVAL);
	CHECK_EQ(put_parts(parts, SIZE_MAX), -EINVAL);
	put.op.code = MFU_NR_PUT;
	put.op.flags = MFU_OP_VECTOR;
	CHECK_EQ(raw_call(cache, MFU_IOC_RUN, &put), -EINVAL);
	CHECK_EQ(stats_of(cache).entries, 0);

	for (size_t least = 0; least <= 2000; least += 2000) {
		for (size_t i = 0; i < MFU_PARTS_MAX; i++)
			lens[i] = least + i % 7;
		check_parts(lens, MFU_PARTS_MAX);
	}
}

static void check_bad_part(void *bad)
{
	static const size_t lens[] = { 10, 100 * KIB, 2 * MIB };
	uint64_t before;

	cache = new_stage(1, 5, 16 * MIB);
	CHECK_EQ(put(cache, "k", "old"), 0);
	before = fingerprint(cache);
	for (size_t i = 0; i < sizeof(lens) / sizeof(*lens); i++) {
		const struct iovec parts[] = { { pattern(), lens[i] }, { bad, 9 }, { "end", 3 } };

		CHECK_EQ(put_parts(parts, 3), -EFAULT);
	}
	CHECK_EQ(put_parts(NULL, 1), -EFAULT);
	CHECK_EQ(fingerprint(cache), before);
}

TEST(a_null_part_changes_nothing)
{
	check_bad_part(NULL);
}

TEST(a_part_that_runs_into_a_hole_changes_nothing)
{
	needs_module(BAD_POINTERS);
	check_bad_part(before_hole(8));
}

TEST(the_sum_of_the_parts_does_not_wrap)
{
	const struct iovec over_32_bits[] = { { "a", 1UL << 31 }, { "b", 1UL << 31 }, { "c", 1 } };
	const struct iovec over_size_t[] = { { "a", SIZE_MAX }, { "bc", 2 } };
	const struct iovec over_the_limit[] = { { "a", MFU_VALUE_MAX }, { "b", 1 } };

	cache = new_cache("mfu", 5, MFU_UNLIMITED, 1);
	CHECK_EQ(put(cache, "k", "old"), 0);
	CHECK_EQ(put_parts(over_32_bits, 3), -EMSGSIZE);
	CHECK_EQ(put_parts(over_size_t, 2), -EMSGSIZE);
	CHECK_EQ(put_parts(over_the_limit, 2), -EMSGSIZE);
	CHECK(gets_value(cache, "k", "old"));
}

static const struct iovec two_parts[] = { { "head", 4 }, { "body", 4 } };

static struct mfu_op_ext vector_op(const struct iovec *parts, size_t nr, uint32_t flags)
{
	struct mfu_op_ext put = { .op = op_on(MFU_PUT, "k", NULL) };

	put.op.flags = MFU_VECTOR | flags;
	put.op.value = parts;
	put.op.value_len = nr;
	return put;
}

static void put_parts_waiting(void *unused)
{
	CHECK_EQ(mfu_putv(cache, "k", 1, two_parts, 2, MFU_FOREVER), 0);
}

TEST(a_put_in_parts_waits_only_with_a_timeout)
{
	int party;

	cache = new_stage(1, 1, MIB);
	CHECK_EQ(put(cache, "first", ""), 0);
	CHECK_EQ(put_parts(two_parts, 2), -EAGAIN);
	CHECK_EQ(mfu_putv(cache, "k", 1, two_parts, 2, MS), -ETIMEDOUT);
	party = party_start_waiting(put_parts_waiting, NULL);
	CHECK_EQ(mfu_delete(cache, "first", 5), 0);
	party_finish(party);
	CHECK(gets_value(cache, "k", "headbody"));

	cache = new_cache("mfu", 0, MIB, 1);
	CHECK_EQ(put_parts(two_parts, 2), -ENOSPC);
}

TEST(a_polled_put_needs_its_parts_only_at_first)
{
	struct mfu_op_ext polled = vector_op(two_parts, 2, MFU_WAIT | MFU_POLL);

	cache = new_stage(1, 1, MIB);
	CHECK_EQ(put(cache, "first", ""), 0);
	CHECK_EQ(mfu_run_ext(cache, &polled, sizeof(polled)), -EINPROGRESS);
	polled.op.value = before_hole(0);
	CHECK_EQ(mfu_delete(cache, "first", 5), 0);
	CHECK_EQ(mfu_resume(cache, &polled, sizeof(polled)), MFU_INSERTED);
	CHECK(gets_value(cache, "k", "headbody"));
}

static int get_with(uint32_t flags)
{
	struct mfu_op_ext get = { .op = op_on(MFU_GET, "k", NULL) };

	get.op.flags = flags;
	return mfu_run_ext(cache, &get, sizeof(get));
}

TEST(flags_out_of_place_are_refused)
{
	struct mfu_op_ext put = vector_op(two_parts, 2, 0);

	cache = new_cache("mfu", 5, MIB, 1);
	CHECK_EQ(mfu_run(cache, &put.op), -EINVAL);
	CHECK_EQ(mfu_batch(cache, &put.op, 1), 1);
	CHECK_EQ(put.op.result, -EINVAL);
	CHECK_EQ(mfu_batch_ext(cache, &put, 1, sizeof(put)), 1);
	CHECK_EQ(put.op.result, -EINVAL);
	put.op.flags = MFU_VECTOR | MFU_WAIT | MFU_HOLD;
	CHECK_EQ(mfu_run_ext(cache, &put, sizeof(put)), -EINVAL);
	CHECK_EQ(get_with(MFU_VECTOR), -EINVAL);
	CHECK_EQ(get_with(MFU_WRITABLE), -EINVAL);
	CHECK_EQ(get_with(MFU_HOLD), -EINVAL);
	CHECK_EQ(get_with(MFU_VIEW | MFU_WRITABLE), -ENOENT);
}

TEST(a_write_to_a_view_shows_nowhere_else)
{
	static const size_t lens[] = { 1, PAGE + 1, MIB - 1, MIB, LONGEST };
	struct mfu_value written, other, plain;

	cache = new_stage(1, 5, 16 * MIB);
	CHECK_EQ(mfu_view_writable(cache, "k", 1, 0, &written), -ENOENT);
	for (size_t i = 0; i < sizeof(lens) / sizeof(*lens); i++) {
		const size_t len = lens[i];
		const char changed = (char)~pattern()[len - 1];

		CHECK_EQ(mfu_put(cache, "k", 1, pattern(), len), 0);
		CHECK_EQ(mfu_view(cache, "k", 1, 0, &plain), 0);
		CHECK_EQ(mfu_view_writable(cache, "k", 1, MS, &other), 0);
		CHECK_EQ(mfu_view_writable(cache, "k", 1, 0, &written), 0);
		CHECK_EQ(written.mapped, len >= MIB);
		CHECK(has_bytes(&written, pattern(), len));
		((char *)written.data)[len - 1] = changed;
		CHECK(has_bytes(&plain, pattern(), len));
		CHECK(has_bytes(&other, pattern(), len));
		check_stored(pattern(), len);
		mfu_value_free(&plain);
		mfu_value_free(&other);

		/* The next value must not reuse the pages that the view still shares. */
		CHECK_EQ(mfu_delete(cache, "k", 1), 0);
		CHECK_EQ(mfu_put(cache, "k", 1, pattern() + 1, len - 1), 0);
		CHECK(!memcmp(written.data, pattern(), len - 1));
		CHECK_EQ(((const char *)written.data)[len - 1], changed);
		mfu_value_free(&written);
	}
}

static int lowest_free_descriptor(void)
{
	const int fd = dup(STDOUT_FILENO);

	CHECK_EQ(close(fd), 0);
	return fd;
}

/* Run @wait in a party, and put a value that the cache does not keep. */
static void hand_over(void (*wait)(void *len), size_t len)
{
	const char *bytes = pattern();
	const int party = party_start_waiting(wait, (void *)len);

	CHECK_EQ(mfu_put(cache, "k", 1, bytes, len), -ENOSPC);
	party_finish(party);
}

static void view_awaited(void *len)
{
	const int free_fd = lowest_free_descriptor();
	struct mfu_value value;

	CHECK_EQ(mfu_view(cache, "k", 1, MFU_FOREVER, &value), 0);
	CHECK(has_bytes(&value, pattern(), (size_t)len));
	mfu_value_free(&value);
	/* The process backend closes its own descriptors a little later. */
	if (on_module())
		CHECK_EQ(lowest_free_descriptor(), free_fd);
}

TEST(a_view_returns_the_value_that_it_waited_for)
{
	cache = new_cache("mfu", 0, 16 * MIB, 1);
	hand_over(view_awaited, PAGE);
	hand_over(view_awaited, 2 * PAGE);
	hand_over(view_awaited, LONGEST);
	hand_over(view_awaited, 0);
	CHECK_EQ(stats_of(cache).hits, 4);
	CHECK_EQ(stats_of(cache).misses, 0);
}

static void hold_and_resume(void *len)
{
	struct mfu_op_ext get = { .op = op_on(MFU_GET, "k", NULL), .timeout_ns = MFU_FOREVER };

	get.op.flags = MFU_WAIT | MFU_HOLD;
	get.op.buf_len = 1;
	CHECK_EQ(mfu_run_ext(cache, &get, sizeof(get)), -ERANGE);
	CHECK_EQ(get.op.value_len, (size_t)len);
	CHECK_EQ(mfu_resume(cache, &get, sizeof(get)), -ERANGE);
	get.op.buf_len = get.op.value_len;
	CHECK_EQ(mfu_resume(cache, &get, sizeof(get)), 0);
	CHECK(!memcmp(get.op.buf, pattern(), (size_t)len));
	CHECK_EQ(get.op.flags, MFU_WAIT | MFU_HOLD);
	CHECK_EQ(mfu_resume(cache, &get, sizeof(get)), -EALREADY);
	CHECK_EQ(close(get.lease), 0);
}

TEST(only_a_get_that_has_waited_holds_its_value)
{
	struct mfu_op_ext get = { .op = op_on(MFU_GET, "k", NULL), .timeout_ns = MFU_FOREVER };

	cache = new_cache("mfu", 0, MIB, 1);
	hand_over(hold_and_resume, 100);

	cache = new_cache("mfu", 1, MIB, 1);
	CHECK_EQ(put(cache, "k", "value"), 0);
	get.op.flags = MFU_WAIT | MFU_HOLD;
	get.op.buf_len = 1;
	CHECK_EQ(mfu_run_ext(cache, &get, sizeof(get)), -ERANGE);
	CHECK_EQ(get.lease, -1);
}

/* Wait for a value with no descriptor to hold it. Returns the result of the view. */
static int view_without_descriptors(size_t len)
{
	struct rlimit limit, none;
	struct mfu_value value;
	int ret;

	CHECK_EQ(getrlimit(RLIMIT_NOFILE, &limit), 0);
	none = (struct rlimit){ 0, limit.rlim_max };
	CHECK_EQ(setrlimit(RLIMIT_NOFILE, &none), 0);
	ret = mfu_view(cache, "k", 1, MFU_FOREVER, &value);
	CHECK_EQ(setrlimit(RLIMIT_NOFILE, &limit), 0);
	CHECK(ret || has_bytes(&value, pattern(), len));
	mfu_value_free(&value);
	return ret;
}

static void view_succeeds(void *len)
{
	CHECK_EQ(view_without_descriptors((size_t)len), 0);
}

static void view_misses(void *len)
{
	CHECK_EQ(view_without_descriptors((size_t)len), -ENOENT);
}

TEST(with_no_descriptor_a_view_gets_what_is_kept_or_what_fits)
{
	struct mfu_value value;
	int party;

	needs_module("a thread cannot have a limit on descriptors of its own");
	cache = new_cache("mfu", 1, MIB, 1);
	party = party_start_waiting(view_succeeds, (void *)(64 * KIB));
	CHECK_EQ(mfu_put(cache, "k", 1, pattern(), 64 * KIB), 0);
	party_finish(party);

	/* After this view, the handle expects a value of about that length. */
	CHECK_EQ(mfu_view(cache, "k", 1, MS, &value), 0);
	mfu_value_free(&value);
	CHECK_EQ(mfu_resize(cache, &(uint64_t){ 0 }, NULL), 0);
	hand_over(view_succeeds, 80 * KIB);
	hand_over(view_misses, 200 * KIB);
}

TEST(a_short_value_after_a_long_one_keeps_little_memory)
{
	struct mfu_value value;

	cache = new_cache("mfu", 5, MIB, 1);
	CHECK_EQ(mfu_put(cache, "long", 4, pattern(), 512 * KIB), 0);
	CHECK_EQ(put(cache, "short", "value"), 0);
	CHECK_EQ(mfu_view(cache, "long", 4, MS, &value), 0);
	mfu_value_free(&value);
	CHECK_EQ(mfu_view(cache, "short", 5, MS, &value), 0);
	CHECK(has_bytes(&value, "value", 5));
	CHECK(malloc_usable_size((void *)value.data) <= PAGE);
	mfu_value_free(&value);
}
