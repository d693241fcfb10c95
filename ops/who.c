// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * MFU_IOC_WHO: the readers and writers of a staging cache or a stream. The
 * registry's lock guards each cache's list of them.
 */
#include "end.h"
#include "registry.h"

/* List a handle that has joined @instance. Context: the registry is locked. */
void mfu_who_add(struct mfu_instance *instance, struct mfu_handle *handle)
{
	handle->member_id = ++instance->last_member_id;
	list_add_tail(&handle->member_link, &instance->members);
}

/* Unlist a handle, if it is listed. Context: the registry is locked. */
void mfu_who_remove(struct mfu_handle *handle)
{
	list_del_init(&handle->member_link);
}

static void mfu_who_describe(struct mfu_cache *cache, struct mfu_handle *handle,
			     struct mfu_ioc_who *who)
{
	struct mfu_end_handle *end = mfu_end_of(handle);

	who->id = handle->member_id;
	mfu_caller_describe(handle->opener, &who->pid, who->command);
	if (end)
		mfu_stream_describe_end(cache, &end->end, who);
	else
		mfu_staging_describe(cache, &handle->member, who);
}

/* Describe the first member whose id is above @after. Returns 0 or -ENOENT. */
static int mfu_who_next(struct mfu_instance *instance, u64 after,
			struct mfu_ioc_who *who)
{
	struct mfu_handle *handle;
	int err = -ENOENT;

	mfu_registry_lock();
	list_for_each_entry(handle, &instance->members, member_link) {
		if (handle->member_id > after) {
			mfu_who_describe(instance->cache, handle, who);
			err = 0;
			break;
		}
	}
	mfu_registry_unlock();
	return err;
}

long mfu_call_who(const struct mfu_call *call)
{
	struct mfu_ioc_who who;
	u64 after;
	int err;

	err = mfu_call_check_stream(call, 0);
	if (err)
		return err;
	/*
	 * A sender's handle only writes, but its user may be allowed to read.
	 */
	if (mfu_call_check_access(call, MFU_OPEN_READ)) {
		if (!mfu_end_of(call->handle))
			return -EBADF;
		if (!mfu_caller_may_open(call->instance, MFU_OPEN_READ))
			return -EACCES;
	}
	err = mfu_call_read(call, &who, sizeof(who));
	if (err)
		return err;
	after = who.id;
	memset(&who, 0, sizeof(who));
	err = mfu_who_next(call->instance, after, &who);
	if (err)
		return err;
	return mfu_call_write(call, &who, sizeof(who));
}
