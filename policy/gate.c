// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The TinyLFU admission filter; see gate.h. */
#include <linux/kernel.h>

#include "gate.h"
#include "mfu_host.h"
#include "mfu_mix.h"

/*
 * A victim with this estimate has been used repeatedly, and not just seen
 * twice.
 */
#define MFU_GATE_REPEATED	3

/*
 * The accesses of a period that one block is sized for. Each access gets four
 * bits of the doorkeeper, and a third of a counter in each row.
 */
#define MFU_BLOCK_ACCESSES	48
#define MFU_DOORKEEPER_ROWS	3
#define MFU_COUNTER_ROWS	(MFU_BLOCK_WORDS - MFU_DOORKEEPER_ROWS)
#define MFU_COUNTER_BITS	4
#define MFU_COUNTER_MAX		15ULL

/*
 * Create a gate that is sized for @accesses a period. Returns NULL if out of
 * memory. May sleep.
 */
struct mfu_gate *mfu_gate_create(u32 accesses)
{
	struct mfu_gate *gate = mfu_zalloc(sizeof(*gate));

	if (!gate)
		return NULL;
	gate->nr_blocks = DIV_ROUND_UP(accesses, MFU_BLOCK_ACCESSES);
	gate->blocks = mfu_blocks_create(gate->nr_blocks);
	if (!gate->blocks) {
		mfu_gate_destroy(gate);
		return NULL;
	}
	return gate;
}

/* Free a gate, which may be NULL. Context: no spinlock may be held. */
void mfu_gate_destroy(struct mfu_gate *gate)
{
	if (!gate)
		return;
	mfu_free(gate->blocks, mfu_gate_bytes(gate));
	mfu_free(gate, sizeof(*gate));
}

/*
 * The words of a key's block, halved up to @epoch. The high half of @bits picks
 * the block.
 */
static __always_inline u64 *mfu_gate_words(const struct mfu_gate *gate,
					   u64 epoch, u64 bits)
{
	const u32 nr = ((bits >> 32) * gate->nr_blocks) >> 32;
	struct mfu_sketch_block *block = &gate->blocks[nr];

	if (unlikely(block->epoch != epoch)) {
		memset(block->words, 0, MFU_DOORKEEPER_ROWS * sizeof(u64));
		mfu_block_halve(block, epoch, MFU_COUNTER_BITS);
	}
	return block->words;
}

/* The low 34 bits of a key's @bits give the key's position in each row. */
static __always_inline unsigned int mfu_doorkeeper_shift(u64 bits,
							 unsigned int row)
{
	return (bits >> (6 * row)) % 64;
}

static __always_inline unsigned int mfu_counter_shift(u64 bits,
						      unsigned int row)
{
	return (bits >> (16 + 4 * row)) & 60;
}

/* Return 1 if a key's bit is set in every row of the doorkeeper, or else 0. */
static __always_inline u32 mfu_doorkeeper_has(const u64 *words, u64 bits)
{
	u64 found = 1;

	found &= words[0] >> mfu_doorkeeper_shift(bits, 0);
	found &= words[1] >> mfu_doorkeeper_shift(bits, 1);
	found &= words[2] >> mfu_doorkeeper_shift(bits, 2);
	return found;
}

/* Read a key's @counters, and return the least. */
static __always_inline u64 mfu_counters_read(const u64 *words, u64 bits,
					     u64 counters[MFU_COUNTER_ROWS])
{
	const u64 *rows = &words[MFU_DOORKEEPER_ROWS];
	u64 least = MFU_COUNTER_MAX;
	unsigned int row;

#pragma GCC unroll 4
	for (row = 0; row < MFU_COUNTER_ROWS; row++) {
		const unsigned int shift = mfu_counter_shift(bits, row);

		counters[row] = (rows[row] >> shift) & MFU_COUNTER_MAX;
		least = min(least, counters[row]);
	}
	return least;
}

/*
 * Count @amount accesses to a key, where @amount is at least 1. No counter is
 * raised above the new estimate.
 */
void mfu_gate_note(struct mfu_gate *gate, u64 epoch, u32 hash, u64 amount)
{
	const u64 bits = mfu_mix(hash + MFU_MIX_STEP);
	u64 *words = mfu_gate_words(gate, epoch, bits);
	u64 *rows = &words[MFU_DOORKEEPER_ROWS];
	u64 counters[MFU_COUNTER_ROWS];
	unsigned int row;
	u64 least, goal;

	if (!mfu_doorkeeper_has(words, bits)) {
#pragma GCC unroll 3
		for (row = 0; row < MFU_DOORKEEPER_ROWS; row++)
			words[row] |= 1ULL << mfu_doorkeeper_shift(bits, row);
		amount--;
		if (!amount)
			return;
	}

	least = mfu_counters_read(words, bits, counters);
	goal = min(least + amount, MFU_COUNTER_MAX);
#pragma GCC unroll 4
	for (row = 0; row < MFU_COUNTER_ROWS; row++) {
		const unsigned int shift = mfu_counter_shift(bits, row);

		if (counters[row] < goal)
			rows[row] += (goal - counters[row]) << shift;
	}
}

static u32 mfu_gate_estimate(struct mfu_gate *gate, u64 epoch, u32 hash)
{
	const u64 bits = mfu_mix(hash + MFU_MIX_STEP);
	const u64 *words = mfu_gate_words(gate, epoch, bits);
	u64 counters[MFU_COUNTER_ROWS];

	return mfu_doorkeeper_has(words, bits) +
	       mfu_counters_read(words, bits, counters);
}

/*
 * Whether a key, with @pending accesses that are not noted yet, is used more
 * than the victim.
 */
bool mfu_gate_admits(struct mfu_gate *gate, u64 epoch, u32 hash, u32 pending,
		     u32 victim_hash)
{
	u32 threshold = mfu_gate_estimate(gate, epoch, victim_hash);

	/*
	 * In a loop, the key that has just been read is always one access ahead
	 * of the victim, which is read next. So if the victim is in repeated
	 * use, the key must be two ahead.
	 */
	if (threshold >= MFU_GATE_REPEATED)
		threshold++;
	return mfu_gate_estimate(gate, epoch, hash) + pending > threshold;
}
