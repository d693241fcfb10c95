/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The "gate" is the TinyLFU admission filter. It estimates how often a key was
 * used recently, whether the key is cached or not.
 *
 * A key's first access in a period only marks the key in the doorkeeper, a
 * Bloom filter, so that keys that are used once do not crowd the sketch. @epoch
 * counts the periods.
 *
 * Every hit updates the gate, so all of a key's bits and counters are in one
 * block of one cache line. The block's first words are the rows of the
 * doorkeeper, and the rest are the rows of a 4-bit sketch.
 */
#ifndef MFU_GATE_H
#define MFU_GATE_H

#include "sketch.h"

struct mfu_gate {
	struct mfu_sketch_block *blocks;
	u32 nr_blocks;
};

struct mfu_gate *__must_check mfu_gate_create(u32 accesses);
void mfu_gate_destroy(struct mfu_gate *gate);
void mfu_gate_note(struct mfu_gate *gate, u64 epoch, u32 hash, u64 amount);
bool mfu_gate_admits(struct mfu_gate *gate, u64 epoch, u32 hash, u32 pending,
		     u32 victim_hash);

static inline size_t mfu_gate_bytes(const struct mfu_gate *gate)
{
	return (size_t)gate->nr_blocks * sizeof(*gate->blocks);
}

#endif
