/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* As much of KUnit as kunit/ uses, so that the same suites run in a process. */
#ifndef KUNIT_HOST_H
#define KUNIT_HOST_H

#include "shim.h"

#include <setjmp.h>

#define KUNIT_PARAM_DESC_SIZE	128

struct kunit {
	void *priv;
	const void *param_value;
	bool failed;
	jmp_buf abort;
	void *memory[16];
	unsigned int nr_memory;
};

struct kunit_case {
	void (*run)(struct kunit *test);
	const char *name;
	const void *(*next_param)(const void *last, char *desc);
};

struct kunit_suite {
	const char *name;
	int (*init)(struct kunit *test);
	void (*exit)(struct kunit *test);
	struct kunit_case *test_cases;
	struct kunit_suite *next;
};

void kunit_host_add(struct kunit_suite *suite);
void *kunit_kzalloc(struct kunit *test, size_t size, int flags);
__printf(4, 5) void kunit_host_fail(struct kunit *test, const char *file, int line,
				    const char *format, ...);

#define kunit_test_suite(suite)							\
	static void __attribute__((__constructor__)) add_##suite(void)		\
	{									\
		kunit_host_add(&(suite));					\
	}									\
	static_assert(true)

#define KUNIT_CASE(run)			{ run, #run, NULL }
#define KUNIT_CASE_PARAM(run, next)	{ run, #run, next }

#define KUNIT_ARRAY_PARAM(name, array, describe)				\
	static const void *name##_gen_params(const void *last, char *desc)	\
	{									\
		typeof(&*(array)) param = last;					\
										\
		param = param ? param + 1 : (array);				\
		if (param == (array) + ARRAY_SIZE(array))			\
			return NULL;						\
		describe(param, desc);						\
		return param;							\
	}									\
	static_assert(true)

#define KUNIT_FAIL(test, ...)	kunit_host_fail(test, __FILE__, __LINE__, __VA_ARGS__)

#define KUNIT_HOST(test, fatal, left, op, right, format, ...)			\
	do {									\
		__auto_type got = (left);					\
		__auto_type want = (right);					\
										\
		if (got op want)						\
			break;							\
		KUNIT_FAIL(test, "%s %s %s, but they are %lld and %lld. " format,\
			   #left, #op, #right, (s64)got, (s64)want, ##__VA_ARGS__);\
		if (fatal)							\
			longjmp((test)->abort, 1);				\
	} while (0)

#define KUNIT_ASSERT_EQ_MSG(test, a, b, ...)	KUNIT_HOST(test, true, a, ==, b, __VA_ARGS__)
#define KUNIT_ASSERT_GT_MSG(test, a, b, ...)	KUNIT_HOST(test, true, a, >, b, __VA_ARGS__)
#define KUNIT_ASSERT_TRUE_MSG(test, a, ...)	KUNIT_HOST(test, true, !!(a), ==, 1, __VA_ARGS__)
#define KUNIT_ASSERT_NOT_NULL_MSG		KUNIT_ASSERT_TRUE_MSG
#define KUNIT_ASSERT_EQ(test, a, b)		KUNIT_HOST(test, true, a, ==, b, "")
#define KUNIT_ASSERT_NE(test, a, b)		KUNIT_HOST(test, true, a, !=, b, "")
#define KUNIT_ASSERT_LT(test, a, b)		KUNIT_HOST(test, true, a, <, b, "")
#define KUNIT_ASSERT_LE(test, a, b)		KUNIT_HOST(test, true, a, <=, b, "")
#define KUNIT_ASSERT_GT(test, a, b)		KUNIT_HOST(test, true, a, >, b, "")
#define KUNIT_ASSERT_GE(test, a, b)		KUNIT_HOST(test, true, a, >=, b, "")
#define KUNIT_ASSERT_PTR_EQ			KUNIT_ASSERT_EQ
#define KUNIT_ASSERT_TRUE(test, a)		KUNIT_ASSERT_TRUE_MSG(test, a, "")
#define KUNIT_ASSERT_FALSE(test, a)		KUNIT_ASSERT_TRUE(test, !(a))
#define KUNIT_ASSERT_NULL			KUNIT_ASSERT_FALSE
#define KUNIT_ASSERT_NOT_NULL			KUNIT_ASSERT_TRUE
#define KUNIT_ASSERT_NOT_ERR_OR_NULL(test, a)	KUNIT_ASSERT_TRUE(test, (a) && !IS_ERR(a))

#define KUNIT_EXPECT_EQ_MSG(test, a, b, ...)	KUNIT_HOST(test, false, a, ==, b, __VA_ARGS__)
#define KUNIT_EXPECT_NOT_NULL_MSG(test, a, ...)	KUNIT_HOST(test, false, !!(a), ==, 1, __VA_ARGS__)
#define KUNIT_EXPECT_EQ(test, a, b)		KUNIT_HOST(test, false, a, ==, b, "")
#define KUNIT_EXPECT_LT(test, a, b)		KUNIT_HOST(test, false, a, <, b, "")
#define KUNIT_EXPECT_GT(test, a, b)		KUNIT_HOST(test, false, a, >, b, "")
#define KUNIT_EXPECT_GE(test, a, b)		KUNIT_HOST(test, false, a, >=, b, "")
#define KUNIT_EXPECT_TRUE(test, a)		KUNIT_EXPECT_EQ(test, !!(a), 1)
#define KUNIT_EXPECT_FALSE(test, a)		KUNIT_EXPECT_TRUE(test, !(a))
#define KUNIT_EXPECT_NULL			KUNIT_EXPECT_FALSE
#define KUNIT_EXPECT_NOT_NULL			KUNIT_EXPECT_TRUE
#define KUNIT_EXPECT_STREQ(test, a, b) \
	({ const char *text = (a); KUNIT_EXPECT_EQ_MSG(test, strcmp(text, b), 0, "'%s'", text); })

#endif
