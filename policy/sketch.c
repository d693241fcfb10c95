// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See sketch.h. */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/sched.h>

#include "mfu_host.h"
#include "mfu_mix.h"
#include "sketch.h"

#define MFU_ROWS_MAX	4
#define MFU_BLOCK_BITS	(MFU_BLOCK_WORDS * 64)

/* Returns @nr zeroed blocks, or NULL for want of memory. May sleep. */
struct mfu_sketch_block *mfu_blocks_create(u32 nr)
{
	struct mfu_sketch_block *blocks = mfu_alloc((size_t)nr * sizeof(*blocks));

	while (blocks && nr--) {
		blocks[nr] = (struct mfu_sketch_block){};
		if (nr % 1024 == 0)
			cond_resched();
	}
	return blocks;
}

/*
 * Make a sketch with at least @width counters in a row, all zero. May sleep. Returns 0 or
 * -ENOMEM.
 */
int mfu_sketch_init(struct mfu_sketch *sketch, u32 rows, u32 width, u32 bits)
{
	sketch->rows = rows;
	sketch->row_blocks = DIV_ROUND_UP(width, MFU_BLOCK_BITS / bits);
	sketch->bits = bits;
	sketch->blocks = mfu_blocks_create(rows * sketch->row_blocks);
	return sketch->blocks ? 0 : -ENOMEM;
}

/* Free a sketch. This is also safe if mfu_sketch_init() failed, or @sketch is only zeroed. */
void mfu_sketch_destroy(const struct mfu_sketch *sketch)
{
	mfu_free(sketch->blocks, mfu_sketch_bytes(sketch));
}

/* Halve a block's counters of @bits bits once for each epoch that it is behind. */
void mfu_block_halve(struct mfu_sketch_block *block, u64 epoch, u32 bits)
{
	const u64 ceiling = (1ULL << bits) - 1;
	const u32 shift = min_t(u64, epoch - block->epoch, bits);
	/* Mask off the bits that the shift moves into each counter from its neighbour. */
	const u64 own = div64_u64(U64_MAX, ceiling) * (ceiling >> shift);
	unsigned int nr;

	for (nr = 0; nr < MFU_BLOCK_WORDS; nr++)
		block->words[nr] = (block->words[nr] >> shift) & own;
	block->epoch = epoch;
}

/*
 * Count @amount accesses to a key, and return its estimate from before. @epoch never goes
 * down. This is the conservative update: no counter is raised above the new estimate.
 */
u32 mfu_sketch_add(const struct mfu_sketch *sketch, u64 epoch, u32 hash, u64 amount)
{
	const u64 ceiling = (1ULL << sketch->bits) - 1;
	u64 *words[MFU_ROWS_MAX], least = ceiling, goal;
	u32 shifts[MFU_ROWS_MAX], row, rows = min_t(u32, sketch->rows, MFU_ROWS_MAX);

	for (row = 0; row < rows; row++) {
		const u64 mixed = mfu_mix((u64)(row + 1) << 32 | hash);
		const u32 bit = ((u64)(u32)mixed * MFU_BLOCK_BITS >> 32) & -sketch->bits;
		struct mfu_sketch_block *block = &sketch->blocks[row * sketch->row_blocks +
			((mixed >> 32) * sketch->row_blocks >> 32)];

		if (block->epoch != epoch)
			mfu_block_halve(block, epoch, sketch->bits);
		words[row] = &block->words[bit / 64];
		shifts[row] = bit % 64;
		least = min(least, (*words[row] >> shifts[row]) & ceiling);
	}
	goal = min(least + amount, ceiling);
	for (row = 0; row < rows && goal > least; row++) {
		const u64 value = (*words[row] >> shifts[row]) & ceiling;

		if (value < goal)
			*words[row] += (goal - value) << shifts[row];
	}
	return least;
}
