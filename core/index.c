// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The key index; see index.h. */
#include <linux/bitops.h>
#include <linux/bitrev.h>
#include <linux/kernel.h>
#include <linux/sched.h>

#include "index.h"
#include "mfu_host.h"

#define MFU_SLOTS_MAX	(1U << 31)

/* The smallest mask that covers the numbers of @size slots. */
static u32 mfu_index_mask(u32 size)
{
	return U32_MAX >> (32 - fls(size - 1));
}

static unsigned int mfu_index_depth(u32 nr)
{
	return (fls(nr | 1) - 1U) / MFU_FANOUT_BITS;
}

static void mfu_index_set_size(struct mfu_index *index, u32 size)
{
	WRITE_ONCE(index->size, size);
	WRITE_ONCE(index->mask, mfu_index_mask(size));
	WRITE_ONCE(index->shift, mfu_index_depth(size - 1) * MFU_FANOUT_BITS);
}

/*
 * Return the pointer to the page that is @level above the slots, on the path to
 * slot @nr. If a pointer on that path is NULL, return that pointer instead.
 */
static struct mfu_index_page __rcu **mfu_index_link(struct mfu_index *index,
						    u32 nr, unsigned int level)
{
	unsigned int depth = mfu_index_depth(nr);
	struct mfu_index_page __rcu **link = &index->tiers[depth];

	for (; depth > level; depth--) {
		struct mfu_index_page *page = mfu_page_at(link);

		if (unlikely(!page))
			break;
		link = &page->pages[(nr >> depth * MFU_FANOUT_BITS) % MFU_FANOUT];
	}
	return link;
}

static struct hlist_head *mfu_index_at(struct mfu_index *index, u32 nr)
{
	return mfu_index_descend(index, nr, mfu_index_depth(nr) * MFU_FANOUT_BITS);
}

/* The slot that slot @nr was split from. */
static struct hlist_head *mfu_index_parent(struct mfu_index *index, u32 nr)
{
	return mfu_index_at(index, nr & (mfu_index_mask(nr + 1) >> 1));
}

/* Set the size, and move the entries that now hash to @to out of @from. */
static void mfu_index_move(struct mfu_index *index, u32 size,
			   struct hlist_head *from, struct hlist_head *to)
{
	struct hlist_node *next;
	struct mfu_entry *entry;

	raw_write_seqcount_begin(&index->moves);
	mfu_index_set_size(index, size);
	hlist_for_each_entry_safe(entry, next, from, index_link) {
		if (mfu_index_slot(index, entry->node.hash) == to) {
			hlist_del_rcu(&entry->index_link);
			hlist_add_head_rcu(&entry->index_link, to);
		}
	}
	raw_write_seqcount_end(&index->moves);
}

static bool mfu_index_split(struct mfu_index *index)
{
	const u32 nr = index->size;
	const unsigned int depth = mfu_index_depth(nr);

	while (!mfu_index_at(index, nr)) {
		index->needs_page = !index->spare;
		if (index->needs_page)
			return false;
		/* A new root has the old root as its first child. */
		if (!mfu_page_at(&index->tiers[depth]))
			RCU_INIT_POINTER(index->spare->pages[0],
					 mfu_page_at(&index->tiers[depth - 1]));
		rcu_assign_pointer(*mfu_index_link(index, nr, 0), index->spare);
		index->spare = NULL;
	}
	mfu_index_move(index, nr + 1, mfu_index_parent(index, nr),
		       mfu_index_at(index, nr));
	return true;
}

static void mfu_page_free_rcu(struct rcu_head *rcu)
{
	struct mfu_index_page *page = container_of(rcu, typeof(*page), rcu);

	mfu_free(page, sizeof(*page));
}

/*
 * Free the pages whose first slot is @nr. That slot and all higher ones must be
 * unused.
 */
static void mfu_index_prune(struct mfu_index *index, u32 nr)
{
	const unsigned int depth = mfu_index_depth(nr);
	const bool starts_tier = nr == 1U << depth * MFU_FANOUT_BITS;
	unsigned int level;

	for (level = 0; level <= depth; level++) {
		const u64 slots_below = 1ULL << (level + 1) * MFU_FANOUT_BITS;
		struct mfu_index_page __rcu **link;
		struct mfu_index_page *page;

		if (!starts_tier && nr & (slots_below - 1))
			break;
		link = mfu_index_link(index, nr, level);
		page = mfu_page_at(link);
		if (page) {
			RCU_INIT_POINTER(*link, NULL);
			call_rcu(&page->rcu, mfu_page_free_rcu);
		}
	}
}

static bool mfu_index_merge(struct mfu_index *index)
{
	const u32 nr = index->size - 1;
	struct hlist_head *from = mfu_index_at(index, nr);
	struct hlist_head *to = mfu_index_parent(index, nr);

	/*
	 * Leave room for one entry: a put that has checked the slot's length
	 * may be evicting.
	 */
	if (mfu_slot_length(from) + mfu_slot_length(to) >= MFU_SLOT_MAX)
		return false;
	/*
	 * A split that ran out of pages may have left some pages of its path
	 * allocated.
	 */
	mfu_index_prune(index, nr + 1);
	mfu_index_move(index, nr, from, to);
	mfu_index_prune(index, nr);
	index->needs_page = false;
	return true;
}

/* Set up an index that is zeroed. */
void mfu_index_init(struct mfu_index *index)
{
	mfu_index_set_size(index, MFU_FANOUT);
	RCU_INIT_POINTER(index->tiers[0], &index->first);
	seqcount_init(&index->moves);
}

/* Free the pages of an index that holds no entry. Context: may sleep. */
void mfu_index_destroy(struct mfu_index *index)
{
	u32 nr;

	for (nr = round_down(index->size, MFU_FANOUT); nr; nr -= MFU_FANOUT) {
		mfu_index_prune(index, nr);
		cond_resched();
	}
	mfu_free(index->spare, sizeof(*index->spare));
}

/* Split or merge a few slots, towards the right size for @entries. */
void mfu_index_fit_slow(struct mfu_index *index, u64 entries)
{
	unsigned int step;

	for (step = 0; step < MFU_SPARSE; step++) {
		const u32 size = index->size;
		bool changed = false;

		if (entries > size && size < MFU_SLOTS_MAX)
			changed = mfu_index_split(index);
		else if (entries * MFU_SPARSE < size && size > MFU_FANOUT)
			changed = mfu_index_merge(index);
		if (!changed)
			break;
	}
}

/*
 * Iterate over the slots in an order that is stable across resizing. @position
 * starts at 0, must be below MFU_WALK_END, and is advanced past the slot.
 *
 * An entry's position is its hash with the bits reversed. A slot holds one
 * contiguous range of positions, which a split cuts in two and a merge joins.
 *
 * Return: the slot that holds @position. After a merge, the slot can also hold
 * earlier entries.
 */
struct hlist_head *mfu_index_walk(struct mfu_index *index, u64 *position)
{
	const u32 hash = bitrev32((u32)*position);
	u32 mask = mfu_index_mask(index->size);
	const u32 top_bit = mask ^ (mask >> 1);

	/* A slot that is not split yet also holds the hashes of its twin. */
	if (((hash & mask) | top_bit) >= index->size)
		mask >>= 1;
	*position = (*position | bitrev32(~mask)) + 1;
	return mfu_index_slot(index, hash);
}
