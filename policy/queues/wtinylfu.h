/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What W-TinyLFU does both with and without the option window=PERCENT. */
#ifndef MFU_WTINYLFU_H
#define MFU_WTINYLFU_H

#include "queues.h"

/*
 * Compare the window's @challenger with the main cache's @victim in the gate. Returns the one to
 * evict.
 */
static inline struct mfu_node *mfu_wtinylfu_duel(struct mfu_queues *queues, struct mfu_node *challenger,
						 struct mfu_node *victim)
{
	if (mfu_policy_admits(&queues->policy, challenger->hash, 0, victim))
		return victim;
	/* Requeue the victim, or one much-used entry would keep every challenger out. */
	mfu_queue_move(queues, victim, mfu_node_queue(victim));
	queues->policy.aged++;
	return challenger;
}

#endif
