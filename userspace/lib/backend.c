// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Where caches live: in the module, or in this process. */
#include <string.h>
#include <unistd.h>

#include "handle.h"

#define DEVICE	"/dev/mfu"

/* The backend in which a cache was first opened, or 0. All later handles must see the same caches. */
static int chosen;

int mfu_backend(void)
{
	const int backend = LOAD(chosen, RELAXED);
	const char *name;

	if (backend)
		return backend;
	name = secure_getenv("MFU_BACKEND");
	if (!name || !*name || !strcmp(name, "kernel"))
		return MFU_BACKEND_KERNEL;
	if (!strcmp(name, "process"))
		return MFU_BACKEND_PROCESS;
	if (strcmp(name, "auto") != 0)
		return -EINVAL;
	return access(DEVICE, F_OK) && errno == ENOENT ? MFU_BACKEND_PROCESS : MFU_BACKEND_KERNEL;
}

const char *mfu_strerror(int err)
{
	if (err == -ENODEV)
		return "the mfu module is not loaded; load it, or set MFU_BACKEND=auto to keep caches in this process";
	if (err == -EINVAL && mfu_backend() < 0)
		return "MFU_BACKEND must be kernel, process or auto";
	if (err == -EOPNOTSUPP && mfu_backend() == MFU_BACKEND_PROCESS)
		return "this needs the mfu module, since MFU_BACKEND keeps caches in one process";
	return strerror(-err);
}

/* Fill in @device as a handle on the default cache that leads to the others. Returns 0 or -errno. */
int mfu_device_open(int flags, struct mfu *device)
{
	const int backend = mfu_backend();
	int err = backend;

	*device = (struct mfu){ .fd = -EOPNOTSUPP, .map_fd = -1 };
	if (backend == MFU_BACKEND_PROCESS) {
		err = mfu_process_open(access_of(flags), &device->local);
	} else if (backend == MFU_BACKEND_KERNEL) {
		device->fd = open(DEVICE, flags | O_CLOEXEC);
		err = device->fd >= 0 ? 0 : errno == ENOENT || errno == ENXIO ? -ENODEV : -errno;
	}
	if (!err)
		STORE(chosen, backend, RELAXED);
	return err;
}

/* Make a call that returns a new handle, and fill in @made. Returns 0 or -errno. */
int mfu_handle_derive(const struct mfu *from, unsigned long cmd, void *arg, struct mfu *made)
{
	*made = (struct mfu){ .fd = -EOPNOTSUPP, .map_fd = -1 };
	if (from->local)
		return mfu_process_make(from->local, cmd, arg, &made->local);
	made->fd = call_fd(from->fd, cmd, arg);
	return made->fd < 0 ? made->fd : 0;
}

void mfu_handle_end(const struct mfu *handle)
{
	mfu_map_close(handle);
	if (handle->local)
		mfu_process_close(handle->local);
	else
		close(handle->fd);
}
