// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * mfu:counter=sketch. A Count-Min sketch counts keys across evictions, and a
 * Space-Saving summary holds the k heaviest keys. The victim is the cached key
 * in the summary that has the highest estimate. If no key in the summary is
 * cached, the victim is the entry that dropped out of the summary longest ago.
 * Operations are O(k).
 */
#include <linux/errno.h>
#include <linux/kernel.h>

#include "heavy.h"
#include "mfu_host.h"
#include "../ops.h"

#define mfu_for_each_slot(slot, heavy) \
	for ((slot) = (heavy)->slots; \
	     (slot) < (heavy)->slots + (heavy)->policy.spec->k; (slot)++)

/* Return a node's slot, or NULL if the node is not in the summary. */
static struct mfu_heavy_slot *mfu_slot_of(const struct mfu_heavy *heavy,
					  const struct mfu_node *node)
{
	if (!node->count)
		return NULL;
	return &heavy->slots[node->count - 1];
}

static int mfu_heavy_init(struct mfu_policy *policy, u32 accesses)
{
	struct mfu_heavy *heavy = mfu_heavy_of(policy);
	const size_t size = policy->spec->k * sizeof(*heavy->slots);
	int err;

	INIT_LIST_HEAD(&heavy->others);
	heavy->slots = mfu_zalloc(size);
	if (!heavy->slots)
		return -ENOMEM;
	err = mfu_sketch_init(&heavy->sketch, 4, accesses / 5, 32);
	if (err)
		return err;
	policy->bytes += size + mfu_sketch_bytes(&heavy->sketch);
	return 0;
}

static void mfu_heavy_destroy(struct mfu_policy *policy)
{
	const struct mfu_heavy *heavy = mfu_heavy_of(policy);

	mfu_sketch_destroy(&heavy->sketch);
	mfu_free(heavy->slots, policy->spec->k * sizeof(*heavy->slots));
}

static void mfu_heavy_add_to_others(struct mfu_heavy *heavy,
				    struct mfu_node *node)
{
	node->count = 0;
	list_add_tail(&node->link, &heavy->others);
}

/*
 * Return the key's slot, or else the slot with the lowest tally, for the key to
 * take over.
 */
static struct mfu_heavy_slot *mfu_heavy_find(const struct mfu_heavy *heavy,
					     u32 hash)
{
	struct mfu_heavy_slot *lowest = heavy->slots;
	struct mfu_heavy_slot *slot;

	mfu_for_each_slot(slot, heavy) {
		if (slot->hash == hash && slot->tally)
			return slot;
		if (slot->tally < lowest->tally)
			lowest = slot;
	}
	return lowest;
}

/* Give @slot to @node. The node that had the slot leaves the summary. */
static void mfu_heavy_assign(struct mfu_heavy *heavy,
			     struct mfu_heavy_slot *slot, struct mfu_node *node,
			     u64 accesses, u64 estimate)
{
	if (slot->node)
		mfu_heavy_add_to_others(heavy, slot->node);
	slot->tally += accesses;
	slot->node = node;
	slot->hash = node->hash;
	slot->estimate = min_t(u64, estimate, U32_MAX);
	node->count = slot - heavy->slots + 1;
}

static void mfu_heavy_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_heavy *heavy = mfu_heavy_of(policy);
	struct mfu_heavy_slot *slot = mfu_heavy_find(heavy, node->hash);
	u64 estimate;

	estimate = mfu_sketch_add(&heavy->sketch, policy->epoch, node->hash, 1);
	mfu_heavy_assign(heavy, slot, node, 1, estimate + 1);
}

static void mfu_heavy_restore(struct mfu_policy *policy, struct mfu_node *node,
			      u64 count, s64 rank)
{
	struct mfu_heavy *heavy = mfu_heavy_of(policy);
	struct mfu_heavy_slot *slot = mfu_heavy_find(heavy, node->hash);

	mfu_sketch_add(&heavy->sketch, policy->epoch, node->hash, count);
	if (rank > 0 && !slot->tally)
		mfu_heavy_assign(heavy, slot, node, count, rank);
	else
		mfu_heavy_add_to_others(heavy, node);
}

static void mfu_heavy_remove(struct mfu_policy *policy, struct mfu_node *node,
			     bool evicted)
{
	struct mfu_heavy_slot *slot = mfu_slot_of(mfu_heavy_of(policy), node);

	if (slot)
		slot->node = NULL;
	else
		list_del(&node->link);
}

static void mfu_heavy_access(struct mfu_policy *policy, struct mfu_node *node)
{
	mfu_heavy_remove(policy, node, false);
	mfu_heavy_insert(policy, node);
}

static void mfu_heavy_replace(struct mfu_policy *policy, struct mfu_node *old,
			      struct mfu_node *node)
{
	struct mfu_heavy_slot *slot = mfu_slot_of(mfu_heavy_of(policy), old);

	node->count = old->count;
	if (slot)
		slot->node = node;
	else
		list_replace(&old->link, &node->link);
}

/* Whether the node of slot @a is evicted before the node of slot @b. */
static bool mfu_slot_before(const struct mfu_heavy_slot *a,
			    const struct mfu_heavy_slot *b)
{
	if (a->estimate != b->estimate)
		return a->estimate > b->estimate;
	return a < b;
}

static struct mfu_node *mfu_heavy_next(struct mfu_policy *policy,
				       struct mfu_node *node)
{
	const struct mfu_heavy *heavy = mfu_heavy_of(policy);
	const struct mfu_heavy_slot *after = NULL;
	const struct mfu_heavy_slot *best = NULL;
	const struct mfu_heavy_slot *slot;

	if (node) {
		after = mfu_slot_of(heavy, node);
		if (!after)
			return mfu_node_after(node, &heavy->others);
	}

	mfu_for_each_slot(slot, heavy) {
		if (!slot->node)
			continue;
		if (after && !mfu_slot_before(after, slot))
			continue;
		if (!best || mfu_slot_before(slot, best))
			best = slot;
	}
	if (best)
		return best->node;
	return mfu_node_after(NULL, &heavy->others);
}

static void mfu_heavy_advance(struct mfu_policy *policy)
{
	struct mfu_heavy *heavy = mfu_heavy_of(policy);
	const unsigned int shift = min_t(u64, policy->epoch - heavy->epoch, 63);
	struct mfu_heavy_slot *slot;

	if (!shift)
		return;
	heavy->epoch = policy->epoch;
	mfu_for_each_slot(slot, heavy) {
		slot->tally >>= shift;
		slot->estimate = max_t(u64, (u64)slot->estimate >> shift, 1);
	}
}

static u64 mfu_heavy_count(struct mfu_policy *policy, struct mfu_node *node)
{
	const struct mfu_sketch *sketch = &mfu_heavy_of(policy)->sketch;
	u32 estimate = mfu_sketch_estimate(sketch, policy->epoch, node->hash);

	return max(estimate, 1U);
}

static s64 mfu_heavy_rank(struct mfu_policy *policy, struct mfu_node *node)
{
	const struct mfu_heavy *heavy = mfu_heavy_of(policy);
	const struct mfu_heavy_slot *slot = mfu_slot_of(heavy, node);

	if (!slot)
		return 0;
	return slot->estimate;
}

static u64 mfu_heavy_max_count(struct mfu_policy *policy)
{
	struct mfu_node *victim = mfu_heavy_next(policy, NULL);

	if (!victim)
		return 0;
	return mfu_heavy_count(policy, victim);
}

const struct mfu_policy_ops mfu_heavy_ops = {
	.size = sizeof(struct mfu_heavy),
	.init = mfu_heavy_init,
	.destroy = mfu_heavy_destroy,
	.insert = mfu_heavy_insert,
	.restore = mfu_heavy_restore,
	.access = mfu_heavy_access,
	.replace = mfu_heavy_replace,
	.remove = mfu_heavy_remove,
	.next = mfu_heavy_next,
	.advance = mfu_heavy_advance,
	.count = mfu_heavy_count,
	.rank = mfu_heavy_rank,
	.max_count = mfu_heavy_max_count,
};
