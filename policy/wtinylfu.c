// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * W-TinyLFU: every newcomer gets into a small LRU window. The entry that it
 * pushes out of there must beat the main cache's victim at the gate. The main
 * cache is a segmented LRU, in which a hit moves an entry from probation to
 * protection.
 *
 * The segments are shares of the entries held, so they need to know nothing of
 * capacities, byte limits or shards.
 */
#include <linux/kernel.h>

#include "ops.h"
#include "recency.h"

/* In the order that they give entries up when no newcomer asks. */
enum { MFU_PROBATION, MFU_WINDOW, MFU_PROTECTED, MFU_SEGMENTS };

/* A node's segment is kept above its count. */
#define MFU_SEGMENT_SHIFT	56

struct mfu_wtinylfu {
	struct mfu_policy policy;
	struct list_head nodes[MFU_SEGMENTS];
	unsigned long nr[MFU_SEGMENTS];
};

static struct mfu_wtinylfu *mfu_wtinylfu_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_wtinylfu, policy);
}

static unsigned int mfu_segment_of(const struct mfu_node *node)
{
	return node->count >> MFU_SEGMENT_SHIFT;
}

static u64 mfu_wtinylfu_count(struct mfu_policy *policy, struct mfu_node *node)
{
	return node->count & ((1ULL << MFU_SEGMENT_SHIFT) - 1);
}

static void mfu_segment_add(struct mfu_wtinylfu *w, struct mfu_node *node, unsigned int segment)
{
	node->count = mfu_wtinylfu_count(&w->policy, node) | (u64)segment << MFU_SEGMENT_SHIFT;
	list_add_tail(&node->link, &w->nodes[segment]);
	w->nr[segment]++;
}

static void mfu_wtinylfu_remove(struct mfu_policy *policy, struct mfu_node *node, bool evicted)
{
	list_del(&node->link);
	mfu_wtinylfu_of(policy)->nr[mfu_segment_of(node)]--;
}

static unsigned long mfu_main_size(const struct mfu_wtinylfu *w)
{
	return w->nr[MFU_PROBATION] + w->nr[MFU_PROTECTED];
}

static unsigned long mfu_window_share(const struct mfu_wtinylfu *w)
{
	return 1 + mfu_main_size(w) / 100;
}

/* Two at a time, so that a segment catches up with a share that has shrunk. */
static void mfu_segment_trim(struct mfu_wtinylfu *w, unsigned int segment, unsigned long share)
{
	unsigned int step;

	for (step = 0; step < 2 && w->nr[segment] > share; step++) {
		struct mfu_node *oldest = mfu_node_after(NULL, &w->nodes[segment]);

		mfu_wtinylfu_remove(&w->policy, oldest, false);
		mfu_segment_add(w, oldest, MFU_PROBATION);
	}
}

static int mfu_wtinylfu_init(struct mfu_policy *policy, u32 sample)
{
	unsigned int segment;

	for (segment = 0; segment < MFU_SEGMENTS; segment++)
		INIT_LIST_HEAD(&mfu_wtinylfu_of(policy)->nodes[segment]);
	return 0;
}

static void mfu_wtinylfu_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_wtinylfu *w = mfu_wtinylfu_of(policy);

	node->count = 1;
	mfu_segment_add(w, node, MFU_WINDOW);
	mfu_segment_trim(w, MFU_WINDOW, mfu_window_share(w));
}

static void mfu_wtinylfu_restore(struct mfu_policy *policy, struct mfu_node *node, u64 count,
				 s64 rank)
{
	node->count = count;
	mfu_segment_add(mfu_wtinylfu_of(policy), node,
			rank <= 0 && rank > -MFU_SEGMENTS ? -rank : MFU_PROBATION);
}

static void mfu_wtinylfu_touch(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_wtinylfu *w = mfu_wtinylfu_of(policy);

	node->count++;
	mfu_wtinylfu_remove(policy, node, false);
	mfu_segment_add(w, node, mfu_segment_of(node) == MFU_WINDOW ? MFU_WINDOW : MFU_PROTECTED);
	mfu_segment_trim(w, MFU_PROTECTED, mfu_main_size(w) - mfu_main_size(w) / 5);
}

static struct mfu_node *mfu_wtinylfu_next(struct mfu_policy *policy, struct mfu_node *node)
{
	unsigned int segment = node ? mfu_segment_of(node) : 0;

	do {
		node = mfu_node_after(node, &mfu_wtinylfu_of(policy)->nodes[segment]);
	} while (!node && ++segment < MFU_SEGMENTS);
	return node;
}

static struct mfu_node *mfu_wtinylfu_displace(struct mfu_policy *policy)
{
	struct mfu_wtinylfu *w = mfu_wtinylfu_of(policy);
	struct mfu_node *candidate = mfu_node_after(NULL, &w->nodes[MFU_WINDOW]);
	struct mfu_node *victim = mfu_node_after(NULL, &w->nodes[MFU_PROBATION]) ?:
				  mfu_node_after(NULL, &w->nodes[MFU_PROTECTED]);

	if (!victim)
		return candidate;
	/* While the window has room for the newcomer, no one is pushed out of it. */
	if (w->nr[MFU_WINDOW] < mfu_window_share(w))
		return victim;
	if (mfu_policy_admits(policy, candidate->hash, 0, victim))
		return victim;
	/* One strong entry at the head would otherwise keep every candidate out. */
	mfu_wtinylfu_remove(policy, victim, false);
	mfu_segment_add(w, victim, mfu_segment_of(victim));
	policy->aged++;
	return candidate;
}

static s64 mfu_wtinylfu_rank(struct mfu_policy *policy, struct mfu_node *node)
{
	return -(s64)mfu_segment_of(node);
}

const struct mfu_policy_ops mfu_wtinylfu_ops = {
	.size = sizeof(struct mfu_wtinylfu),
	.init = mfu_wtinylfu_init,
	.insert = mfu_wtinylfu_insert,
	.restore = mfu_wtinylfu_restore,
	.touch = mfu_wtinylfu_touch,
	.replace = mfu_node_replace,
	.remove = mfu_wtinylfu_remove,
	.next = mfu_wtinylfu_next,
	.displace = mfu_wtinylfu_displace,
	.count = mfu_wtinylfu_count,
	.rank = mfu_wtinylfu_rank,
};
