/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Ghosts are recently evicted keys, without their values. They are kept in one or two lists, oldest
 * first, and share a table of fixed size. When the table is full, the oldest ghost is dropped.
 */
#ifndef MFU_GHOSTS_H
#define MFU_GHOSTS_H

#include "mfu_policy.h"

#define MFU_GHOST_LISTS	2

/* The links are indices, which take half the memory of pointers. A @next of 0 means none. */
struct mfu_ghost {
	u32 hash;
	u32 fingerprint : 24;
	u32 list : 1;
	u32 count : 7;		/* its entry's count, or the most that fits */
	u32 next;		/* the next ghost in its hash slot, or in the free list */
	u32 older, newer;
};

struct mfu_ghosts {
	u32 size;
	u32 used;		/* ghosts from this index on were never used, and are in no list */
	u32 free;
	u32 nr[MFU_GHOST_LISTS];
	u32 *slots;
	struct mfu_ghost all[];	/* the heads of the lists come first */
};

size_t mfu_ghosts_bytes(const struct mfu_ghosts *ghosts);
void mfu_ghost_add(struct mfu_policy *policy, struct mfu_node *node, unsigned int list, u64 count);
bool mfu_ghost_take(struct mfu_policy *policy, struct mfu_node *node, struct mfu_ghost *found);
void mfu_ghosts_trim(struct mfu_ghosts *ghosts, unsigned int list, long size);

#endif
