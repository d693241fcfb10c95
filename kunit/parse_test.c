// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Settings as people write them. */
#include "fixture.h"
#include "mfu_number.h"

static void expect_refusal(struct kunit *test, const char *spec, const char *reason)
{
	KUNIT_EXPECT_EQ_MSG(test, fx_try_create(test, spec, 1, 1, 1), -EINVAL, "'%s'", spec);
	KUNIT_EXPECT_NOT_NULL_MSG(test, strstr(fx(test)->why, reason), "'%s' gave: %s", spec,
				  fx(test)->why);
}

static void spec_is_reported_as_typed(struct kunit *test)
{
	fx_create(test, "mfu:tie=lru", 2);
	fx_fill(test, "ab");
	KUNIT_EXPECT_STREQ(test, fx_order(test), "a1 b1");
	KUNIT_EXPECT_STREQ(test, &fx_stats(test)->policy[0], "mfu:tie=lru");
}

static void unknown_policy_is_refused_by_name(struct kunit *test)
{
	expect_refusal(test, "best", "'best'");
	expect_refusal(test, "mf", "'mf'");
	expect_refusal(test, "mfux", "'mfux'");
	expect_refusal(test, "", "no policy");
	expect_refusal(test, ":tie=mru", "no policy");
}

static void bad_option_is_refused(struct kunit *test)
{
	expect_refusal(test, "mfu:colour=red", "colour");
	expect_refusal(test, "mfu:tie=fifo", "tie");
	expect_refusal(test, "mfu:tie=", "tie");
	expect_refusal(test, "mfu:tie", "tie");
	expect_refusal(test, "mfu:tie=lru:tie=mru", "tie");
	expect_refusal(test, "mfu:", "option");
	expect_refusal(test, "lru:tie=mru", "lru");
}

static void strange_characters_are_refused_and_not_echoed(struct kunit *test)
{
	expect_refusal(test, "MFU", "lower case");
	expect_refusal(test, "mfu ", "lower case");
	expect_refusal(test, "mfu\n", "lower case");
	KUNIT_EXPECT_NULL(test, strchr(fx(test)->why, '\n'));
}

static void overlong_spec_is_refused(struct kunit *test)
{
	char spec[MFU_SPEC_SIZE + 1] = {};

	memset(spec, 'm', MFU_SPEC_SIZE);
	expect_refusal(test, spec, "at most");
}

static void too_many_shards_are_refused(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, fx_try_create(test, "mfu", 1, 1, MFU_SHARDS_MAX + 1), -EINVAL);
	KUNIT_EXPECT_NOT_NULL(test, strstr(fx(test)->why, "shards"));
}

static void expect_limit(struct kunit *test, const char *text, bool bytes, u64 want)
{
	u64 limit = ~want;

	KUNIT_EXPECT_EQ_MSG(test, mfu_parse_limit(text, bytes, &limit), 0, "'%s'", text);
	KUNIT_EXPECT_EQ_MSG(test, limit, want, "'%s'", text);
}

static void expect_bad_limit(struct kunit *test, const char *text, bool bytes, int err)
{
	u64 limit = 7;

	KUNIT_EXPECT_EQ_MSG(test, mfu_parse_limit(text, bytes, &limit), err, "'%s'", text);
	KUNIT_EXPECT_EQ_MSG(test, limit, 7, "'%s'", text);
}

static void limit_is_decimal_or_unlimited(struct kunit *test)
{
	expect_limit(test, "0", false, 0);
	expect_limit(test, "010", false, 10);
	expect_limit(test, "65536", true, 65536);
	expect_limit(test, "18446744073709551615", false, ~0ULL);
	expect_limit(test, "unlimited", false, MFU_NO_LIMIT);
	expect_limit(test, "unlimited", true, MFU_NO_LIMIT);
}

static void byte_limit_takes_binary_units(struct kunit *test)
{
	expect_limit(test, "5B", true, 5);
	expect_limit(test, "2k", true, 2048);
	expect_limit(test, "64M", true, 64 << 20);
	expect_limit(test, "64mb", true, 64 << 20);
	expect_limit(test, "3GiB", true, 3ULL << 30);
	expect_limit(test, "16777215TB", true, 16777215ULL << 40);
}

static void malformed_limit_is_refused(struct kunit *test)
{
	static const char *const texts[] = {
		"", "-1", "+1", " 1", "1 ", "0x10", "1.5M", "M", "1P", "1KK", "1Ki", "1iB", "1KBB",
		"unlimitedB",
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(texts); i++)
		expect_bad_limit(test, texts[i], true, -EINVAL);
	expect_bad_limit(test, "1K", false, -EINVAL);
	expect_bad_limit(test, "1B", false, -EINVAL);
}

static void limit_past_64_bits_is_out_of_range(struct kunit *test)
{
	expect_bad_limit(test, "18446744073709551616", false, -ERANGE);
	expect_bad_limit(test, "99999999999999999999", false, -ERANGE);
	expect_bad_limit(test, "16777216T", true, -ERANGE);
}

static struct kunit_case parse_cases[] = {
	KUNIT_CASE(spec_is_reported_as_typed),
	KUNIT_CASE(unknown_policy_is_refused_by_name),
	KUNIT_CASE(bad_option_is_refused),
	KUNIT_CASE(strange_characters_are_refused_and_not_echoed),
	KUNIT_CASE(overlong_spec_is_refused),
	KUNIT_CASE(too_many_shards_are_refused),
	KUNIT_CASE(limit_is_decimal_or_unlimited),
	KUNIT_CASE(byte_limit_takes_binary_units),
	KUNIT_CASE(malformed_limit_is_refused),
	KUNIT_CASE(limit_past_64_bits_is_out_of_range),
	{}
};

static struct kunit_suite parse_suite = {
	.name = "mfu_parse",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = parse_cases,
};

kunit_test_suite(parse_suite);
