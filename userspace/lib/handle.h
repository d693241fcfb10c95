/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What the files of libmfu share. */
#ifndef HANDLE_H
#define HANDLE_H

#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include <linux/mfu.h>

#include "libmfu.h"
#include "mapped.h"

struct mfu {
	struct mapping mapping;
	int fd;
	int map_fd;		/* if there is a mapping */
	size_t rings_size;
};

/* map.c. These are in libmfu.a too, hence their prefix. */
void mfu_map_open(struct mfu *cache);
void mfu_map_close(const struct mfu *cache);

static inline int call(int fd, unsigned long cmd, void *arg)
{
	const int ret = ioctl(fd, cmd, arg);

	return ret < 0 ? -errno : ret;
}

#endif
