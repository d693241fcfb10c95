/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * A Count-Min sketch: rows of counters, with one counter for a key in each row.
 * The least of a key's counters is its estimate, which is never too low. With
 * counters of one bit, the sketch is a Bloom filter.
 *
 * All counters are halved when the epoch goes up by one, which clears a Bloom
 * filter. Each block, one cache line, notes the epoch that it has been halved
 * up to and catches up when it is next used, so there is never a sweep.
 */
#ifndef MFU_SKETCH_H
#define MFU_SKETCH_H

#include <linux/types.h>

#define MFU_BLOCK_WORDS	7

struct mfu_sketch_block {
	u64 epoch;
	u64 words[MFU_BLOCK_WORDS];
};

/**
 * struct mfu_sketch - the sketch
 * @blocks: row after row
 * @rows: how many, up to 4
 * @row_blocks: blocks in a row
 * @bits: the width of a counter: 1, 4 or 32. A counter stops at its highest
 *	value.
 */
struct mfu_sketch {
	struct mfu_sketch_block *blocks;
	u32 rows;
	u32 row_blocks;
	u32 bits;
};

struct mfu_sketch_block *__must_check mfu_blocks_create(u32 nr);
void mfu_block_halve(struct mfu_sketch_block *block, u64 epoch, u32 bits);
int __must_check mfu_sketch_init(struct mfu_sketch *sketch, u32 rows, u32 width,
				 u32 bits);
void mfu_sketch_destroy(const struct mfu_sketch *sketch);
u32 mfu_sketch_add(const struct mfu_sketch *sketch, u64 epoch, u32 hash,
		   u64 amount);

static inline u32 mfu_sketch_estimate(const struct mfu_sketch *sketch,
				      u64 epoch, u32 hash)
{
	return mfu_sketch_add(sketch, epoch, hash, 0);
}

static inline size_t mfu_sketch_bytes(const struct mfu_sketch *sketch)
{
	const size_t nr_blocks = (size_t)sketch->rows * sketch->row_blocks;

	return nr_blocks * sizeof(*sketch->blocks);
}

#endif
