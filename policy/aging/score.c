// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The tree of scores; see score.h. Most functions here are operations of
 * &struct mfu_policy_ops.
 */
#include <linux/kernel.h>

#include "score.h"

static struct mfu_node *mfu_node_at(struct rb_node *link)
{
	if (!link)
		return NULL;
	return (struct mfu_node *)(rb_entry(link, struct mfu_scored, link) + 1);
}

static s64 mfu_key_diff(const struct rb_node *a, const struct rb_node *b)
{
	return rb_entry(a, struct mfu_scored, link)->key -
	       rb_entry(b, struct mfu_scored, link)->key;
}

static bool mfu_key_less(struct rb_node *node, const struct rb_node *other)
{
	return mfu_key_diff(node, other) < 0;
}

static bool mfu_key_less_or_equal(struct rb_node *node,
				  const struct rb_node *other)
{
	return mfu_key_diff(node, other) <= 0;
}

int mfu_score_init(struct mfu_policy *policy, u32 accesses)
{
	mfu_scores_of(policy)->tree = RB_ROOT_CACHED;
	return 0;
}

/*
 * Put a node into the tree, @ahead of the nodes with the same key or behind
 * them.
 */
static void mfu_score_link(struct mfu_policy *policy, struct mfu_node *node,
			   u64 key, bool ahead)
{
	struct mfu_scores *scores = mfu_scores_of(policy);
	struct rb_node *link = &mfu_scored_of(node)->link;
	u64 score;

	mfu_scored_of(node)->key = key;
	if (ahead)
		rb_add_cached(link, &scores->tree, mfu_key_less_or_equal);
	else
		rb_add_cached(link, &scores->tree, mfu_key_less);

	score = mfu_score(policy, node);
	if ((s64)(score - scores->peak) > 0)
		scores->peak = score;
}

/* Put a node into the tree, as the newest of those with its score. */
void mfu_score_add(struct mfu_policy *policy, struct mfu_node *node, u64 score)
{
	const u64 key = mfu_score_key(policy, score);

	mfu_score_link(policy, node, key, policy->spec->newest);
}

void mfu_score_restore(struct mfu_policy *policy, struct mfu_node *node,
		       u64 count, s64 rank)
{
	const u64 floor = mfu_scores_of(policy)->floor;
	/*
	 * Large enough for any real rank, and too small to make the floor wrap.
	 */
	const s64 limit = 1LL << 40;

	rank = min(rank, limit);
	rank = max(rank, -limit);
	node->count = count;
	mfu_score_link(policy, node, mfu_score_key(policy, floor) - rank,
		       false);
}

void mfu_score_replace(struct mfu_policy *policy, struct mfu_node *old,
		       struct mfu_node *node)
{
	node->count = old->count;
	mfu_scored_of(node)->key = mfu_scored_of(old)->key;
	rb_replace_node_cached(&mfu_scored_of(old)->link,
			       &mfu_scored_of(node)->link,
			       &mfu_scores_of(policy)->tree);
}

void mfu_score_remove(struct mfu_policy *policy, struct mfu_node *node,
		      bool evicted)
{
	struct mfu_scores *scores = mfu_scores_of(policy);

	rb_erase_cached(&mfu_scored_of(node)->link, &scores->tree);
}

struct mfu_node *mfu_score_next(struct mfu_policy *policy,
				struct mfu_node *node)
{
	const struct mfu_scores *scores = mfu_scores_of(policy);

	if (!node)
		return mfu_node_at(rb_first_cached(&scores->tree));
	return mfu_node_at(rb_next(&mfu_scored_of(node)->link));
}

/*
 * The rank is measured from the floor, so that it is comparable between shards
 * and caches.
 */
s64 mfu_score_rank(struct mfu_policy *policy, struct mfu_node *node)
{
	const u64 floor = mfu_scores_of(policy)->floor;
	const u64 height = mfu_score(policy, node) - floor;

	if (policy->spec->most)
		return height;
	return -height;
}

/* The count of the node with the highest score. */
u64 mfu_score_max_count(struct mfu_policy *policy)
{
	const struct rb_root_cached *tree = &mfu_scores_of(policy)->tree;
	struct mfu_node *highest;

	if (policy->spec->most)
		highest = mfu_node_at(rb_first_cached(tree));
	else
		highest = mfu_node_at(rb_last(&tree->rb_root));
	if (!highest)
		return 0;
	return policy->ops->count(policy, highest);
}
