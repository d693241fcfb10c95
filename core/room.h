/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Making room for a put; see room.c. */
#ifndef MFU_CORE_ROOM_H
#define MFU_CORE_ROOM_H

#include "shard.h"

/**
 * enum mfu_retry - why a put has to drop the lock and start over
 * @MFU_RETRY_EXPIRE: expired entries must be removed before live ones
 * @MFU_RETRY_RESCHED: the put has held the lock long enough
 * @MFU_RETRY_OTHER_SHARD: the victim must come from another shard
 *
 * The values continue after the MFU_PUT_* outcomes, so one int can hold either.
 */
enum mfu_retry {
	MFU_RETRY_EXPIRE = MFU_PUT_NOT_STORED + 1,
	MFU_RETRY_RESCHED,
	MFU_RETRY_OTHER_SHARD,
};

static inline bool mfu_is_retry(int ret)
{
	return ret >= MFU_RETRY_EXPIRE;
}

/**
 * struct mfu_put_state - a put in progress, which may take several attempts
 * @shard: the shard of the key
 * @entry: the new entry
 * @args: the caller's arguments
 * @to_wake: the waiters for the key, to wake once the shard is unlocked
 * @start: when the put first read the clock, or 0
 * @evicted: how many entries the put has evicted
 * @region: the region that the last attempt chose
 * @need: what the last attempt had to charge
 * @precharge: the charge that this attempt has taken over from its victims
 * @freed: what earlier attempts evicted, and then uncharged
 * @reserved: the room that the put has reserved
 * @reserved_in: where it has reserved that room, or NULL
 * @may_exceed: with nothing left to evict, the put may pass the limits
 * @others_empty: the other shards have nothing left to evict
 */
struct mfu_put_state {
	struct mfu_shard *shard;
	struct mfu_entry *entry;
	struct mfu_put_args *args;
	struct mfu_wait *to_wake;
	ktime_t start;
	unsigned int evicted;
	unsigned int region;
	struct mfu_amount need;
	struct mfu_amount precharge;
	struct mfu_amount freed;
	struct mfu_amount reserved;
	struct mfu_limits *reserved_in;
	bool may_exceed;
	bool others_empty;
};

bool mfu_room_expiry_due(struct mfu_put_state *put);
int mfu_room_make(struct mfu_put_state *put, struct mfu_entry *old);
int __must_check mfu_room_retry(struct mfu_put_state *put,
				enum mfu_retry reason);

/* Give up the reservation of a put that has ended. */
static inline void mfu_room_unreserve(const struct mfu_put_state *put)
{
	if (unlikely(put->reserved_in))
		mfu_reserve(put->reserved_in, -put->reserved.entries,
			    -put->reserved.bytes);
}

#endif
