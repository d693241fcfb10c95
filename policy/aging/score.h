/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Nodes in a tree by score, for the kinds of aging under which an access can
 * move a node any distance. That costs O(log n).
 *
 * Scores only ever rise, as does the floor that they are measured from. They
 * are compared by their difference, so that they may wrap.
 */
#ifndef MFU_SCORE_H
#define MFU_SCORE_H

#include <linux/rbtree.h>

#include "mfu_policy.h"

/**
 * struct mfu_scored - what lies in front of each node
 * @link: in the tree
 * @key: the score, negated under mfu, so that the lowest leaves first
 */
struct mfu_scored {
	struct rb_node link;
	u64 key;
} __aligned(8);

/**
 * struct mfu_scores - the state of a policy that orders its nodes by score
 * @policy: the common part
 * @tree: the nodes, in eviction order
 * @floor: the score that ranks are measured from
 * @peak: the highest score that any node has had
 */
struct mfu_scores {
	struct mfu_policy policy;
	struct rb_root_cached tree;
	u64 floor;
	u64 peak;
};

static inline struct mfu_scores *mfu_scores_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_scores, policy);
}

static inline struct mfu_scored *mfu_scored_of(struct mfu_node *node)
{
	return (struct mfu_scored *)node - 1;
}

/* Convert a score to its key in the tree. The conversion is its own inverse. */
static inline u64 mfu_score_key(const struct mfu_policy *policy, u64 score)
{
	return policy->spec->most ? -score : score;
}

static inline u64 mfu_score(const struct mfu_policy *policy,
			    struct mfu_node *node)
{
	return mfu_score_key(policy, mfu_scored_of(node)->key);
}

int mfu_score_init(struct mfu_policy *policy, u32 accesses);
void mfu_score_add(struct mfu_policy *policy, struct mfu_node *node, u64 score);
void mfu_score_restore(struct mfu_policy *policy, struct mfu_node *node,
		       u64 count, s64 rank);
void mfu_score_replace(struct mfu_policy *policy, struct mfu_node *old,
		       struct mfu_node *node);
void mfu_score_remove(struct mfu_policy *policy, struct mfu_node *node,
		      bool evicted);
struct mfu_node *mfu_score_next(struct mfu_policy *policy,
				struct mfu_node *node);
s64 mfu_score_rank(struct mfu_policy *policy, struct mfu_node *node);
u64 mfu_score_max_count(struct mfu_policy *policy);

#endif
