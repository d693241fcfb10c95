// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * MFU_IOC_JOIN: the readers and writers of a staging cache. handle.c ends their
 * roles.
 */
#include "call.h"
#include "registry.h"

/* Returns the new descriptor, or -errno. */
long mfu_call_join(const struct mfu_call *call)
{
	struct mfu_handle *handle;
	struct mfu_ioc_join join;
	struct mfu_fd fd;
	bool writer;
	u32 access;
	int err;

	err = mfu_call_read(call, &join, sizeof(join));
	if (err)
		return err;
	writer = join.role == MFU_JOIN_WRITER;
	if (join.flags || (!writer && join.role != MFU_JOIN_READER))
		return -EINVAL;
	access = writer ? MFU_OPEN_WRITE : MFU_OPEN_READ;
	err = mfu_call_check(call, access);
	if (err)
		return err;

	/* A writer can also read if the caller's handle can. */
	if (writer)
		access = READ_ONCE(call->handle->access);
	handle = mfu_member_handle_alloc(sizeof(*handle), MFU_KIND_CACHE,
					 call->instance, access);
	if (!handle)
		return -ENOMEM;
	err = mfu_fd_prepare(&fd, handle);
	if (err)
		return err;
	/*
	 * Join last: if a later step failed, giving up the reader's slot would
	 * drop the entries that are kept for that slot.
	 */
	err = mfu_staging_join(call->instance->cache, &handle->member, writer);
	if (err) {
		mfu_fd_abort(&fd);
		return err;
	}
	handle->joined = true;
	mfu_registry_lock();
	mfu_who_add(call->instance, handle);
	mfu_registry_unlock();
	mfu_fd_install(&fd);
	return fd.nr;
}
