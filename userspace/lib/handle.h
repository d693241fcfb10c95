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
#include "process.h"

struct mfu {
	struct mapping mapping;
	struct mfu_handle *local;	/* with the process backend, and then there is no descriptor */
	int fd;
	int map_fd;		/* if there is a mapping */
	size_t rings_size, arena_size;
};

/* These are in libmfu.a too, hence their prefix. */

/* backend.c */
int mfu_device_open(int flags, struct mfu *device);
int mfu_handle_derive(const struct mfu *from, unsigned long cmd, void *arg, struct mfu *made);
void mfu_handle_end(const struct mfu *handle);

/* map.c */
void mfu_map_open(struct mfu *cache);
void mfu_map_close(const struct mfu *cache);

/* What is too long for the ABI stays too long, where cutting it to 32 bits might not. */
static inline uint32_t length(uint64_t len)
{
	return len < UINT32_MAX ? len : UINT32_MAX;
}

/* The MFU_OPEN_* bits for O_RDONLY, O_WRONLY or O_RDWR. */
static inline unsigned int access_of(int flags)
{
	return (flags != O_WRONLY ? MFU_OPEN_READ : 0) | (flags != O_RDONLY ? MFU_OPEN_WRITE : 0);
}

static inline int call_fd(int fd, unsigned long cmd, void *arg)
{
	const int ret = ioctl(fd, cmd, arg);

	return ret < 0 ? -errno : ret;
}

static inline int call(const struct mfu *cache, unsigned long cmd, void *arg)
{
	return __builtin_expect(!!cache->local, 0) ? mfu_process_call(cache->local, cmd, arg) :
						     call_fd(cache->fd, cmd, arg);
}

#endif
