/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The state of mfu:counter=sketch; see heavy.c. */
#ifndef MFU_HEAVY_H
#define MFU_HEAVY_H

#include "../nodes.h"
#include "../sketch.h"

/**
 * struct mfu_heavy_slot - a key in the Space-Saving summary
 * @tally: the summary's count for the key; 0 if the slot is free
 * @node: the key's node, or NULL if the key is not cached
 * @hash: the key's hash
 * @estimate: the sketch's estimate at the key's last access, halved each period
 *	since; at least 1
 */
struct mfu_heavy_slot {
	u64 tally;
	struct mfu_node *node;
	u32 hash;
	u32 estimate;
};

/**
 * struct mfu_heavy - the state of counter=sketch
 * @policy: the common part
 * @sketch: counts all keys
 * @slots: the summary; a node in it has its slot's number plus one as its count
 * @others: the other nodes, whose count is 0, in the order that they left the
 *	summary
 * @epoch: the period that @slots are halved up to
 */
struct mfu_heavy {
	struct mfu_policy policy;
	struct mfu_sketch sketch;
	struct mfu_heavy_slot *slots;
	struct list_head others;
	u64 epoch;
};

static inline struct mfu_heavy *mfu_heavy_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_heavy, policy);
}

#endif
