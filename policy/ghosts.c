// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The ghosts of one policy; see ghosts.h. */
#include <linux/kernel.h>
#include <linux/sched.h>

#include "ghosts.h"
#include "mfu_host.h"
#include "mfu_mix.h"

#define MFU_GHOST_COUNT_MAX	127
/*
 * An attacker could choose keys that collide, so limit the length of a hash
 * chain.
 */
#define MFU_GHOST_SLOT_MAX	32

static u32 mfu_ghost_slots(u32 size)
{
	return size / 2;
}

static size_t mfu_ghosts_size(u32 size)
{
	return sizeof(struct mfu_ghosts) + size * sizeof(struct mfu_ghost) +
	       mfu_ghost_slots(size) * sizeof(u32);
}

size_t mfu_ghosts_bytes(const struct mfu_ghosts *ghosts)
{
	if (!ghosts)
		return 0;
	return mfu_ghosts_size(ghosts->size);
}

/**
 * mfu_ghosts_create() - create an empty table of ghosts
 * @capacity: the number of nodes in the policy that will use the table
 *
 * Context: May sleep.
 * Return: the table, or NULL if out of memory.
 */
struct mfu_ghosts *mfu_ghosts_create(u32 capacity)
{
	/*
	 * ARC has one ghost too many between an eviction and the insert that
	 * follows.
	 */
	const u32 size = MFU_GHOST_LISTS + capacity + 1;
	struct mfu_ghosts *ghosts = mfu_alloc(mfu_ghosts_size(size));
	u32 nr;

	if (!ghosts)
		return NULL;
	*ghosts = (struct mfu_ghosts){
		.size = size,
		.used = MFU_GHOST_LISTS,
		.slots = (u32 *)&ghosts->all[size],
	};
	for (nr = 0; nr < MFU_GHOST_LISTS; nr++)
		ghosts->all[nr] = (struct mfu_ghost){
			.older = nr,
			.newer = nr,
		};
	for (nr = 0; nr < mfu_ghost_slots(size); nr++) {
		ghosts->slots[nr] = 0;
		if (nr % 16384 == 0)
			cond_resched();
	}
	return ghosts;
}

/**
 * mfu_ghosts_destroy() - free a table of ghosts
 * @ghosts: the table, or NULL
 *
 * Context: No spinlock may be held.
 */
void mfu_ghosts_destroy(struct mfu_ghosts *ghosts)
{
	mfu_free(ghosts, mfu_ghosts_bytes(ghosts));
}

/*
 * Mix the hash again, because the keys of a shard or a sample share some bits
 * of their hashes.
 */
static u32 *mfu_ghost_slot(const struct mfu_ghosts *ghosts, u32 hash)
{
	const u64 mixed = mfu_mix(hash) >> 32;

	return &ghosts->slots[(mixed * mfu_ghost_slots(ghosts->size)) >> 32];
}

static u32 mfu_ghost_fingerprint(const struct mfu_policy *policy,
				 struct mfu_node *node)
{
	if (!policy->spec->fingerprinted)
		return 0;
	return *mfu_node_fingerprint(node) >> 8;
}

static void mfu_ghost_drop(struct mfu_ghosts *ghosts, u32 nr)
{
	struct mfu_ghost *ghost = &ghosts->all[nr];
	u32 *link = mfu_ghost_slot(ghosts, ghost->hash);

	while (*link != nr)
		link = &ghosts->all[*link].next;
	*link = ghost->next;
	ghosts->all[ghost->older].newer = ghost->newer;
	ghosts->all[ghost->newer].older = ghost->older;
	ghosts->nr[ghost->list]--;
	ghost->next = ghosts->free;
	ghosts->free = nr;
}

static void mfu_ghost_drop_oldest(struct mfu_ghosts *ghosts, unsigned int list)
{
	mfu_ghost_drop(ghosts, ghosts->all[list].newer);
}

/*
 * Drop the oldest ghosts of @list while it is longer than @size, but at most
 * two. That bounds the work, and still catches up with a size that has shrunk.
 */
void mfu_ghosts_trim(struct mfu_ghosts *ghosts, unsigned int list, long size)
{
	unsigned int step;

	size = max(size, 0L);
	for (step = 0; step < 2 && ghosts->nr[list] > size; step++)
		mfu_ghost_drop_oldest(ghosts, list);
}

/*
 * Return the index of an unused ghost for @list. If the table is full, drop the
 * oldest ghost of the other list, or of @list if the other list is empty.
 */
static u32 mfu_ghost_alloc(struct mfu_ghosts *ghosts, unsigned int list)
{
	u32 nr;

	if (!ghosts->free) {
		if (ghosts->used != ghosts->size)
			return ghosts->used++;
		if (ghosts->nr[!list])
			list = !list;
		mfu_ghost_drop_oldest(ghosts, list);
	}
	nr = ghosts->free;
	ghosts->free = ghosts->all[nr].next;
	return nr;
}

/* Remember the key of a node, as the newest of @list. */
void mfu_ghost_add(struct mfu_policy *policy, struct mfu_node *node,
		   unsigned int list, u64 count)
{
	struct mfu_ghosts *ghosts = policy->ghosts;
	u32 *slot = mfu_ghost_slot(ghosts, node->hash);
	struct mfu_ghost *head = &ghosts->all[list];
	u32 length = 0;
	u32 nr;

	for (nr = *slot; nr; nr = ghosts->all[nr].next) {
		length++;
		if (length == MFU_GHOST_SLOT_MAX)
			return;
	}

	nr = mfu_ghost_alloc(ghosts, list);
	ghosts->all[nr] = (struct mfu_ghost){
		.hash = node->hash,
		.fingerprint = mfu_ghost_fingerprint(policy, node),
		.list = list,
		.count = min_t(u64, count, MFU_GHOST_COUNT_MAX),
		.next = *slot,
		.older = head->older,
		.newer = list,
	};
	ghosts->all[head->older].newer = nr;
	head->older = nr;
	*slot = nr;
	ghosts->nr[list]++;
}

/*
 * If a node's key has a ghost, copy the ghost to @found, drop the ghost, and
 * return true.
 */
bool mfu_ghost_take(struct mfu_policy *policy, struct mfu_node *node,
		    struct mfu_ghost *found)
{
	struct mfu_ghosts *ghosts = policy->ghosts;
	const u32 *slot = mfu_ghost_slot(ghosts, node->hash);
	u32 nr;

	for (nr = *slot; nr; nr = ghosts->all[nr].next) {
		*found = ghosts->all[nr];
		if (found->hash == node->hash &&
		    found->fingerprint == mfu_ghost_fingerprint(policy, node)) {
			mfu_ghost_drop(ghosts, nr);
			return true;
		}
	}
	return false;
}
