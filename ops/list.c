// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * MFU_IOC_LIST: copies the steps of a listing into records, with no lock held.
 */
#include <linux/mm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "call.h"

/* A tag, if there is one, is padded to 8 bytes and comes before the key. */
static u32 mfu_key_offset(const struct mfu_view *view)
{
	if (view->tag)
		return sizeof(struct mfu_ioc_record) + sizeof(u64);
	return sizeof(struct mfu_ioc_record);
}

static u32 mfu_record_size(const struct mfu_view *view, bool values)
{
	u32 size = mfu_key_offset(view) + view->key.len;

	if (values)
		size += view->value_len;
	return ALIGN(size, sizeof(u64));
}

static u32 mfu_record_flags(const struct mfu_view *view)
{
	u32 flags = 0;

	if (view->scan)
		flags |= MFU_RECORD_SCAN;
	if (view->tag)
		flags |= MFU_RECORD_TAGGED;
	if (view->unordered)
		flags |= MFU_RECORD_UNORDERED;
	return flags;
}

/* The padding after the tag and after the value is left unwritten. */
static int mfu_write_record(void __user *to, const struct mfu_view *view,
			    bool values)
{
	const struct mfu_ioc_record record = {
		.size = mfu_record_size(view, values),
		.key_offset = mfu_key_offset(view),
		.flags = mfu_record_flags(view),
		.shard = view->shard,
		.key_len = view->key.len,
		.value_len = view->value_len,
		.version = view->version,
		.ttl_ns = view->ttl_ns,
		.count = view->count,
		.rank = view->rank,
	};
	u32 len = view->key.len;

	if (copy_to_user(to, &record, sizeof(record)))
		return -EFAULT;
	if (view->tag) {
		if (put_user(view->tag, (u32 __user *)(to + sizeof(record))))
			return -EFAULT;
	}

	/*
	 * A value that is not in a blob follows its key, so copy both at once.
	 */
	to += record.key_offset;
	if (values && view->value)
		len += view->value_len;
	if (copy_to_user(to, view->key.data, len))
		return -EFAULT;
	if (values && !view->value)
		return mfu_blob_read(mfu_entry_blob(view->pinned), to + len);
	return 0;
}

/*
 * Append all of one step's entries or none, and only then advance the cursor.
 * Return: the bytes that the entries need, even if that exceeds @room; or
 * -errno.
 */
static long mfu_list_step(struct mfu_cache *cache, struct mfu_ioc_list *list,
			  void __user *to, u32 room, struct mfu_view *views)
{
	const bool values = list->flags & MFU_LIST_VALUES;
	const bool ordered = list->flags & MFU_LIST_ORDERED;
	u64 cursor[2] = { list->cursor[0], list->cursor[1] };
	int found, nr;
	u64 size = 0;
	int err = 0;

	found = mfu_cache_list(cache, cursor, ordered, views);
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
	/* One slot of the index can hold several values of a gigabyte. */
	if (size > INT_MAX)
		return -EOVERFLOW;
	if (err)
		return err;
	if (size <= room)
		memcpy(list->cursor, cursor, sizeof(cursor));
	return size;
}

long mfu_call_list(const struct mfu_call *call)
{
	struct mfu_ioc_list list;
	struct mfu_view *views;
	u32 filled = 0;
	long size = 0;
	int err;

	err = mfu_call_check(call, MFU_OPEN_READ);
	if (err)
		return err;
	err = mfu_call_read(call, &list, sizeof(list));
	if (err)
		return err;
	if (list.flags & ~(MFU_LIST_VALUES | MFU_LIST_ORDERED))
		return -EINVAL;
	views = kvmalloc_array(MFU_LIST_VIEWS, sizeof(*views), MFU_GFP);
	if (!views)
		return -ENOMEM;

	while (list.cursor[0] != MFU_LIST_END) {
		void __user *to = u64_to_user_ptr(list.buf) + filled;
		const u32 room = list.buf_len - filled;

		if (fatal_signal_pending(current))
			break;
		size = mfu_list_step(call->instance->cache, &list, to, room,
				     views);
		if (size < 0 || size > room)
			break;
		filled += size;
		size = 0;
		cond_resched();
	}
	kvfree(views);
	if (size < 0)
		return size;

	/*
	 * Destroying a cache empties it, and the truncated listing must not
	 * look complete.
	 */
	err = mfu_call_check(call, 0);
	if (err)
		return err;
	/* If not even the first step fits, report the size that it needs. */
	list.buf_len = filled ? filled : size;
	err = mfu_call_write(call, &list, sizeof(list));
	if (err)
		return err;
	if (!filled && size)
		return -ERANGE;
	return 0;
}
