/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * A shard's key index: a linear hash table, which grows and shrinks by one
 * slot at a time, so that no call ever rehashes or allocates more than a few.
 *
 * The slots are the leaves of a radix tree, whose first page is in the index
 * itself. When the tree is full it becomes the first branch of a new root.
 * Pages never move, and each root stays good for the slots under it.
 *
 * The caller serialises changes. Lookups may also run under RCU alone.
 */
#ifndef MFU_INDEX_H
#define MFU_INDEX_H

#include <linux/rculist.h>
#include <linux/seqlock.h>

#include "mfu_entry.h"

#define MFU_FANOUT_BITS	7
#define MFU_FANOUT	(1U << MFU_FANOUT_BITS)
#define MFU_TIERS	5

/*
 * No slot holds more than this, which bounds a lookup even if the hash key
 * leaks. By chance a slot fills less than once in 10^25 puts.
 */
#define MFU_SLOT_MAX	32

struct mfu_index_page {
	union {
		struct hlist_head slots[MFU_FANOUT];
		struct mfu_index_page __rcu *pages[MFU_FANOUT];
	};
	struct rcu_head rcu;
};

/**
 * struct mfu_index - the index
 * @size: slots in use, at least MFU_FANOUT
 * @moves: odd while entries move between slots, when a lookup can miss them
 * @starved: growth waits for @spare
 * @spare: a zeroed page that the caller allocated, or NULL
 * @tiers: the roots, by their height above the slots
 * @first: the first slots
 */
struct mfu_index {
	u32 size;
	seqcount_t moves;
	bool starved;
	struct mfu_index_page *spare;
	struct mfu_index_page __rcu *tiers[MFU_TIERS];
	struct mfu_index_page first;
};

void mfu_index_init(struct mfu_index *index);
void mfu_index_destroy(struct mfu_index *index);
struct hlist_head *mfu_index_slot(struct mfu_index *index, u32 hash);
struct mfu_entry *mfu_index_find(struct mfu_index *index, const struct mfu_key *key);
bool mfu_index_has_room(struct mfu_index *index, u32 hash);
void mfu_index_fit(struct mfu_index *index, u64 entries);
struct hlist_head *mfu_index_walk(struct mfu_index *index, u64 *position);

/* Where mfu_index_walk() ends. */
#define MFU_WALK_END	(1ULL << 32)

#endif
