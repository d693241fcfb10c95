// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A stream is a staging cache that numbers its entries.
 *
 * A send is a put whose key is chosen only when the put has room: the key is
 * the number of entries that were sent before. A receiver is a reader that
 * keeps the key of its next entry, so it finds that entry with one lookup. The
 * entry is there, since it is owed to the receiver.
 *
 * An entry is an item, or else a mark, which a library sends to say where a
 * series of items starts or ends. Only items count in the positions that
 * receivers are told.
 *
 * A stream goes through these states, and never goes back:
 *
 *   STARTING --- all ends have come ---> RUNNING --- all finish ---> ENDED
 *       |                                   |
 *       +--- a sender leaves unfinished ----+----------------------> FAILED
 *
 * A receiver learns of the last two only when it has read every entry.
 */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/sched.h>

#include "../room.h"
#include "../wait/wait.h"
#include "readers.h"
#include "stream.h"

/* Add the state of a stream to a staging cache. Returns 0 or -ENOMEM. */
int mfu_stream_create(struct mfu_cache *cache,
		      const struct mfu_stream_settings *settings)
{
	struct mfu_staging *staging = cache->staging;
	struct mfu_stream *stream;

	stream = mfu_zalloc(sizeof(*stream));
	if (!stream)
		return -ENOMEM;
	stream->receivers_wanted = settings->receivers;
	stream->senders_wanted = settings->senders;
	stream->state = MFU_STREAM_STARTING;
	init_waitqueue_head(&stream->sent);
	staging->stream = stream;
	/* No send comes before the receivers, so nothing is kept for them. */
	staging->untaken = 0;
	staging->put_queue.window = min_t(u64, settings->window, MFU_LIMIT_MAX);
	cache->format.blob_min = MFU_STREAM_BLOB_MIN;
	cache->format.node_extra += sizeof(u64);
	return 0;
}

/* How many items came before an entry. It lies in front of the owed mask. */
static u64 *mfu_entry_position(struct mfu_entry *entry)
{
	return mfu_node_owed(&entry->node) - 1;
}

/* Make the key of entry @nr in @bytes. Keys sort as their numbers do. */
static struct mfu_key mfu_stream_key(const struct mfu_cache *cache, u64 nr,
				     u8 bytes[MFU_STREAM_KEY_SIZE])
{
	unsigned int at;

	for (at = 0; at < MFU_STREAM_KEY_SIZE; at++)
		bytes[at] = nr >> 8 * (MFU_STREAM_KEY_SIZE - 1 - at);
	return mfu_cache_key(cache, bytes, MFU_STREAM_KEY_SIZE);
}

/* Entry @nr, or NULL if it has left. */
static struct mfu_entry *mfu_stream_find(struct mfu_shard *shard, u64 nr)
{
	u8 bytes[MFU_STREAM_KEY_SIZE];
	const struct mfu_key key = mfu_stream_key(shard->cache, nr, bytes);

	return mfu_index_find(&shard->index, &key);
}

/* Joining and leaving */

static int mfu_sender_join(struct mfu_staging *staging, struct mfu_end *end)
{
	struct mfu_stream *stream = staging->stream;

	if (stream->senders_come == stream->senders_wanted)
		return -EBUSY;
	stream->senders_come++;
	staging->writers++;
	return 0;
}

static int mfu_receiver_join(struct mfu_staging *staging, struct mfu_end *end)
{
	struct mfu_stream *stream = staging->stream;
	int err;

	err = mfu_take_reader_slot(staging, &end->member);
	if (err)
		return err;
	atomic64_set(&end->next, atomic64_read(&stream->length));
	stream->receivers++;
	return 0;
}

static bool mfu_stream_may_start(const struct mfu_stream *stream)
{
	return stream->state == MFU_STREAM_STARTING &&
	       stream->senders_come == stream->senders_wanted &&
	       stream->receivers >= stream->receivers_wanted;
}

/**
 * mfu_stream_join() - become a sender or a receiver
 * @cache: a stream that has neither ended nor failed
 * @end: zeroed but for its role; belongs to the stream until mfu_stream_leave()
 *
 * Return: 0, or -EBUSY if the stream has all the senders or receivers that it
 * can have.
 */
int mfu_stream_join(struct mfu_cache *cache, struct mfu_end *end)
{
	struct mfu_stream *stream = mfu_stream_of(cache);
	bool starts;
	int err;

	mfu_shard_lock(cache->shards[0]);
	if (end->member.writer)
		err = mfu_sender_join(cache->staging, end);
	else
		err = mfu_receiver_join(cache->staging, end);
	WRITE_ONCE(end->present, !err);
	starts = mfu_stream_may_start(stream);
	if (starts)
		WRITE_ONCE(stream->state, MFU_STREAM_RUNNING);
	mfu_shard_unlock(cache->shards[0]);
	if (starts)
		mfu_cache_wake_all(cache);
	return err;
}

static void mfu_sender_leave(struct mfu_staging *staging, bool finished)
{
	struct mfu_stream *stream = staging->stream;

	staging->writers--;
	if (!finished || stream->state != MFU_STREAM_RUNNING)
		WRITE_ONCE(stream->state, MFU_STREAM_FAILED);
	else if (!staging->writers)
		WRITE_ONCE(stream->state, MFU_STREAM_ENDED);
}

static void mfu_set_working(struct mfu_stream *stream, struct mfu_end *end,
			    bool working)
{
	stream->working += working - end->working;
	end->working = working;
}

/* Evict the next entry that all receivers are done with. False if none is. */
static bool mfu_evict_done(struct mfu_shard *shard)
{
	struct mfu_node *victim;

	victim = mfu_policy_victim(shard->regions[MFU_MAIN].policy, NULL);
	if (victim)
		mfu_shard_remove(shard, mfu_entry_of(victim), MFU_EXIT_CAPACITY);
	return victim;
}

/* This drops the shard's lock between steps. */
static void mfu_receiver_leave(struct mfu_shard *shard, struct mfu_end *end)
	__must_hold(&shard->lock)
{
	struct mfu_stream *stream = mfu_stream_of(shard->cache);
	u64 left;

	stream->receivers--;
	mfu_set_working(stream, end, false);
	mfu_free_reader_slot(shard, &end->member);
	/* A slow receiver may have made the stream grow, so shrink it again. */
	for (left = mfu_shard_entries(shard); left; left--) {
		if (!mfu_evict_done(shard))
			break;
		mfu_shard_unlock(shard);
		cond_resched();
		mfu_shard_lock(shard);
	}
}

/**
 * mfu_stream_leave() - stop being a sender or a receiver
 * @cache: the stream
 * @end: the end, which may have left already
 * @finished: the end has done its work; if not, a sender makes the stream fail
 *
 * The calls that wait on @end are woken. This ignores fatal signals.
 *
 * Return: 0; -EBADF if the end had left; or -ECONNRESET for a sender that has
 * finished a stream that has failed.
 */
int mfu_stream_leave(struct mfu_cache *cache, struct mfu_end *end,
		     bool finished)
{
	struct mfu_shard *shard = cache->shards[0];
	int err = 0;

	mfu_shard_lock(shard);
	if (!end->present) {
		mfu_shard_unlock(shard);
		return -EBADF;
	}
	WRITE_ONCE(end->present, false);
	if (end->member.writer) {
		mfu_sender_leave(cache->staging, finished);
		if (finished && mfu_stream_of(cache)->state == MFU_STREAM_FAILED)
			err = -ECONNRESET;
	} else {
		mfu_receiver_leave(shard, end);
	}
	mfu_shard_unlock(shard);
	mfu_cache_wake_all(cache);
	return err;
}

/**
 * mfu_stream_state() - tell how far a stream has got
 * @cache: the stream
 *
 * Context: any; it takes no lock.
 * Return: an MFU_STREAM_* state.
 */
u32 mfu_stream_state(const struct mfu_cache *cache)
{
	return READ_ONCE(mfu_stream_of(cache)->state);
}

/**
 * mfu_stream_describe() - describe a stream
 * @cache: the stream
 * @status: zeroed by the caller
 */
void mfu_stream_describe(struct mfu_cache *cache, struct mfu_ioc_status *status)
{
	const struct mfu_stream *stream = mfu_stream_of(cache);

	mfu_shard_lock(cache->shards[0]);
	status->state = stream->state;
	status->receivers = stream->receivers;
	status->receivers_wanted = stream->receivers_wanted;
	status->senders = stream->senders_come;
	status->senders_wanted = stream->senders_wanted;
	status->items = stream->items;
	if (stream->working || cache->staging->put_queue.owed.entries)
		status->flags = MFU_STATUS_BUSY;
	mfu_shard_unlock(cache->shards[0]);
}

/* Sending */

/*
 * Whether a sender may send. Returns 0, -EBADF, -ENOTCONN, -ECONNRESET or
 * -EPIPE.
 */
int mfu_stream_admit(const struct mfu_stream *stream,
		     const struct mfu_end *sender)
{
	if (!sender || !sender->present)
		return -EBADF;
	if (stream->state == MFU_STREAM_STARTING)
		return -ENOTCONN;
	if (stream->state == MFU_STREAM_FAILED)
		return -ECONNRESET;
	if (stream->receivers_wanted && !stream->receivers)
		return -EPIPE;
	return 0;
}

/*
 * No one will read a done entry again. But a host reuses the memory that an
 * entry has just freed, so each send evicts one such entry for the next send.
 * It evicts more only to get back under the stream's limit on bytes.
 */
static void mfu_evict_for_send(struct mfu_shard *shard, u32 weight)
{
	const s64 window = shard->cache->staging->put_queue.window;
	unsigned int step;

	for (step = 0; step < MFU_STEP && mfu_evict_done(shard); step++)
		if (shard->regions[MFU_MAIN].held.bytes + weight <= window)
			break;
}

/* Give a send's entry its key and its position, just before it is linked. */
void mfu_stream_add(struct mfu_put_state *put)
{
	struct mfu_cache *cache = put->shard->cache;
	struct mfu_stream *stream = mfu_stream_of(cache);
	const u64 nr = atomic64_read(&stream->length);
	struct mfu_entry *entry = put->entry;

	if (!put->evicted)
		mfu_evict_for_send(put->shard, mfu_entry_weight(entry));
	entry->node.hash = mfu_stream_key(cache, nr, entry->data).hash;
	*mfu_entry_position(entry) = stream->items;
	if (!(mfu_entry_tag(entry) & MFU_TAG_MARK))
		stream->items++;
	atomic64_set(&stream->length, nr + 1);
	wake_up_all(&stream->sent);
}

/* Receiving */

/* What a receiver that has read every entry is told. */
static int mfu_stream_outcome(const struct mfu_stream *stream)
{
	switch (READ_ONCE(stream->state)) {
	case MFU_STREAM_ENDED:
		return -EPIPE;
	case MFU_STREAM_FAILED:
		return -ECONNRESET;
	default:
		return -EAGAIN;
	}
}

static bool mfu_has_next(const struct mfu_stream *stream,
			 const struct mfu_end *end)
{
	return atomic64_read(&end->next) != atomic64_read(&stream->length);
}

static int mfu_next_locked(struct mfu_shard *shard, struct mfu_end *end,
			   struct mfu_view *view)
{
	struct mfu_stream *stream = mfu_stream_of(shard->cache);
	struct mfu_entry *entry;

	if (!end->present)
		return -EBADF;
	mfu_set_working(stream, end, false);
	if (!mfu_has_next(stream, end))
		return mfu_stream_outcome(stream);
	entry = mfu_stream_find(shard, atomic64_read(&end->next));
	/* Only destroying the stream removes an entry that is owed. */
	if (!entry)
		return -EIDRM;
	mfu_view_init(view, entry, 0);
	view->count = *mfu_entry_position(entry);
	view->rank = 0;
	return 0;
}

/**
 * mfu_stream_next() - the first half of a receive: find the next entry
 * @cache: the stream
 * @end: a receiver; the caller lets only one receive at a time use it
 * @view: gets the entry, with its position as the count; must be released
 *
 * Until mfu_stream_received(), each call finds the same entry.
 *
 * Return: 0; -EAGAIN if the receiver must wait; -EPIPE at the end; -ECONNRESET
 * at the end of a stream that has failed; -EBADF if the receiver has left; or
 * -EIDRM.
 */
int mfu_stream_next(struct mfu_cache *cache, struct mfu_end *end,
		    struct mfu_view *view)
{
	int err;

	mfu_shard_lock(cache->shards[0]);
	err = mfu_next_locked(cache->shards[0], end, view);
	mfu_shard_unlock(cache->shards[0]);
	return err;
}

/**
 * mfu_stream_received() - the second half of a receive: go on to the next entry
 * @cache: the stream
 * @end: the receiver
 * @view: from mfu_stream_next(), and delivered
 */
void mfu_stream_received(struct mfu_cache *cache, struct mfu_end *end,
			 const struct mfu_view *view)
{
	struct mfu_shard *shard = cache->shards[0];
	struct mfu_entry *entry;

	mfu_shard_lock(shard);
	shard->hits++;
	if (end->present) {
		mfu_set_working(mfu_stream_of(cache), end, true);
		atomic64_set(&end->next, atomic64_read(&end->next) + 1);
		entry = mfu_index_find(&shard->index, &view->key);
		if (entry)
			mfu_mark_entry_read(shard, entry, &end->member);
	}
	mfu_shard_unlock(shard);
}

/**
 * mfu_stream_ready() - check whether a receiver should try again
 * @cache: the stream
 * @end: the receiver
 *
 * Context: any; it takes no lock.
 * Return: whether mfu_stream_next() may now have a result.
 */
bool mfu_stream_ready(const struct mfu_cache *cache, const struct mfu_end *end)
{
	const struct mfu_stream *stream = mfu_stream_of(cache);

	if (!READ_ONCE(end->present) || mfu_has_next(stream, end))
		return true;
	return mfu_stream_outcome(stream) != -EAGAIN;
}

/**
 * mfu_stream_wait_queues() - find where a receiver or a starting sender sleeps
 * @cache: the stream
 * @queues: gets the queues that a send and a change of the state wake
 */
void mfu_stream_wait_queues(struct mfu_cache *cache,
			    wait_queue_head_t *queues[MFU_WAIT_QUEUES])
{
	queues[0] = &mfu_stream_of(cache)->sent;
	queues[1] = mfu_wait_cache_queue(cache);
}
