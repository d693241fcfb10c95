// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The two limits; see mfu_room.h. */
#include <linux/kernel.h>
#include <linux/math64.h>

#include "mfu_room.h"

#define MFU_LOAN_MAX	(256 << 10)

static bool mfu_counter_take(atomic64_t *used, s64 limit, s64 amount)
{
	s64 old = atomic64_read(used);

	do {
		if (old + amount > limit)
			return false;
	} while (!atomic64_try_cmpxchg(used, &old, old + amount));
	return true;
}

static bool mfu_room_take_bytes(struct mfu_room *room, struct mfu_loan *loan, s64 need)
{
	const s64 limit = atomic64_read(&room->max_bytes), plenty = limit - (limit >> 3);
	s64 size;

	if (need <= loan->bytes) {
		loan->bytes -= need;
		return true;
	}
	need -= loan->bytes;

	/* A loan is at most twice its size, so all of them stay under 1/16 of the limit. */
	size = min_t(s64, MFU_LOAN_MAX, div_u64(limit, 32 * room->shards));
	if (size && !READ_ONCE(room->no_loans) && atomic64_read(&room->bytes) + need + size <= plenty) {
		/* First, so that whoever finds the bytes gone also finds the borrower. */
		if (!loan->size)
			atomic_inc(&room->borrowers);
		loan->size = size;
		if (mfu_counter_take(&room->bytes, plenty, need + size)) {
			loan->bytes = size;
			return true;
		}
	}
	if (!mfu_counter_take(&room->bytes, limit, need))
		return false;
	loan->bytes = 0;
	return true;
}

/**
 * mfu_room_take() - take all of an amount, or nothing
 * @room: the room
 * @loan: of the calling shard
 * @need: the amount; a part that is not above zero is ignored
 *
 * Return: what stood in the way.
 */
enum mfu_lack mfu_room_take(struct mfu_room *room, struct mfu_loan *loan, struct mfu_amount need)
{
	const s64 limit = atomic64_read(&room->max_entries);

	if (need.entries > 0 && atomic64_read(&room->entries) + need.entries > limit)
		return MFU_LACK_ROOM;
	if (need.bytes > 0) {
		/* Before and after, for a loan that ends or starts in between. */
		const int borrowers = atomic_read_acquire(&room->borrowers);

		if (!mfu_room_take_bytes(room, loan, need.bytes))
			return borrowers || atomic_read(&room->borrowers) ? MFU_LACK_LOANS :
									    MFU_LACK_ROOM;
	}
	if (need.entries > 0 && !mfu_counter_take(&room->entries, limit, need.entries)) {
		mfu_room_give(room, loan, (struct mfu_amount){ .bytes = need.bytes });
		return MFU_LACK_ROOM;
	}
	return MFU_LACK_NOTHING;
}

/**
 * mfu_room_give() - give an amount back
 * @room: the room
 * @loan: of the calling shard, or NULL to give straight to all
 * @amount: the amount; a part that is not above zero is ignored
 */
void mfu_room_give(struct mfu_room *room, struct mfu_loan *loan, struct mfu_amount amount)
{
	if (amount.entries > 0)
		atomic64_sub(amount.entries, &room->entries);
	if (amount.bytes <= 0)
		return;
	if (loan && loan->size) {
		loan->bytes += amount.bytes;
		if (loan->bytes <= 2 * loan->size)
			return;
		amount.bytes = loan->bytes - loan->size;
		loan->bytes = loan->size;
	}
	atomic64_sub(amount.bytes, &room->bytes);
}

/**
 * mfu_room_repay() - end a shard's loan, if it has one
 * @room: the room
 * @loan: the loan
 */
void mfu_room_repay(struct mfu_room *room, struct mfu_loan *loan)
{
	if (!loan->size)
		return;
	atomic64_sub(loan->bytes, &room->bytes);
	/* Whoever finds no borrower left must find the bytes back. */
	smp_mb__after_atomic();
	atomic_dec(&room->borrowers);
	*loan = (struct mfu_loan){};
}

/**
 * mfu_room_excess() - how far the limits are exceeded
 * @room: the room
 *
 * Return: negative where there is room; positive only after a limit was lowered.
 */
struct mfu_amount mfu_room_excess(const struct mfu_room *room)
{
	return (struct mfu_amount){
		.entries = atomic64_read(&room->entries) - atomic64_read(&room->max_entries),
		.bytes = atomic64_read(&room->bytes) - atomic64_read(&room->max_bytes),
	};
}
