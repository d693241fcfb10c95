// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The TinyLFU admission filter; see gate.h. */
#include "gate.h"
#include "mfu_host.h"

/* A victim with this estimate has been used repeatedly, and not just seen twice. */
#define MFU_GATE_REPEATED	3

/* Make a gate for that many @accesses a period. Returns NULL for want of memory. May sleep. */
struct mfu_gate *mfu_gate_create(u32 accesses)
{
	struct mfu_gate *gate = mfu_zalloc(sizeof(*gate));

	if (gate && (mfu_sketch_init(&gate->doorkeeper, 3, accesses, 1) ||
		     mfu_sketch_init(&gate->sketch, 4, accesses / 3, 4))) {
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
	mfu_sketch_destroy(&gate->doorkeeper);
	mfu_sketch_destroy(&gate->sketch);
	mfu_free(gate, sizeof(*gate));
}

/* Count @amount accesses to a key. @amount is at least 1. */
void mfu_gate_note(struct mfu_gate *gate, u64 epoch, u32 hash, u64 amount)
{
	amount -= !mfu_sketch_add(&gate->doorkeeper, epoch, hash, 1);
	if (amount)
		mfu_sketch_add(&gate->sketch, epoch, hash, amount);
}

static u32 mfu_gate_estimate(struct mfu_gate *gate, u64 epoch, u32 hash)
{
	return mfu_sketch_estimate(&gate->doorkeeper, epoch, hash) +
	       mfu_sketch_estimate(&gate->sketch, epoch, hash);
}

/* Whether a key, with @pending accesses that are not noted yet, is used more than the victim. */
bool mfu_gate_admits(struct mfu_gate *gate, u64 epoch, u32 hash, u32 pending, u32 victim_hash)
{
	const u32 bar = mfu_gate_estimate(gate, epoch, victim_hash);

	/*
	 * In a loop, the key that has just been read is always one access ahead of the victim,
	 * which is read next. So if the victim is in repeated use, the key must be two ahead.
	 */
	return mfu_gate_estimate(gate, epoch, hash) + pending > bar + (bar >= MFU_GATE_REPEATED);
}
