/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What the rest of the core calls for the callers that wait for a key, and for
 * leases; see wait.c. While no one waits, the functions here do nothing.
 *
 * A function that returns a struct mfu_wait is called under the shard's lock.
 * After unlocking, the caller must pass the result to mfu_wait_wake().
 */
#ifndef MFU_CORE_WAIT_H
#define MFU_CORE_WAIT_H

#include "../shard.h"

/* These serve the inline functions below. */
struct mfu_wait *__mfu_wait_deliver(struct mfu_shard *shard,
				    struct mfu_entry *entry, ktime_t now);
struct mfu_wait *__mfu_wait_cancel_lease(struct mfu_shard *shard,
					 const struct mfu_key *key);
void __mfu_wait_wake(struct mfu_wait *wait);

bool mfu_wait_holds_lease(struct mfu_shard *shard, const struct mfu_key *key,
			  const struct mfu_waiter *waiter);
u64 mfu_wait_readers(struct mfu_shard *shard, const struct mfu_key *key);

/* The queue that is woken by events that affect every key, such as a clear. */
static inline wait_queue_head_t *mfu_wait_cache_queue(struct mfu_cache *cache)
{
	return &cache->all_waiters;
}

static inline void mfu_wait_init(struct mfu_cache *cache)
{
	init_waitqueue_head(&cache->all_waiters);
}

static inline bool mfu_wait_any(const struct mfu_shard *shard)
{
	return unlikely(rb_first_cached(&shard->waits));
}

/* Hand a new entry, which has not expired by @now, to those who wait for it. */
static inline struct mfu_wait *
mfu_wait_deliver(struct mfu_shard *shard, struct mfu_entry *entry, ktime_t now)
{
	if (!mfu_wait_any(shard))
		return NULL;
	return __mfu_wait_deliver(shard, entry, now);
}

/* Cancel a key's lease, so that a waiter can take it. */
static inline struct mfu_wait *mfu_wait_cancel_lease(struct mfu_shard *shard,
						     const struct mfu_key *key)
{
	if (!mfu_wait_any(shard))
		return NULL;
	return __mfu_wait_cancel_lease(shard, key);
}

/*
 * Cancel every lease of a locked shard. Returns true if the caller must call
 * mfu_cache_wake_all() after unlocking.
 */
static inline bool mfu_wait_cancel_all_leases(struct mfu_shard *shard)
{
	WRITE_ONCE(shard->lease_epoch, shard->lease_epoch + 1);
	return mfu_wait_any(shard);
}

/* Wake the waiters for a key. @wait may be NULL. Context: may sleep. */
static inline void mfu_wait_wake(struct mfu_wait *wait)
{
	if (unlikely(wait))
		__mfu_wait_wake(wait);
}

#endif
