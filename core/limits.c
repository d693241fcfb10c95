// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The two limits; see limits.h. */
#include <linux/kernel.h>
#include <linux/math64.h>

#include "limits.h"

#define MFU_STOCK_MAX	(256 << 10)

static bool mfu_counter_try_charge(atomic64_t *used, s64 limit, s64 amount)
{
	s64 old = atomic64_read(used);

	do {
		if (old + amount > limit)
			return false;
	} while (!atomic64_try_cmpxchg(used, &old, old + amount));
	return true;
}

static bool mfu_try_charge_bytes(struct mfu_limits *limits, struct mfu_stock *stock, s64 need,
				 s64 spare)
{
	const s64 limit = atomic64_read(&limits->max_bytes) - spare, plenty = limit - (limit >> 3);
	s64 size;

	if (need <= stock->bytes) {
		stock->bytes -= need;
		return true;
	}
	need -= stock->bytes;

	/* A stock holds at most twice its size, so all stocks together stay under 1/16 of the limit. */
	size = min_t(s64, MFU_STOCK_MAX, div_u64(max_t(s64, limit, 0), 32 * limits->shards));
	if (size && !atomic64_read(&limits->reserved_bytes) &&
	    atomic64_read(&limits->bytes) + need + size <= plenty) {
		/* Raise nr_stocks first, so that a put that fails knows to drain. */
		if (!stock->size)
			atomic_inc(&limits->nr_stocks);
		stock->size = size;
		if (mfu_counter_try_charge(&limits->bytes, plenty, need + size)) {
			stock->bytes = size;
			return true;
		}
	}
	if (!mfu_counter_try_charge(&limits->bytes, limit, need))
		return false;
	stock->bytes = 0;
	return true;
}

/* The slow path of mfu_try_charge(), for when the entry limit does not appear to be reached. */
enum mfu_charge_result mfu_try_charge_slow(struct mfu_limits *limits, struct mfu_stock *stock,
					struct mfu_amount need, struct mfu_amount spare)
{
	const s64 limit = atomic64_read(&limits->max_entries) - spare.entries;

	if (need.bytes > 0) {
		/*
		 * Read nr_stocks before and after the attempt: a stock may be drained or filled
		 * meanwhile.
		 */
		const int nr_stocks = atomic_read_acquire(&limits->nr_stocks);

		if (!mfu_try_charge_bytes(limits, stock, need.bytes, spare.bytes))
			return nr_stocks || atomic_read(&limits->nr_stocks) ? MFU_NEEDS_DRAIN :
									    MFU_OVER_LIMIT;
	}
	if (need.entries > 0 && !mfu_counter_try_charge(&limits->entries, limit, need.entries)) {
		mfu_uncharge(limits, stock, (struct mfu_amount){ .bytes = need.bytes });
		return MFU_OVER_LIMIT;
	}
	return MFU_CHARGED;
}

/*
 * Uncharge the parts of @amount that are above zero. Bytes go into @stock, unless it is
 * NULL.
 * Context: as for mfu_try_charge() if there is a stock, and otherwise any.
 */
void mfu_uncharge(struct mfu_limits *limits, struct mfu_stock *stock, struct mfu_amount amount)
{
	if (amount.entries > 0)
		atomic64_sub(amount.entries, &limits->entries);
	if (amount.bytes <= 0)
		return;
	if (stock && stock->size) {
		stock->bytes += amount.bytes;
		if (stock->bytes <= 2 * stock->size)
			return;
		amount.bytes = stock->bytes - stock->size;
		stock->bytes = stock->size;
	}
	atomic64_sub(amount.bytes, &limits->bytes);
}

/* Uncharge all of a stock. Context: the caller holds its shard's lock. */
void mfu_stock_drain(struct mfu_limits *limits, struct mfu_stock *stock)
{
	if (!stock->size)
		return;
	atomic64_sub(stock->bytes, &limits->bytes);
	/* A put that sees nr_stocks fall must also see that the bytes were returned. */
	smp_mb__after_atomic();
	atomic_dec(&limits->nr_stocks);
	*stock = (struct mfu_stock){};
}

/*
 * Return how far the usage exceeds the limits, which happens only after a resize. A negative amount
 * is free room.
 */
struct mfu_amount mfu_limits_excess(const struct mfu_limits *limits)
{
	return (struct mfu_amount){
		.entries = atomic64_read(&limits->entries) - atomic64_read(&limits->max_entries),
		.bytes = atomic64_read(&limits->bytes) - atomic64_read(&limits->max_bytes),
	};
}
