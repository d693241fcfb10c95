/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What the rest of the core calls for a staging cache, which keeps each entry
 * until its readers have read it; see readers.c. In any other cache, the
 * functions here do nothing.
 *
 * Eviction and reclaim need no call: the policy, policy/staged.c, offers no
 * victim that a reader has yet to read.
 */
#ifndef MFU_CORE_STAGING_H
#define MFU_CORE_STAGING_H

#include <linux/bitops.h>

#include "../cache.h"
#include "put_queue.h"

struct mfu_put_state;
struct mfu_stream;

/**
 * struct mfu_staging - the state of a staging cache, under its shard's lock
 * @reader_slots: the most readers; each mask has one bit for each slot
 * @untaken: the slots that never had a reader
 * @present: the slots that have a reader now
 * @leaving: the slots whose reader has gone, while entries still have their bit
 * @behind: for each slot, how many entries are owed to it
 * @writers: the number of writers
 * @ended: the cache had writers, and all are gone; also read without the lock
 * @put_queue: the room that is left, and the puts that wait for it
 * @stream: the state of a stream, or NULL; see stream.c
 */
struct mfu_staging {
	u32 reader_slots;
	u64 untaken;
	u64 present;
	u64 leaving;
	unsigned long behind[MFU_PLACES_MAX];
	unsigned long writers;
	bool ended;
	struct mfu_put_queue put_queue;
	struct mfu_stream *stream;
};

/* Context: may sleep. */
int __must_check mfu_staging_set_policy(struct mfu_spec *spec,
					const struct mfu_settings *settings,
					char *why);
int __must_check mfu_staging_create(struct mfu_cache *cache,
				    const struct mfu_settings *settings);
void mfu_staging_destroy(struct mfu_cache *cache);
void mfu_staging_resized(struct mfu_cache *cache);

static inline bool mfu_staging_enabled(const struct mfu_cache *cache)
{
	return unlikely(cache->staging);
}

/* Whether all writers of a staging cache have gone. Context: any. */
static inline bool mfu_staging_ended(const struct mfu_cache *cache)
{
	return READ_ONCE(cache->staging->ended);
}

/* How many readers the cache can have; 0 unless it is a staging cache. */
static inline u32 mfu_staging_reader_slots(const struct mfu_cache *cache)
{
	if (!mfu_staging_enabled(cache))
		return 0;
	return cache->staging->reader_slots;
}

/* Context: the caller of the functions below holds the shard's lock. */

void mfu_staging_stats(const struct mfu_cache *cache,
		       struct mfu_ioc_stats *stats);
int __must_check __mfu_staging_admit(struct mfu_put_state *put,
				     struct mfu_entry *old);
void __mfu_staging_add(struct mfu_put_state *put, struct mfu_entry *old);

/*
 * Decide whether a put may go on, to replace @old unless that is NULL. If so,
 * evicting the entries that all have read will make enough room.
 *
 * Return: 0; -EAGAIN if the put must wait; -EFBIG if it can never fit; -EPIPE
 * if all readers are gone; an error of mfu_stream_admit(); or MFU_RETRY_EXPIRE.
 */
static inline int __must_check mfu_staging_admit(const struct mfu_cache *cache,
						 struct mfu_put_state *put,
						 struct mfu_entry *old)
{
	if (!mfu_staging_enabled(cache))
		return 0;
	return __mfu_staging_admit(put, old);
}

/* Owe a put's entry to the readers, just before the entry is linked. */
static inline void mfu_staging_add(const struct mfu_cache *cache,
				   struct mfu_put_state *put,
				   struct mfu_entry *old)
{
	if (mfu_staging_enabled(cache))
		__mfu_staging_add(put, old);
}

/* Add @step to how far each reader slot in @mask is behind. */
static inline void mfu_staging_count_behind(struct mfu_staging *staging,
					    u64 mask, int step)
{
	for (; mask; mask &= mask - 1)
		staging->behind[__ffs64(mask)] += step;
}

/* An entry is no longer owed to the readers in its mask. */
static inline void mfu_staging_sub_owed(struct mfu_staging *staging,
					struct mfu_entry *entry)
{
	mfu_staging_count_behind(staging, *mfu_node_owed(&entry->node), -1);
	mfu_put_queue_sub_owed(&staging->put_queue, mfu_entry_weight(entry));
}

/* An entry is being removed. If it was unread, waiting puts get its room. */
static inline void mfu_staging_remove(struct mfu_cache *cache,
				      struct mfu_entry *entry)
{
	if (mfu_staging_enabled(cache) && *mfu_node_owed(&entry->node))
		mfu_staging_sub_owed(cache->staging, entry);
}

/* The reader slots that a new entry is owed to. */
static inline u64 mfu_expected_readers(const struct mfu_staging *staging)
{
	return staging->present | staging->untaken;
}

/*
 * The readers in the mask @waiting now wait for one key. Returns true if the
 * caller must call mfu_cache_wake_all() after unlocking, because the put of
 * that key may be in the queue, and no longer needs room.
 */
static inline bool mfu_staging_readers_wait(struct mfu_cache *cache,
					    u64 waiting)
{
	if (mfu_expected_readers(cache->staging) & ~waiting)
		return false;
	return mfu_put_queue_new_round(&cache->staging->put_queue);
}

#endif
