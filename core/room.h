/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Making room for a put; see room.c. */
#ifndef MFU_CORE_ROOM_H
#define MFU_CORE_ROOM_H

#include "shard.h"

/* Why a put has to drop the lock and start over. The values continue after the MFU_PUT_* outcomes. */
enum mfu_retry {
	MFU_RETRY_EXPIRE = MFU_PUT_NOT_STORED + 1,	/* remove expired entries before live ones */
	MFU_RETRY_DRAIN,				/* the bytes may be in the shards' stocks */
	MFU_RETRY_RESCHED,				/* the lock was held long enough */
	MFU_RETRY_OTHER_SHARD,				/* the victim must come from another shard */
};

/* The state of a put in progress. */
struct mfu_put_state {
	struct mfu_shard *shard;
	struct mfu_entry *entry;
	struct mfu_put_args *args;
	struct mfu_wait *woken;		/* for mfu_wait_wake() */
	ktime_t start;			/* when the put first read the clock, or 0 */
	unsigned int evicted;
	unsigned int region;		/* the region that the last attempt chose */
	struct mfu_amount need;		/* what the last attempt had to charge */
	struct mfu_amount precharge;	/* the charge of this attempt's victims */
	struct mfu_amount freed;	/* by evictions in earlier attempts */
	struct mfu_amount reserved;
	struct mfu_limits *reserved_in;	/* or NULL */
	bool drained;			/* the put has drained the stocks */
	bool exhausted;			/* the other shards have nothing left to evict */
};

bool mfu_room_expiry_due(struct mfu_put_state *put);
int mfu_room_make(struct mfu_put_state *put, struct mfu_entry *old);
int __must_check mfu_room_retry(struct mfu_put_state *put, enum mfu_retry reason);

/* Give up the reservation of a put that has ended. */
static inline void mfu_room_unreserve(const struct mfu_put_state *put)
{
	if (unlikely(put->reserved_in))
		mfu_reserve(put->reserved_in, -put->reserved.entries, -put->reserved.bytes);
}

#endif
