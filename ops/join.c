// SPDX-License-Identifier: GPL-2.0 OR MIT
/* MFU_IOC_JOIN: the readers and writers of a staging cache. handle.c ends their roles. */
#include "call.h"

/* Returns the new descriptor, or -errno. */
long mfu_call_join(const struct mfu_call *call)
{
	struct mfu_handle *handle;
	struct mfu_ioc_join join;
	struct mfu_fd fd;
	bool writer;
	int err = mfu_call_read(call, &join, sizeof(join));

	if (err)
		return err;
	writer = join.role == MFU_JOIN_WRITER;
	if (join.flags || (!writer && join.role != MFU_JOIN_READER))
		return -EINVAL;
	err = mfu_call_check(call, writer ? MFU_OPEN_WRITE : MFU_OPEN_READ);
	if (err)
		return err;
	handle = mfu_handle_alloc(sizeof(*handle), MFU_KIND_CACHE, call->instance,
				  writer ? READ_ONCE(call->handle->access) : MFU_OPEN_READ);
	err = handle ? mfu_fd_prepare(&fd, handle) : -ENOMEM;
	if (err)
		return err;
	/*
	 * Join last: if a later step failed, leaving the place would drop the entries that are kept
	 * for it.
	 */
	err = mfu_staging_join(call->instance->cache, &handle->member, writer);
	if (err) {
		mfu_fd_abort(&fd);
		return err;
	}
	handle->joined = true;
	mfu_fd_install(&fd);
	return fd.nr;
}
