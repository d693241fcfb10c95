// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See inject.h. */
#include <limits.h>

#include "e2e.h"
#include "inject.h"

#define FAILSLAB	"/sys/kernel/debug/failslab/"
#define FAIL_PAGE	"/sys/kernel/debug/fail_page_alloc/"

static int nth_fd;

static void set_knob(const char *name, const char *value)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), FAILSLAB "%s", name);
	write_file(path, "%s", value);
	snprintf(path, sizeof(path), FAIL_PAGE "%s", name);
	write_file(path, "%s", value);
}

void count_allocations(bool count)
{
	set_knob("ignore-gfp-wait", count ? "N" : "Y");
}

void choose_allocators(bool slab, bool pages)
{
	/* The filter lets only marked slabs fail. */
	write_file(FAILSLAB "cache-filter", slab ? "N" : "Y");
	write_file(FAIL_PAGE "min-order", pages ? "0" : "99");
}

void start_injection(void)
{
	set_knob("verbose", "0");
	write_file("/sys/kernel/debug/fail_usercopy/verbose", "0");
	write_file(FAIL_PAGE "ignore-gfp-highmem", "N");
	choose_allocators(true, true);
	count_allocations(true);
	/* Beside fail-nth, every allocation of a thread fails while it says starve(true). */
	set_knob("task-filter", "Y");
	set_knob("times", "-1");
	set_knob("probability", "100");

	nth_fd = open("/proc/thread-self/fail-nth", O_RDWR);
	CHECK(nth_fd >= 0);
}

void starve(bool on)
{
	static __thread int fd;

	if (!fd)
		fd = open("/proc/thread-self/make-it-fail", O_WRONLY);
	CHECK_EQ(pwrite(fd, on ? "1" : "0", 1, 0), 1);
}

void arm(int nth)
{
	char text[16];
	const int len = snprintf(text, sizeof(text), "%d", nth);

	CHECK_EQ(pwrite(nth_fd, text, len, 0), len);
}

int disarm(void)
{
	char text[16] = "";
	const ssize_t len = pread(nth_fd, text, sizeof(text) - 1, 0);

	if (pwrite(nth_fd, "0", 1, 0) < 0)
		CHECK_EQ(errno, EFAULT);
	if (len <= 0)
		return 1;
	return (int)strtol(text, NULL, 10);
}
