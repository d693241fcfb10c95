// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The receivers that want only a stream's newest item.
 *
 * Such a receiver has no reader slot, so nothing is owed to it, and no sender
 * waits for it. While the stream has any, it keeps a view of its newest item,
 * which lasts even if the entry is evicted. The receiver's &mfu_end.next is the
 * position of the first item that it has not had.
 *
 * Context: the caller holds the lock of the cache's one shard, unless a
 * function says otherwise.
 */
#include <linux/errno.h>
#include <linux/kernel.h>

#include "../shard.h"
#include "stream.h"

void mfu_latest_join(struct mfu_stream *stream, struct mfu_end *end)
{
	atomic64_set(&end->next, atomic64_read(&stream->items));
	stream->nr_latest++;
}

static void mfu_drop_newest(struct mfu_shard *shard)
{
	struct mfu_view *newest = &mfu_stream_of(shard->cache)->newest;

	if (newest->pinned)
		mfu_shard_unpin(shard, newest->pinned);
	newest->pinned = NULL;
}

void mfu_latest_leave(struct mfu_shard *shard)
{
	struct mfu_stream *stream = mfu_stream_of(shard->cache);

	stream->nr_latest--;
	if (!stream->nr_latest)
		mfu_drop_newest(shard);
}

/* Remember an item that is being sent. */
void mfu_latest_add(struct mfu_shard *shard, struct mfu_entry *entry)
{
	struct mfu_view *newest = &mfu_stream_of(shard->cache)->newest;

	mfu_drop_newest(shard);
	mfu_view_init(newest, entry, 0);
	/* The entry is linked next, and only then gets this version. */
	newest->version = shard->version + 1;
}

/* Whether there is an item that a receiver has not had. Context: any. */
bool mfu_latest_has_item(const struct mfu_stream *stream,
			 const struct mfu_end *end)
{
	return atomic64_read(&end->next) != atomic64_read(&stream->items);
}

/* Fill in @view with the newest item. Returns as mfu_stream_next(). */
int mfu_latest_next(struct mfu_stream *stream, const struct mfu_end *end,
		    struct mfu_view *view)
{
	if (!mfu_latest_has_item(stream, end))
		return mfu_stream_outcome(stream);
	mfu_view_clone(view, &stream->newest);
	view->count = atomic64_read(&stream->items) - 1;
	view->rank = 0;
	return 0;
}
