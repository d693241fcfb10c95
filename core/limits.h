/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The limits on entries and bytes, enforced exactly across shards without a lock.
 *
 * An entry is charged before it is inserted, and uncharged after it is removed. A put into a full
 * cache takes over the charge of its victim, so it only reads these counters. Entries of unequal
 * size would still change the byte count on each put. So while the cache is well below its byte
 * limit, each shard charges a "stock" of bytes in advance, as a memory cgroup does for each CPU.
 * All stocks are drained before the byte limit causes an eviction.
 *
 * A put that has to unlock before it has evicted enough reserves the room that it needs. Other puts
 * then evict rather than use that room. But a reservation is not a charge: a put that finds nothing
 * to evict ignores reservations. So a put never waits for another put that is not running.
 */
#ifndef MFU_CORE_LIMITS_H
#define MFU_CORE_LIMITS_H

#include <linux/atomic.h>
#include <linux/types.h>

#include "mfu_core.h"

/* A higher limit is treated as this one, which keeps sums far from overflow. */
#define MFU_LIMIT_MAX	(1LL << 56)

/**
 * struct mfu_limits - what all shards share
 * @max_entries: the limit on @entries
 * @max_bytes: the limit on @bytes
 * @entries: held by the shards
 * @bytes: held by the shards, or in their stocks
 * @nr_stocks: how many shards have a stock
 * @shards: the number of shards
 * @reserved_entries: entries that puts in progress have reserved
 * @reserved_bytes: bytes that those puts have reserved
 */
struct mfu_limits {
	atomic64_t max_entries;
	atomic64_t max_bytes;
	atomic64_t entries;
	atomic64_t bytes;
	atomic_t nr_stocks;
	u32 shards;
	atomic64_t reserved_entries;
	atomic64_t reserved_bytes;
};

/**
 * struct mfu_stock - bytes that a shard has charged in advance; under the shard's lock
 * @bytes: charged and not yet used
 * @size: what a refill adds; 0 while the shard has no stock
 */
struct mfu_stock {
	s64 bytes;
	s64 size;
};

enum mfu_charge_result {
	MFU_CHARGED,
	MFU_OVER_LIMIT,
	MFU_NEEDS_DRAIN,		/* the charge may succeed once the stocks are drained */
};

enum mfu_charge_result mfu_try_charge_slow(struct mfu_limits *limits, struct mfu_stock *stock,
					struct mfu_amount need, struct mfu_amount spare);
void mfu_uncharge(struct mfu_limits *limits, struct mfu_stock *stock, struct mfu_amount amount);
void mfu_stock_drain(struct mfu_limits *limits, struct mfu_stock *stock);
struct mfu_amount mfu_limits_excess(const struct mfu_limits *limits);

/*
 * Charge all of @need or nothing, and fail unless @spare stays free. A field of @need that is zero
 * or negative is ignored.
 *
 * Context: the caller holds the lock of the shard that owns @stock.
 */
static inline enum mfu_charge_result __must_check
mfu_try_charge(struct mfu_limits *limits, struct mfu_stock *stock, struct mfu_amount need,
	       struct mfu_amount spare)
{
	if (need.entries > 0 &&
	    atomic64_read(&limits->entries) + need.entries + spare.entries > atomic64_read(&limits->max_entries))
		return MFU_OVER_LIMIT;
	return mfu_try_charge_slow(limits, stock, need, spare);
}

/* Add to the reservations. A negative amount releases a reservation. */
static inline void mfu_reserve(struct mfu_limits *limits, s64 entries, s64 bytes)
{
	atomic64_add(entries, &limits->reserved_entries);
	atomic64_add(bytes, &limits->reserved_bytes);
}

#endif
