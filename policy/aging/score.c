// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The tree of scores; see score.h. Most functions here are operations of &struct mfu_policy_ops. */
#include <linux/kernel.h>

#include "score.h"

static struct mfu_node *mfu_node_at(struct rb_node *link)
{
	return link ? (struct mfu_node *)(rb_entry(link, struct mfu_scored, link) + 1) : NULL;
}

static s64 mfu_key_gap(const struct rb_node *a, const struct rb_node *b)
{
	return rb_entry(a, struct mfu_scored, link)->key - rb_entry(b, struct mfu_scored, link)->key;
}

static bool mfu_behind_equals(struct rb_node *node, const struct rb_node *other)
{
	return mfu_key_gap(node, other) < 0;
}

static bool mfu_ahead_of_equals(struct rb_node *node, const struct rb_node *other)
{
	return mfu_key_gap(node, other) <= 0;
}

int mfu_score_init(struct mfu_policy *policy, u32 accesses)
{
	mfu_scores_of(policy)->tree = RB_ROOT_CACHED;
	return 0;
}

static void mfu_score_link(struct mfu_policy *policy, struct mfu_node *node, u64 key, bool ahead)
{
	struct mfu_scores *scores = mfu_scores_of(policy);

	mfu_scored_of(node)->key = key;
	rb_add_cached(&mfu_scored_of(node)->link, &scores->tree,
		      ahead ? mfu_ahead_of_equals : mfu_behind_equals);
	if ((s64)(mfu_score(policy, node) - scores->peak) > 0)
		scores->peak = mfu_score(policy, node);
}

/* Put a node into the tree, as the newest of those with its score. */
void mfu_score_add(struct mfu_policy *policy, struct mfu_node *node, u64 score)
{
	mfu_score_link(policy, node, policy->spec->most ? -score : score, policy->spec->newest);
}

void mfu_score_restore(struct mfu_policy *policy, struct mfu_node *node, u64 count, s64 rank)
{
	const struct mfu_scores *scores = mfu_scores_of(policy);
	/* Far enough for any real rank, and too small to make the floor wrap. */
	const s64 limit = 1LL << 40;

	rank = max(-limit, min(rank, limit));
	node->count = count;
	mfu_score_link(policy, node, (policy->spec->most ? -scores->floor : scores->floor) - rank,
		       false);
}

void mfu_score_replace(struct mfu_policy *policy, struct mfu_node *old, struct mfu_node *node)
{
	node->count = old->count;
	mfu_scored_of(node)->key = mfu_scored_of(old)->key;
	rb_replace_node_cached(&mfu_scored_of(old)->link, &mfu_scored_of(node)->link,
			       &mfu_scores_of(policy)->tree);
}

void mfu_score_remove(struct mfu_policy *policy, struct mfu_node *node, bool evicted)
{
	rb_erase_cached(&mfu_scored_of(node)->link, &mfu_scores_of(policy)->tree);
}

struct mfu_node *mfu_score_next(struct mfu_policy *policy, struct mfu_node *node)
{
	return mfu_node_at(node ? rb_next(&mfu_scored_of(node)->link) :
			   rb_first_cached(&mfu_scores_of(policy)->tree));
}

/* The rank is measured from the floor, so that it is comparable between shards and caches. */
s64 mfu_score_rank(struct mfu_policy *policy, struct mfu_node *node)
{
	const u64 height = mfu_score(policy, node) - mfu_scores_of(policy)->floor;

	return policy->spec->most ? height : -height;
}

/* The count of the node with the highest score. */
u64 mfu_score_max_count(struct mfu_policy *policy)
{
	const struct rb_root_cached *tree = &mfu_scores_of(policy)->tree;
	struct mfu_node *highest = mfu_node_at(policy->spec->most ? rb_first_cached(tree) :
					   rb_last(&tree->rb_root));

	return highest ? policy->ops->count(policy, highest) : 0;
}
