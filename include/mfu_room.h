/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The two limits, kept exactly across shards without a lock.
 *
 * Room is taken before an entry goes in and given back after one leaves. A put
 * into a full cache inherits the room of its victim, so it only reads these
 * counters. Entries of unequal size would still change the byte count on each
 * put; so while bytes are plentiful a shard borrows some in advance. All loans
 * are recalled before anything is evicted for want of bytes.
 */
#ifndef MFU_ROOM_H
#define MFU_ROOM_H

#include <linux/atomic.h>
#include <linux/types.h>

/* Stands for every limit above it, and keeps sums far from overflow. */
#define MFU_ROOM_MAX	(1LL << 56)

struct mfu_amount {
	s64 entries;
	s64 bytes;
};

/**
 * struct mfu_room - what all shards share
 * @max_entries: the limit on @entries
 * @max_bytes: the limit on @bytes
 * @entries: held by the shards and by puts under way
 * @bytes: likewise, and on loan
 * @borrowers: how many shards have a loan
 * @shards: how many there are
 * @no_loans: a put is gathering room, and new loans could starve it
 */
struct mfu_room {
	atomic64_t max_entries;
	atomic64_t max_bytes;
	atomic64_t entries;
	atomic64_t bytes;
	atomic_t borrowers;
	u32 shards;
	bool no_loans;
};

/**
 * struct mfu_loan - a shard's advance, under the shard's lock
 * @bytes: borrowed and not yet used
 * @size: what it borrows at a time; 0 if it is not a borrower
 */
struct mfu_loan {
	s64 bytes;
	s64 size;
};

enum mfu_lack {
	MFU_LACK_NOTHING,
	MFU_LACK_ROOM,
	MFU_LACK_LOANS,		/* there may be enough once the loans are back */
};

enum mfu_lack __must_check mfu_room_take(struct mfu_room *room, struct mfu_loan *loan,
					 struct mfu_amount need);
void mfu_room_give(struct mfu_room *room, struct mfu_loan *loan, struct mfu_amount amount);
void mfu_room_repay(struct mfu_room *room, struct mfu_loan *loan);
struct mfu_amount mfu_room_excess(const struct mfu_room *room);

#endif
