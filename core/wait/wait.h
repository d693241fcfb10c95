/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * How a put and a delete notify the waiters for their key; see wait.c.
 *
 * Context: the caller holds the shard's lock. After unlocking, it must pass any struct mfu_wait
 * that was returned to mfu_wait_wake().
 */
#ifndef MFU_CORE_WAIT_H
#define MFU_CORE_WAIT_H

#include "../shard.h"

static inline bool mfu_shard_has_waits(const struct mfu_shard *shard)
{
	return unlikely(rb_first_cached(&shard->waits));
}

bool mfu_lease_valid(struct mfu_shard *shard, const struct mfu_key *key,
		     const struct mfu_waiter *waiter);
struct mfu_wait *mfu_wait_deliver(struct mfu_shard *shard, struct mfu_entry *entry, ktime_t now);
struct mfu_wait *mfu_lease_cancel(struct mfu_shard *shard, const struct mfu_key *key);
void mfu_wait_wake(struct mfu_wait *wait);

#endif
