// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * mfu:counter=sketch. A Count-Min sketch counts keys across evictions, and a
 * Space-Saving summary holds the k heaviest. The victim is the resident one of
 * those with the highest estimate; if none is resident, it is the entry that
 * dropped out of the summary longest ago. Operations are O(k).
 */
#include <linux/errno.h>
#include <linux/kernel.h>

#include "mfu_host.h"
#include "ops.h"
#include "heavy.h"

#define mfu_for_each_slot(slot, top) \
	for ((slot) = (top)->slots; (slot) < (top)->slots + (top)->policy.spec->k; (slot)++)

static struct mfu_top_slot *mfu_slot_of(const struct mfu_top *top, const struct mfu_node *node)
{
	return node->count ? &top->slots[node->count - 1] : NULL;
}

static int mfu_top_init(struct mfu_policy *policy, u32 sample)
{
	struct mfu_top *top = mfu_top_of(policy);
	const size_t size = policy->spec->k * sizeof(*top->slots);

	INIT_LIST_HEAD(&top->others);
	top->slots = mfu_zalloc(size);
	if (!top->slots || mfu_sketch_init(&top->sketch, 4, sample / 5, 32))
		return -ENOMEM;
	policy->bytes += size + mfu_sketch_bytes(&top->sketch);
	return 0;
}

static void mfu_top_destroy(struct mfu_policy *policy)
{
	const struct mfu_top *top = mfu_top_of(policy);

	mfu_sketch_destroy(&top->sketch);
	mfu_free(top->slots, policy->spec->k * sizeof(*top->slots));
}

static void mfu_top_demote(struct mfu_top *top, struct mfu_node *node)
{
	node->count = 0;
	list_add_tail(&node->link, &top->others);
}

/* The key's slot, or else the one with the lowest tally, which it takes over. */
static struct mfu_top_slot *mfu_top_find(const struct mfu_top *top, u32 hash)
{
	struct mfu_top_slot *slot, *lowest = top->slots;

	mfu_for_each_slot(slot, top) {
		if (slot->hash == hash && slot->tally)
			return slot;
		if (slot->tally < lowest->tally)
			lowest = slot;
	}
	return lowest;
}

static void mfu_top_assign(struct mfu_top *top, struct mfu_top_slot *slot, struct mfu_node *node,
			 u64 accesses, u64 estimate)
{
	if (slot->node)
		mfu_top_demote(top, slot->node);
	slot->tally += accesses;
	slot->node = node;
	slot->hash = node->hash;
	slot->estimate = min_t(u64, estimate, U32_MAX);
	node->count = slot - top->slots + 1;
}

static void mfu_top_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_top *top = mfu_top_of(policy);

	mfu_top_assign(top, mfu_top_find(top, node->hash), node, 1,
		     mfu_sketch_add(&top->sketch, policy->epoch, node->hash, 1) + 1ULL);
}

static void mfu_top_restore(struct mfu_policy *policy, struct mfu_node *node, u64 count, s64 rank)
{
	struct mfu_top *top = mfu_top_of(policy);
	struct mfu_top_slot *slot = mfu_top_find(top, node->hash);

	mfu_sketch_add(&top->sketch, policy->epoch, node->hash, count);
	if (rank > 0 && !slot->tally)
		mfu_top_assign(top, slot, node, count, rank);
	else
		mfu_top_demote(top, node);
}

static void mfu_top_remove(struct mfu_policy *policy, struct mfu_node *node, bool evicted)
{
	struct mfu_top_slot *slot = mfu_slot_of(mfu_top_of(policy), node);

	if (slot)
		slot->node = NULL;
	else
		list_del(&node->link);
}

static void mfu_top_access(struct mfu_policy *policy, struct mfu_node *node)
{
	mfu_top_remove(policy, node, false);
	mfu_top_insert(policy, node);
}

static void mfu_top_replace(struct mfu_policy *policy, struct mfu_node *old, struct mfu_node *node)
{
	struct mfu_top_slot *slot = mfu_slot_of(mfu_top_of(policy), old);

	node->count = old->count;
	if (slot)
		slot->node = node;
	else
		list_replace(&old->link, &node->link);
}

static bool mfu_slot_before(const struct mfu_top_slot *a, const struct mfu_top_slot *b)
{
	return a->estimate != b->estimate ? a->estimate > b->estimate : a < b;
}

static struct mfu_node *mfu_top_next(struct mfu_policy *policy, struct mfu_node *node)
{
	const struct mfu_top *top = mfu_top_of(policy);
	const struct mfu_top_slot *after = node ? mfu_slot_of(top, node) : NULL, *best = NULL, *slot;

	if (node && !after)
		return mfu_node_after(node, &top->others);
	mfu_for_each_slot(slot, top)
		if (slot->node && (!after || mfu_slot_before(after, slot)) &&
		    (!best || mfu_slot_before(slot, best)))
			best = slot;
	return best ? best->node : mfu_node_after(NULL, &top->others);
}

static void mfu_top_advance(struct mfu_policy *policy)
{
	struct mfu_top *top = mfu_top_of(policy);
	const unsigned int shift = min_t(u64, policy->epoch - top->epoch, 63);
	struct mfu_top_slot *slot;

	if (!shift)
		return;
	top->epoch = policy->epoch;
	mfu_for_each_slot(slot, top) {
		slot->tally >>= shift;
		slot->estimate = (u64)slot->estimate >> shift ?: 1;
	}
}

static u64 mfu_top_count(struct mfu_policy *policy, struct mfu_node *node)
{
	return mfu_sketch_estimate(&mfu_top_of(policy)->sketch, policy->epoch, node->hash) ?: 1;
}

static s64 mfu_top_rank(struct mfu_policy *policy, struct mfu_node *node)
{
	const struct mfu_top_slot *slot = mfu_slot_of(mfu_top_of(policy), node);

	return slot ? slot->estimate : 0;
}

static u64 mfu_top_max_count(struct mfu_policy *policy)
{
	struct mfu_node *victim = mfu_top_next(policy, NULL);

	return victim ? mfu_top_count(policy, victim) : 0;
}

const struct mfu_policy_ops mfu_top_ops = {
	.size = sizeof(struct mfu_top),
	.init = mfu_top_init,
	.destroy = mfu_top_destroy,
	.insert = mfu_top_insert,
	.restore = mfu_top_restore,
	.access = mfu_top_access,
	.replace = mfu_top_replace,
	.remove = mfu_top_remove,
	.next = mfu_top_next,
	.advance = mfu_top_advance,
	.count = mfu_top_count,
	.rank = mfu_top_rank,
	.max_count = mfu_top_max_count,
};
