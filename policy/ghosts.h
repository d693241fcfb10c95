/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Ghosts are recently evicted keys, without their values. They are kept in one
 * or two lists, oldest first, and share a table of fixed size. When the table
 * is full, the oldest ghost is dropped.
 */
#ifndef MFU_GHOSTS_H
#define MFU_GHOSTS_H

#include "mfu_policy.h"

#define MFU_GHOST_LISTS	2

/**
 * struct mfu_ghost - an evicted key
 * @hash: the key's hash
 * @fingerprint: more bits of the key's hash, or 0 if nodes have no fingerprint
 * @list: the number of the ghost's list
 * @count: the count of the key's entry, or the most that fits
 * @next: the next ghost in the hash slot or in the free list; 0 means none
 * @older: the previous ghost in @list
 * @newer: the next ghost in @list
 *
 * The links are indices into &mfu_ghosts.all, which take half the memory of
 * pointers.
 */
struct mfu_ghost {
	u32 hash;
	u32 fingerprint : 24;
	u32 list : 1;
	u32 count : 7;
	u32 next;
	u32 older;
	u32 newer;
};

/**
 * struct mfu_ghosts - the ghosts of one policy
 * @size: the number of elements in @all
 * @used: the elements from this index on were never used, and are in no list
 * @free: the first ghost in the free list; 0 means none
 * @nr: the length of each list
 * @slots: the hash table, which follows @all in memory
 * @all: the heads of the lists, and then the ghosts
 */
struct mfu_ghosts {
	u32 size;
	u32 used;
	u32 free;
	u32 nr[MFU_GHOST_LISTS];
	u32 *slots;
	struct mfu_ghost all[];
};

size_t mfu_ghosts_bytes(const struct mfu_ghosts *ghosts);
void mfu_ghost_add(struct mfu_policy *policy, struct mfu_node *node,
		   unsigned int list, u64 count);
bool mfu_ghost_take(struct mfu_policy *policy, struct mfu_node *node,
		    struct mfu_ghost *found);
void mfu_ghosts_trim(struct mfu_ghosts *ghosts, unsigned int list, long size);

#endif
