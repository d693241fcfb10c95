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

struct mfu {
	int fd;
};

static inline int call(int fd, unsigned long cmd, void *arg)
{
	const int ret = ioctl(fd, cmd, arg);

	return ret < 0 ? -errno : ret;
}

#endif
