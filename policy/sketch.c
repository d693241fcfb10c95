// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The Count-Min sketch, which sketch.h describes. */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/sched.h>

#include "mfu_host.h"
#include "mfu_mix.h"
#include "sketch.h"

#define MFU_ROWS_MAX	4
#define MFU_BLOCK_BITS	(MFU_BLOCK_WORDS * 64)

/* Allocate @nr zeroed blocks. Returns NULL if out of memory. May sleep. */
struct mfu_sketch_block *mfu_blocks_create(u32 nr)
{
	struct mfu_sketch_block *blocks;

	blocks = mfu_alloc((size_t)nr * sizeof(*blocks));
	if (!blocks)
		return NULL;
	while (nr--) {
		blocks[nr] = (struct mfu_sketch_block){};
		if (nr % 1024 == 0)
			cond_resched();
	}
	return blocks;
}

/*
 * Make a sketch with at least @width counters in a row, all zero. May sleep.
 * Returns 0 or -ENOMEM.
 */
int mfu_sketch_init(struct mfu_sketch *sketch, u32 rows, u32 width, u32 bits)
{
	sketch->rows = rows;
	sketch->row_blocks = DIV_ROUND_UP(width, MFU_BLOCK_BITS / bits);
	sketch->bits = bits;
	sketch->blocks = mfu_blocks_create(rows * sketch->row_blocks);
	if (!sketch->blocks)
		return -ENOMEM;
	return 0;
}

/*
 * Free a sketch. This is also safe if mfu_sketch_init() failed, or @sketch is
 * only zeroed.
 */
void mfu_sketch_destroy(const struct mfu_sketch *sketch)
{
	mfu_free(sketch->blocks, mfu_sketch_bytes(sketch));
}

/*
 * Halve a block's counters of @bits bits once for each epoch that it is behind.
 */
void mfu_block_halve(struct mfu_sketch_block *block, u64 epoch, u32 bits)
{
	const u64 ceiling = (1ULL << bits) - 1;
	const u32 shift = min_t(u64, epoch - block->epoch, bits);
	/*
	 * Mask off the bits that the shift moves into each counter from its
	 * neighbour.
	 */
	const u64 mask = div64_u64(U64_MAX, ceiling) * (ceiling >> shift);
	unsigned int nr;

	for (nr = 0; nr < MFU_BLOCK_WORDS; nr++)
		block->words[nr] = (block->words[nr] >> shift) & mask;
	block->epoch = epoch;
}

/*
 * Find a key's counter in @row, halved up to @epoch. Returns the word that
 * holds the counter, and sets @shift to the counter's position in that word.
 */
static u64 *mfu_sketch_counter(const struct mfu_sketch *sketch, u64 epoch,
			       u32 hash, u32 row, u32 *shift)
{
	const u64 mixed = mfu_mix((u64)(row + 1) << 32 | hash);
	/*
	 * The high half picks the block, and the low half a bit in the block.
	 */
	const u32 column = ((mixed >> 32) * sketch->row_blocks) >> 32;
	u32 bit = ((mixed & U32_MAX) * MFU_BLOCK_BITS) >> 32;
	struct mfu_sketch_block *block;

	block = &sketch->blocks[row * sketch->row_blocks + column];
	if (block->epoch != epoch)
		mfu_block_halve(block, epoch, sketch->bits);

	bit &= ~(sketch->bits - 1);
	*shift = bit % 64;
	return &block->words[bit / 64];
}

/*
 * Count @amount accesses to a key, and return its estimate from before. @epoch
 * never goes down. This is the conservative update: no counter is raised above
 * the new estimate.
 */
u32 mfu_sketch_add(const struct mfu_sketch *sketch, u64 epoch, u32 hash,
		   u64 amount)
{
	const u32 rows = min_t(u32, sketch->rows, MFU_ROWS_MAX);
	const u64 ceiling = (1ULL << sketch->bits) - 1;
	u64 *words[MFU_ROWS_MAX];
	u32 shifts[MFU_ROWS_MAX];
	u64 least = ceiling;
	u64 value, goal;
	u32 row;

	for (row = 0; row < rows; row++) {
		words[row] = mfu_sketch_counter(sketch, epoch, hash, row,
						&shifts[row]);
		value = (*words[row] >> shifts[row]) & ceiling;
		least = min(least, value);
	}

	goal = min(least + amount, ceiling);
	if (goal <= least)
		return least;
	for (row = 0; row < rows; row++) {
		value = (*words[row] >> shifts[row]) & ceiling;
		if (value < goal)
			*words[row] += (goal - value) << shifts[row];
	}
	return least;
}
