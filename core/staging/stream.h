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
 * @items: how many of those entries are not marks
 * @working: the receivers that have an item, and have not asked for the next
 * @sent: woken by each send
 */
struct mfu_stream {
	u32 receivers_wanted;
	u32 senders_wanted;
	u32 receivers;
	u32 senders_come;
	u32 state;
	atomic64_t length;
	u64 items;
	u32 working;
	wait_queue_head_t sent;
};

static inline struct mfu_stream *mfu_stream_of(const struct mfu_cache *cache)
{
	return cache->staging->stream;
}

/* stream.c */
int __must_check mfu_stream_create(struct mfu_cache *cache,
				   const struct mfu_stream_settings *settings);
int __must_check mfu_stream_admit(const struct mfu_stream *stream,
				  const struct mfu_end *sender);
void mfu_stream_add(struct mfu_put_state *put);

#endif
