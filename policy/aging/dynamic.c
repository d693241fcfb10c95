// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * aging=dynamic: at each access an entry scores its count plus a floor, and the
 * floor rises past the scores of entries that are left alone.
 *
 * Under lfu the floor rises to the score of each victim, which is LFU-DA
 * (Arlitt and others, 2000). Under mfu the victim has the highest score, and
 * doing the same would be MRU; so there the floor rises to the highest score
 * once a period.
 */
#include <linux/kernel.h>

#include "../nodes.h"
#include "../ops.h"
#include "score.h"

struct mfu_dynamic {
	struct mfu_scores scores;
	u64 epoch;	/* the period of the last call to advance */
};

static struct mfu_dynamic *mfu_dynamic_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_dynamic, scores.policy);
}

static void mfu_dynamic_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	node->count = 1;
	mfu_score_add(policy, node, mfu_scores_of(policy)->floor + 1);
}

/*
 * Each period can raise the floor by the highest count. Limit a restored count,
 * so that the floor takes at least 2^31 periods to wrap.
 */
static void mfu_dynamic_restore(struct mfu_policy *policy,
				struct mfu_node *node, u64 count, s64 rank)
{
	mfu_score_restore(policy, node, min_t(u64, count, U32_MAX), rank);
}

static void mfu_dynamic_access(struct mfu_policy *policy, struct mfu_node *node)
{
	mfu_score_remove(policy, node, false);
	node->count++;
	mfu_score_add(policy, node, mfu_scores_of(policy)->floor + node->count);
}

static void mfu_dynamic_remove(struct mfu_policy *policy, struct mfu_node *node,
			       bool evicted)
{
	if (evicted && !policy->spec->most && mfu_score_rank(policy, node) < 0)
		mfu_scores_of(policy)->floor = mfu_score(policy, node);
	mfu_score_remove(policy, node, evicted);
}

static void mfu_dynamic_advance(struct mfu_policy *policy)
{
	struct mfu_dynamic *dynamic = mfu_dynamic_of(policy);

	if (policy->spec->most && dynamic->epoch != policy->epoch)
		dynamic->scores.floor = dynamic->scores.peak;
	dynamic->epoch = policy->epoch;
}

const struct mfu_policy_ops mfu_dynamic_ops = {
	.size = sizeof(struct mfu_dynamic),
	.node_extra = sizeof(struct mfu_scored),
	.init = mfu_score_init,
	.insert = mfu_dynamic_insert,
	.restore = mfu_dynamic_restore,
	.access = mfu_dynamic_access,
	.replace = mfu_score_replace,
	.remove = mfu_dynamic_remove,
	.next = mfu_score_next,
	.advance = mfu_dynamic_advance,
	.count = mfu_node_count,
	.rank = mfu_score_rank,
	.max_count = mfu_score_max_count,
};
