// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What a staging cache adds to a put; staging.h describes the calls. */
#include <linux/errno.h>
#include <linux/kernel.h>

#include "../room.h"
#include "../wait/wait.h"
#include "stream.h"

/*
 * Whether every reader that a put would be owed to waits for the put's key.
 * Those readers read nothing else, so no room would ever come.
 */
static bool mfu_all_readers_wait(const struct mfu_put_state *put)
{
	const u64 expected = mfu_expected_readers(put->shard->cache->staging);
	const struct mfu_key key = mfu_entry_key(put->entry);

	return !(expected & ~mfu_wait_readers(put->shard, &key));
}

int __mfu_staging_admit(struct mfu_put_state *put, struct mfu_entry *old)
{
	struct mfu_staging *staging = put->shard->cache->staging;
	const u32 weight = mfu_entry_weight(put->entry);
	struct mfu_amount need = { .entries = 1, .bytes = weight };
	int err;

	if (staging->stream) {
		err = mfu_stream_admit(staging->stream, put->args->sender);
		if (err)
			return err;
		return mfu_put_queue_enter(&staging->put_queue,
					   put->args->queued, need, weight);
	}
	if (!mfu_expected_readers(staging))
		return -EPIPE;
	/* No reader can read an expired entry, so remove those first. */
	if (mfu_room_expiry_due(put))
		return MFU_RETRY_EXPIRE;
	if (old && *mfu_node_owed(&old->node)) {
		need.entries = 0;
		need.bytes = max_t(s64, need.bytes - mfu_entry_weight(old), 0);
	}
	err = mfu_put_queue_enter(&staging->put_queue, put->args->queued, need,
				  weight);
	/*
	 * The entry is stored, and not just handed to the waiters, so that it
	 * is not lost if one of them gives up. It leaves once it is done.
	 */
	put->may_exceed = err == -EAGAIN && mfu_all_readers_wait(put);
	return put->may_exceed ? 0 : err;
}

void __mfu_staging_add(struct mfu_put_state *put, struct mfu_entry *old)
{
	struct mfu_policy *policy = put->shard->regions[MFU_MAIN].policy;
	struct mfu_staging *staging = put->shard->cache->staging;
	struct mfu_put_queue *queue = &staging->put_queue;
	const struct mfu_put_args *args = put->args;
	u64 owed = mfu_expected_readers(staging);

	/* A restored entry that all had read is owed to no one. */
	if (args->flags & MFU_OP_RESTORE && args->count > staging->reader_slots)
		owed = 0;
	mfu_staging_count_behind(staging, owed, 1);
	if (owed)
		mfu_put_queue_add_owed(queue, mfu_entry_weight(put->entry));
	if (args->queued)
		mfu_put_queue_leave(queue, args->queued);
	if (staging->stream)
		mfu_stream_add(put);
	if (!old) {
		*mfu_node_owed(&put->entry->node) = owed;
		return;
	}
	if (*mfu_node_owed(&old->node))
		mfu_staging_sub_owed(staging, old);
	/* The new entry takes over the mask and the bucket of the old one. */
	mfu_staged_set_owed(policy, &old->node, owed);
}

/**
 * mfu_queued_put_init() - prepare a put to wait for room
 * @put: for &mfu_put_args.queued, until mfu_queued_put_end()
 */
void mfu_queued_put_init(struct mfu_queued_put *put)
{
	put->state = MFU_QUEUE_NONE;
	init_waitqueue_head(&put->wait_queue);
}

/**
 * mfu_queued_put_end() - leave the queue, and pass any grant on to other puts
 * @cache: a staging cache
 * @put: a put, which may have ended already
 */
void mfu_queued_put_end(struct mfu_cache *cache, struct mfu_queued_put *put)
{
	mfu_shard_lock(cache->shards[0]);
	mfu_put_queue_leave(&cache->staging->put_queue, put);
	mfu_shard_unlock(cache->shards[0]);
}

/**
 * mfu_queued_put_ready() - check whether a queued put should try again
 * @cache: a staging cache
 * @args: the put's arguments
 *
 * Context: any; it takes no lock.
 * Return: whether the put may now succeed, or fail for good.
 */
bool mfu_queued_put_ready(const struct mfu_cache *cache,
			  const struct mfu_put_args *args)
{
	const struct mfu_put_queue *queue = &cache->staging->put_queue;
	const struct mfu_queued_put *put = args->queued;

	if (READ_ONCE(put->state) != MFU_QUEUE_WAITING)
		return true;
	if (!args->sender)
		return READ_ONCE(put->round) != READ_ONCE(queue->round);
	return !READ_ONCE(args->sender->present) ||
	       mfu_stream_state(cache) == MFU_STREAM_FAILED;
}

/**
 * mfu_queued_put_wait_queues() - find where a queued put sleeps
 * @cache: a staging cache
 * @put: the put
 * @queues: gets the queues that are woken when the put should try again
 */
void mfu_queued_put_wait_queues(struct mfu_cache *cache,
				struct mfu_queued_put *put,
				wait_queue_head_t *queues[MFU_WAIT_QUEUES])
{
	queues[0] = &put->wait_queue;
	queues[1] = mfu_wait_cache_queue(cache);
}
