/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The limits on entries and bytes, enforced exactly across shards with no lock.
 *
 * An entry is charged before it is inserted, and uncharged after it is removed.
 * A put into a full cache takes over the charge of its victim, so it writes a
 * counter only if the two entries differ in size.
 *
 * A put that has to unlock before it has evicted enough reserves the room that
 * it needs. Other puts then evict rather than use that room. But a reservation
 * is not a charge: a put that finds nothing to evict ignores reservations. So a
 * put never waits for another put that is not running.
 */
#ifndef MFU_CORE_LIMITS_H
#define MFU_CORE_LIMITS_H

#include <linux/atomic.h>
#include <linux/types.h>

#include "mfu_core.h"

/* A higher limit is treated as this one, which keeps sums far from overflow. */
#define MFU_LIMIT_MAX	(1LL << 56)

/**
 * struct mfu_limits - the limits of a region, which all shards share
 * @max_entries: the limit on @entries
 * @max_bytes: the limit on @bytes
 * @entries: the entries that are charged
 * @bytes: the bytes that are charged
 * @reserved_entries: the entries that puts in progress have reserved
 * @reserved_bytes: the bytes that puts in progress have reserved
 */
struct mfu_limits {
	atomic64_t max_entries;
	atomic64_t max_bytes;
	atomic64_t entries;
	atomic64_t bytes;
	atomic64_t reserved_entries;
	atomic64_t reserved_bytes;
};

/* Add @amount to @used, unless the sum would exceed @limit. */
static inline bool mfu_try_add(atomic64_t *used, s64 amount, s64 limit)
{
	s64 old = atomic64_read(used);

	do {
		if (old + amount > limit)
			return false;
	} while (!atomic64_try_cmpxchg(used, &old, old + amount));
	return true;
}

/* Uncharge the fields of @amount that are above zero. */
static inline void mfu_uncharge(struct mfu_limits *limits,
				struct mfu_amount amount)
{
	if (amount.entries > 0)
		atomic64_sub(amount.entries, &limits->entries);
	if (amount.bytes > 0)
		atomic64_sub(amount.bytes, &limits->bytes);
}

/* Charge the fields of @amount that are above zero, whatever the limits. */
static inline void mfu_force_charge(struct mfu_limits *limits,
				    struct mfu_amount amount)
{
	if (amount.entries > 0)
		atomic64_add(amount.entries, &limits->entries);
	if (amount.bytes > 0)
		atomic64_add(amount.bytes, &limits->bytes);
}

/*
 * Charge all of @need or nothing, and fail unless @keep_free stays free. A
 * field of @need that is zero or negative is ignored.
 */
static inline bool __must_check mfu_try_charge(struct mfu_limits *limits,
					       struct mfu_amount need,
					       struct mfu_amount keep_free)
{
	const s64 max_entries = atomic64_read(&limits->max_entries) -
				keep_free.entries;
	s64 max_bytes;

	/* A put into a full cache fails here, and writes no counter. */
	if (need.entries > 0 &&
	    atomic64_read(&limits->entries) + need.entries > max_entries)
		return false;

	max_bytes = atomic64_read(&limits->max_bytes) - keep_free.bytes;
	if (need.bytes > 0 && !mfu_try_add(&limits->bytes, need.bytes, max_bytes))
		return false;
	if (need.entries > 0 &&
	    !mfu_try_add(&limits->entries, need.entries, max_entries)) {
		mfu_uncharge(limits, (struct mfu_amount){ .bytes = need.bytes });
		return false;
	}
	return true;
}

/*
 * How far the usage exceeds the limits, which happens only after a resize, or
 * in a staging cache. A negative amount is free room.
 */
static inline struct mfu_amount
mfu_limits_excess(const struct mfu_limits *limits)
{
	return (struct mfu_amount){
		.entries = atomic64_read(&limits->entries) -
			   atomic64_read(&limits->max_entries),
		.bytes = atomic64_read(&limits->bytes) -
			 atomic64_read(&limits->max_bytes),
	};
}

/* Add to the reservations. A negative amount releases a reservation. */
static inline void mfu_reserve(struct mfu_limits *limits, s64 entries,
			       s64 bytes)
{
	atomic64_add(entries, &limits->reserved_entries);
	atomic64_add(bytes, &limits->reserved_bytes);
}

#endif
