// SPDX-License-Identifier: GPL-2.0 OR MIT
/* MFU_IOC_LIST: copies the steps of a listing into records, with no lock held. */
#include <linux/mm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "call.h"

static u32 mfu_key_offset(const struct mfu_view *view)
{
	return sizeof(struct mfu_ioc_record) + (view->tag ? sizeof(u64) : 0);
}

static u32 mfu_record_size(const struct mfu_view *view, bool values)
{
	return ALIGN(mfu_key_offset(view) + view->key.len + (values ? view->value_len : 0), sizeof(u64));
}

/* The padding after the tag and after the value is left unwritten. */
static int mfu_write_record(void __user *to, const struct mfu_view *view, bool values)
{
	const bool blob = values && !view->value;
	const struct mfu_ioc_record record = {
		.size = mfu_record_size(view, values),
		.key_offset = mfu_key_offset(view),
		.flags = (view->scan ? MFU_RECORD_SCAN : 0) | (view->tag ? MFU_RECORD_TAGGED : 0) |
			 (view->unordered ? MFU_RECORD_UNORDERED : 0),
		.shard = view->shard,
		.key_len = view->key.len,
		.value_len = view->value_len,
		.version = view->version,
		.ttl_ns = view->ttl_ns,
		.count = view->count,
		.rank = view->rank,
	};

	if (copy_to_user(to, &record, sizeof(record)) ||
	    (view->tag && put_user(view->tag, (u32 __user *)(to + sizeof(record)))) ||
	    copy_to_user(to + record.key_offset, view->key.data,
			 view->key.len + (values && !blob ? view->value_len : 0)))
		return -EFAULT;
	return blob ? mfu_blob_read(mfu_entry_blob(view->pinned), to + record.key_offset + view->key.len) : 0;
}

/*
 * Append all of one step's entries or none, and only then advance the cursor.
 * Return: the bytes that the entries need, even if that exceeds @room; or -errno.
 */
static long mfu_list_step(struct mfu_cache *cache, struct mfu_ioc_list *list, void __user *to,
			  u32 room, struct mfu_view *views)
{
	const bool values = list->flags & MFU_LIST_VALUES;
	u64 cursor[2] = { list->cursor[0], list->cursor[1] };
	int found, nr, err = 0;
	u64 size = 0;

	found = mfu_cache_list(cache, cursor, list->flags & MFU_LIST_ORDERED, views);
	if (found < 0)
		return found;
	for (nr = 0; nr < found; nr++)
		size += mfu_record_size(&views[nr], values);
	for (nr = 0; nr < found; nr++) {
		if (size <= room && !err)
			err = mfu_write_record(to, &views[nr], values);
		to += mfu_record_size(&views[nr], values);
		mfu_view_release(&views[nr]);
	}
	/* This takes several values of a gigabyte in one slot of the index. */
	if (size > INT_MAX)
		return -EOVERFLOW;
	if (size <= room)
		memcpy(list->cursor, cursor, sizeof(cursor));
	return err ?: (long)size;
}

long mfu_call_list(const struct mfu_call *call)
{
	struct mfu_ioc_list list;
	struct mfu_view *views;
	u32 filled = 0;
	long size = 0;
	int err;

	err = mfu_call_check(call, MFU_OPEN_READ) ?: mfu_call_read(call, &list, sizeof(list));
	if (err)
		return err;
	if (list.flags & ~(MFU_LIST_VALUES | MFU_LIST_ORDERED))
		return -EINVAL;
	views = kvmalloc_array(MFU_LIST_VIEWS, sizeof(*views), MFU_GFP);
	if (!views)
		return -ENOMEM;

	while (list.cursor[0] != MFU_LIST_END && !fatal_signal_pending(current)) {
		const u32 room = list.buf_len - filled;

		size = mfu_list_step(call->instance->cache, &list,
				     u64_to_user_ptr(list.buf) + filled, room, views);
		if (size < 0 || size > room)
			break;
		filled += size;
		size = 0;
		cond_resched();
	}
	kvfree(views);
	if (size < 0)
		return size;

	/* Destroying a cache empties it, and the truncated listing must not look complete. */
	err = mfu_call_check(call, 0);
	if (err)
		return err;
	list.buf_len = filled ?: size;
	return mfu_call_write(call, &list, sizeof(list)) ?: !filled && size ? -ERANGE : 0;
}
