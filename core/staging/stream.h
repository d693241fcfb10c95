/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What the files of this folder share about streams; see stream.c.
 *
 * Context: the caller holds the lock of the cache's one shard, except to
 * create.
 */
#ifndef MFU_CORE_STREAM_H
#define MFU_CORE_STREAM_H

#include "staging.h"

/**
 * struct mfu_stream - what a stream adds to a staging cache
 * @receivers_wanted: how many receivers the start waits for
 * @senders_wanted: how many senders the stream has in all
 * @receivers: the receivers that it has now
 * @senders_come: the senders that have joined, including those that have left
 * @state: an MFU_STREAM_* state; also read without the lock
 * @length: how many entries were sent; also read without the lock
 * @items: how many of those entries are not marks; also read without the lock
 * @working: the receivers that have an item, and have not asked for the next
 * @sent: woken by each send
 * @groups: the groups that have members; see group.c
 * @nr_latest: the receivers that want only the newest item; see latest.c
 * @newest: that item, if it was sent while there were such receivers
 */
struct mfu_stream {
	u32 receivers_wanted;
	u32 senders_wanted;
	u32 receivers;
	u32 senders_come;
	u32 state;
	atomic64_t length;
	atomic64_t items;
	u32 working;
	wait_queue_head_t sent;
	struct list_head groups;
	u32 nr_latest;
	struct mfu_view newest;
};

static inline struct mfu_stream *mfu_stream_of(const struct mfu_cache *cache)
{
	return cache->staging->stream;
}

/* What a receiver that has read every entry is told. Context: any. */
static inline int mfu_stream_outcome(const struct mfu_stream *stream)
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

/* stream.c */
int __must_check mfu_stream_create(struct mfu_cache *cache,
				   const struct mfu_stream_settings *settings);
int __must_check mfu_stream_admit(const struct mfu_stream *stream,
				  const struct mfu_end *sender);
void mfu_stream_add(struct mfu_put_state *put);
struct mfu_entry *mfu_stream_find(struct mfu_shard *shard, u64 nr);
int __must_check mfu_stream_view(struct mfu_shard *shard, u64 nr,
				 struct mfu_view *view);

/* group.c */
int __must_check mfu_member_alloc(struct mfu_end *end, const char *name);
void mfu_member_free(struct mfu_end *end);
int __must_check mfu_group_join(struct mfu_staging *staging,
				struct mfu_end *end);
void mfu_group_leave(struct mfu_shard *shard, struct mfu_end *end,
		     bool finished)
	__must_hold(&shard->lock);
int __must_check mfu_group_next(struct mfu_shard *shard, struct mfu_end *end,
				struct mfu_view *view,
				struct mfu_claim **to_free);
void mfu_claim_free(struct mfu_claim *to_free);
bool mfu_group_ready(const struct mfu_stream *stream,
		     const struct mfu_end *end);
void mfu_group_update(struct mfu_receive *call, bool waiting);
void mfu_group_cancel(struct mfu_stream *stream, struct mfu_receive *call);
void mfu_groups_wake(struct mfu_stream *stream);
const struct mfu_member *mfu_group_reader(const struct mfu_group *group);
const char *mfu_group_name(const struct mfu_group *group);

/* latest.c */
void mfu_latest_join(struct mfu_stream *stream, struct mfu_end *end);
void mfu_latest_leave(struct mfu_shard *shard);
void mfu_latest_add(struct mfu_shard *shard, struct mfu_entry *entry);
bool mfu_latest_has_item(const struct mfu_stream *stream,
			 const struct mfu_end *end);
int __must_check mfu_latest_next(struct mfu_stream *stream,
				 const struct mfu_end *end,
				 struct mfu_view *view);

#endif
