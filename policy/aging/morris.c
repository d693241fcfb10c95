// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * counter=log: mfu and lfu with a Morris counter, which bounds the number of
 * buckets.
 *
 * A count keeps only its top five bits, like a floating-point number. It takes
 * a step of 2^n once in 2^n accesses, so it is right on average. That leaves
 * 255 possible counts, up to MFU_MORRIS_MAX. Half of any such count is also one
 * of them, so halve.c can age these counts.
 */
#include <linux/bitops.h>
#include <linux/kernel.h>

#include "../buckets.h"
#include "mfu_mix.h"
#include "../ops.h"

#define MFU_MORRIS_MAX	(31 << 14)

/* The distance from @count to the next possible count. */
static u64 mfu_morris_step(u64 count)
{
	return 1ULL << max(fls64(count) - 5, 0);
}

/* A saved count may be exact, so round it down to a possible count. */
void mfu_morris_restore(struct mfu_policy *policy, struct mfu_node *node,
			u64 count, s64 rank)
{
	count &= ~(mfu_morris_step(count) - 1);
	count = min_t(u64, count, MFU_MORRIS_MAX);
	mfu_buckets_restore(policy, node, count, rank);
}

void mfu_morris_access(struct mfu_policy *policy, struct mfu_node *node)
{
	const u64 count = node->bucket->count;
	u64 step = 0;

	if (count != MFU_MORRIS_MAX) {
		step = mfu_morris_step(count);
		policy->random++;
		/* Take the step with a probability of 1 / step. */
		if (mfu_mix(policy->random) & (step - 1))
			step = 0;
	}
	mfu_buckets_move(policy, node, step);
}

const struct mfu_policy_ops mfu_morris_ops = {
	.size = sizeof(struct mfu_buckets),
	.pool_need = 1,
	.init = mfu_buckets_init,
	.insert = mfu_buckets_insert,
	.restore = mfu_morris_restore,
	.access = mfu_morris_access,
	.replace = mfu_buckets_replace,
	.remove = mfu_buckets_remove,
	.next = mfu_buckets_next,
	.count = mfu_buckets_count,
	.rank = mfu_buckets_rank,
	.max_count = mfu_buckets_max_count,
};
