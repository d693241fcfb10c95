/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* For tests that need a module of their own. They end with reload(""), for the next test. */
#ifndef RELOAD_H
#define RELOAD_H

#include <glob.h>
#include <limits.h>
#include <sys/syscall.h>

#include "e2e.h"

/* Only tests/guest says where the module is, so this cannot load it anywhere else. */
static inline int open_module(void)
{
	const char *build = getenv("MFU_BUILD");
	char path[PATH_MAX];
	int fd;

	CHECK(build);
	snprintf(path, sizeof(path), "%s/mfu.ko", build);
	fd = open(path, O_RDONLY);
	CHECK(fd >= 0);
	return fd;
}

static inline int load_module(int fd, const char *parameters)
{
	if (syscall(SYS_finit_module, fd, parameters, 0))
		return -errno;
	return 0;
}

static inline void unload_module(void)
{
	if (syscall(SYS_delete_module, "mfu", O_NONBLOCK))
		check_failed(__FILE__, __LINE__, "cannot unload the module: %s", strerror(errno));
}

static inline void check_unloaded(void)
{
	glob_t slabs;

	CHECK(access("/dev/mfu", F_OK));
	CHECK(access("/proc/mfu_stats", F_OK));
	CHECK(access("/sys/module/mfu", F_OK));
	CHECK_EQ(glob("/sys/kernel/slab/mfu-*", 0, NULL, &slabs), GLOB_NOMATCH);
}

static inline void reload(const char *parameters)
{
	const int fd = open_module();

	unload_module();
	CHECK_EQ(load_module(fd, parameters), 0);
	close(fd);
}

#endif
