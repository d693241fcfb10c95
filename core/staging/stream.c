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
 *
 * Besides such plain receivers there are the members of groups (group.c), and
 * receivers that want only the newest item (latest.c).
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
	INIT_LIST_HEAD(&stream->groups);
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
struct mfu_entry *mfu_stream_find(struct mfu_shard *shard, u64 nr)
{
	u8 bytes[MFU_STREAM_KEY_SIZE];
	const struct mfu_key key = mfu_stream_key(shard->cache, nr, bytes);

	return mfu_index_find(&shard->index, &key);
}

/* Fill in @view with entry @nr, which is owed. Returns 0 or -EIDRM. */
int mfu_stream_view(struct mfu_shard *shard, u64 nr, struct mfu_view *view)
{
	struct mfu_entry *entry = mfu_stream_find(shard, nr);

	/* Only destroying the stream removes an entry that is owed. */
	if (!entry)
		return -EIDRM;
	mfu_view_init(view, entry, 0);
	view->count = *mfu_entry_position(entry);
	view->rank = 0;
	return 0;
}

/* Joining and leaving */

/**
 * mfu_end_init() - prepare a sender or a receiver
 * @end: zeroed
 * @settings: the end's role, and for a receiver its group or its flags
 *
 * Return: 0 or -ENOMEM. Either way, the caller must call mfu_end_destroy().
 */
int mfu_end_init(struct mfu_end *end, const struct mfu_ioc_stream *settings)
{
	end->member.writer = settings->role == MFU_JOIN_WRITER;
	end->latest = settings->flags & MFU_STREAM_LATEST;
	if (settings->group[0])
		return mfu_member_alloc(end, settings->group);
	return 0;
}

/**
 * mfu_end_destroy() - undo mfu_end_init()
 * @end: an end that is in no stream, and on which no call waits
 */
void mfu_end_destroy(struct mfu_end *end)
{
	mfu_member_free(end);
}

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
	int err = 0;

	if (stream->receivers == MFU_ENDS_MAX)
		return -EBUSY;
	if (end->latest) {
		mfu_latest_join(stream, end);
	} else if (end->group) {
		err = mfu_group_join(staging, end);
	} else {
		err = mfu_take_reader_slot(staging, &end->member);
		atomic64_set(&end->next, atomic64_read(&stream->length));
	}
	if (!err)
		stream->receivers++;
	return err;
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
 * @end: from mfu_end_init(); belongs to the stream until mfu_stream_leave()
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
	WRITE_ONCE(end->working, working);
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
static void mfu_receiver_leave(struct mfu_shard *shard, struct mfu_end *end,
			       bool finished)
	__must_hold(&shard->lock)
{
	struct mfu_stream *stream = mfu_stream_of(shard->cache);
	u64 left;

	stream->receivers--;
	if (end->latest)
		mfu_latest_leave(shard);
	else if (end->group)
		mfu_group_leave(shard, end, finished);
	else
		mfu_free_reader_slot(shard, &end->member);
	mfu_set_working(stream, end, false);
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
 * @finished: the end has done its work; if not, a sender makes the stream fail,
 *	and a member of a group returns its item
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
		mfu_receiver_leave(shard, end, finished);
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
	status->items = atomic64_read(&stream->items);
	if (stream->working || cache->staging->put_queue.owed.entries)
		status->flags = MFU_STATUS_BUSY;
	mfu_shard_unlock(cache->shards[0]);
}

/**
 * mfu_stream_describe_end() - tell an end's role, and how far it is behind
 * @cache: the stream
 * @end: an end that has joined the stream
 * @who: zeroed, but for the fields that say whose end it is
 */
void mfu_stream_describe_end(struct mfu_cache *cache, const struct mfu_end *end,
			     struct mfu_ioc_who *who)
{
	const struct mfu_member *member = &end->member;

	if (end->group) {
		member = mfu_group_reader(end->group);
		strscpy(who->group, mfu_group_name(end->group),
			sizeof(who->group));
	}
	mfu_staging_describe(cache, member, who);
	if (end->latest) {
		who->flags = MFU_STREAM_LATEST;
		who->behind = mfu_latest_has_item(mfu_stream_of(cache), end);
	}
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
	const u64 position = atomic64_read(&stream->items);
	struct mfu_entry *entry = put->entry;

	if (!put->evicted)
		mfu_evict_for_send(put->shard, mfu_entry_weight(entry));
	entry->node.hash = mfu_stream_key(cache, nr, entry->data).hash;
	*mfu_entry_position(entry) = position;
	if (!(mfu_entry_tag(entry) & MFU_TAG_MARK)) {
		atomic64_set(&stream->items, position + 1);
		if (stream->nr_latest)
			mfu_latest_add(put->shard, entry);
	}
	atomic64_set(&stream->length, nr + 1);
	wake_up_all(&stream->sent);
	mfu_groups_wake(stream);
}

/* Receiving */

static bool mfu_has_next(const struct mfu_stream *stream,
			 const struct mfu_end *end)
{
	return atomic64_read(&end->next) != atomic64_read(&stream->length);
}

/* Fill in @view with a plain receiver's next entry. */
static int mfu_plain_next(struct mfu_shard *shard, const struct mfu_end *end,
			  struct mfu_view *view)
{
	const struct mfu_stream *stream = mfu_stream_of(shard->cache);

	if (!mfu_has_next(stream, end))
		return mfu_stream_outcome(stream);
	return mfu_stream_view(shard, atomic64_read(&end->next), view);
}

/**
 * mfu_stream_next() - the first half of a receive: find the next entry
 * @cache: the stream
 * @end: a receiver; the caller lets only one receive at a time use it
 * @call: the state of a call that will wait if there is no entry; or NULL
 * @view: gets the entry, and must be released. Its count is the position, and
 *	its rank is how many members of the group had the entry before.
 *
 * Until mfu_stream_received(), each call finds the same entry, or for a
 * receiver of the newest item a newer one.
 *
 * Return: 0; -EAGAIN if the receiver must wait; -EPIPE at the end; -ECONNRESET
 * at the end of a stream that has failed; -EBADF if the receiver has left; or
 * -EIDRM.
 */
int mfu_stream_next(struct mfu_cache *cache, struct mfu_end *end,
		    struct mfu_receive *call, struct mfu_view *view)
{
	struct mfu_stream *stream = mfu_stream_of(cache);
	struct mfu_shard *shard = cache->shards[0];
	struct mfu_claim *to_free = NULL;
	int err;

	mfu_shard_lock(shard);
	if (!end->present) {
		mfu_shard_unlock(shard);
		return -EBADF;
	}
	if (end->latest)
		err = mfu_latest_next(stream, end, view);
	else if (end->group)
		err = mfu_group_next(shard, end, view, &to_free);
	else
		err = mfu_plain_next(shard, end, view);
	mfu_set_working(stream, end, false);
	if (call && end->group)
		mfu_group_update(call, err == -EAGAIN);
	mfu_shard_unlock(shard);
	if (to_free)
		mfu_claim_free(to_free);
	return err;
}

/* A plain receiver is done with an entry as soon as it has the entry. */
static void mfu_plain_received(struct mfu_shard *shard, struct mfu_end *end,
			       const struct mfu_view *view)
{
	struct mfu_entry *entry = mfu_index_find(&shard->index, &view->key);

	atomic64_set(&end->next, atomic64_read(&end->next) + 1);
	if (entry)
		mfu_mark_entry_read(shard, entry, &end->member);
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

	mfu_shard_lock(shard);
	shard->hits++;
	if (end->latest) {
		atomic64_set(&end->next, view->count + 1);
	} else if (end->present) {
		mfu_set_working(mfu_stream_of(cache), end, true);
		if (!end->group)
			mfu_plain_received(shard, end, view);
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

	if (!READ_ONCE(end->present))
		return true;
	if (end->group)
		return mfu_group_ready(stream, end);
	if (end->latest && mfu_latest_has_item(stream, end))
		return true;
	if (!end->latest && mfu_has_next(stream, end))
		return true;
	return mfu_stream_outcome(stream) != -EAGAIN;
}

/**
 * mfu_stream_wait_queues() - find where a receiver or a starting sender sleeps
 * @cache: the stream
 * @call: the receive that waits, or NULL for a start
 * @queues: gets the queues that a send and a change of the state wake
 */
void mfu_stream_wait_queues(struct mfu_cache *cache, struct mfu_receive *call,
			    wait_queue_head_t *queues[MFU_WAIT_QUEUES])
{
	if (call && call->end->group)
		queues[0] = &call->wait_queue;
	else
		queues[0] = &mfu_stream_of(cache)->sent;
	queues[1] = mfu_wait_cache_queue(cache);
}

/**
 * mfu_receive_init() - prepare a receive to wait
 * @call: for mfu_stream_next(), until mfu_receive_end()
 * @end: the receiver
 */
void mfu_receive_init(struct mfu_receive *call, struct mfu_end *end)
{
	call->end = end;
	call->woken = false;
	INIT_LIST_HEAD(&call->link);
	init_waitqueue_head(&call->wait_queue);
}

/**
 * mfu_receive_end() - stop waiting, and pass any wake-up on to another call
 * @cache: the stream
 * @call: a receive, which may have ended already
 */
void mfu_receive_end(struct mfu_cache *cache, struct mfu_receive *call)
{
	if (!call->end->group)
		return;
	mfu_shard_lock(cache->shards[0]);
	mfu_group_cancel(mfu_stream_of(cache), call);
	mfu_shard_unlock(cache->shards[0]);
}
