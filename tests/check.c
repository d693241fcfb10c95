// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Runs the tests whose "file.name" starts with one of the arguments, or all. */
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "check.h"

static struct test *tests, **last = &tests;

void add_test(struct test *test)
{
	*last = test;
	last = &test->next;
}

void check_failed(const char *file, int line, const char *format, ...)
{
	va_list args;

	printf("# %s:%d: ", basename(file), line);
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	putchar('\n');
	exit(1);
}

int spawn(void (*run)(void *arg), void *arg)
{
	const int pid = fork();

	CHECK(pid >= 0);
	if (pid)
		return pid;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	run(arg);
	exit(0);
}

static bool succeeded(int pid)
{
	int status = 0;

	CHECK_EQ(waitpid(pid, &status, 0), pid);
	if (WIFSIGNALED(status))
		printf("# killed by signal %d\n", WTERMSIG(status));
	return !status;
}

void finish(int pid)
{
	CHECK(succeeded(pid));
}

uint64_t setting(const char *name, uint64_t otherwise)
{
	const char *text = getenv(name);

	return text ? strtoull(text, NULL, 0) : otherwise;
}

int64_t milliseconds(void)
{
	struct timespec now;

	CHECK_EQ(clock_gettime(CLOCK_MONOTONIC, &now), 0);
	return now.tv_sec * 1000LL + now.tv_nsec / 1000000;
}

static void run_test(void *test)
{
	((struct test *)test)->run();
}

int main(int argc, char **argv)
{
	int ran = 0, failed = 0;

	setvbuf(stdout, NULL, _IOLBF, 0);
	for (struct test *test = tests; test; test = test->next) {
		const char *file = basename(test->file);
		bool wanted = argc == 1, ok;
		char name[256];

		snprintf(name, sizeof(name), "%.*s.%s", (int)strcspn(file, "."), file, test->name);
		for (int i = 1; i < argc; i++)
			wanted |= !strncmp(name, argv[i], strlen(argv[i]));
		if (!wanted)
			continue;
		ok = succeeded(spawn(run_test, test));
		printf("%s %s\n", ok ? "ok" : "not ok", name);
		ran++;
		failed += !ok;
	}
	return failed || !ran;
}
