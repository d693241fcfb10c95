// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Runs the KUnit cases whose "suite.case" holds the argument, or all. */
#include <stdlib.h>
#include <unistd.h>

#include "kunit/test.h"

#define CASE_SECONDS	300

static struct kunit_suite *suites;

void kunit_host_add(struct kunit_suite *suite)
{
	suite->next = suites;
	suites = suite;
}

void *kunit_kzalloc(struct kunit *test, size_t size, int flags)
{
	void *memory = calloc(1, size);

	assert(test->nr_memory < ARRAY_SIZE(test->memory));
	test->memory[test->nr_memory++] = memory;
	return memory;
}

void kunit_host_fail(struct kunit *test, const char *file, int line, const char *format, ...)
{
	va_list args;

	printf("# %s:%d: ", basename(file), line);
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	putchar('\n');
	test->failed = true;
}

static void run_until_abort(struct kunit *test, void (*run)(struct kunit *test))
{
	if (!run)
		return;
	if (!setjmp(test->abort))
		run(test);
}

static bool run_once(const struct kunit_suite *suite, const struct kunit_case *one,
		     const void *param)
{
	struct kunit test = { .param_value = param };

	if (suite->init && suite->init(&test))
		return false;
	run_until_abort(&test, one->run);
	run_until_abort(&test, suite->exit);
	while (test.nr_memory)
		free(test.memory[--test.nr_memory]);
	return !test.failed;
}

static bool run_case(const struct kunit_suite *suite, const struct kunit_case *one)
{
	char desc[KUNIT_PARAM_DESC_SIZE];
	const void *param;
	bool ok = true;

	if (!one->next_param)
		return run_once(suite, one, NULL);
	for (param = one->next_param(NULL, desc); param; param = one->next_param(param, desc)) {
		if (!run_once(suite, one, param)) {
			printf("# that was with %s\n", desc);
			ok = false;
		}
	}
	return ok;
}

/*
 * Runs the cases that match, and returns how many failed.
 * With @dry, it runs none, and returns how many match.
 */
static int run_cases(const char *pattern, bool dry)
{
	int left = 0;

	for (const struct kunit_suite *suite = suites; suite; suite = suite->next) {
		for (const struct kunit_case *one = suite->test_cases; one->run; one++) {
			char name[256];
			bool ok = false;

			snprintf(name, sizeof(name), "%s.%s", suite->name, one->name);
			if (!strstr(name, pattern))
				continue;
			if (!dry) {
				/* A case that hangs ends the program short of its plan. */
				alarm(CASE_SECONDS);
				ok = run_case(suite, one);
				printf("%s %s\n", ok ? "ok" : "not ok", name);
			}
			left += !ok;
		}
	}
	return left;
}

int main(int argc, char **argv)
{
	const char *pattern = argc > 1 ? argv[1] : "";
	const int planned = run_cases(pattern, true);

	setvbuf(stdout, NULL, _IOLBF, 0);
	printf("1..%d\n", planned);
	if (!planned)
		return 1;
	return run_cases(pattern, false) != 0;
}
