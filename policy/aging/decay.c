// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * aging=decay: each access is worth 1, and half as much for every period since.
 *
 * All values decay alike, so their order changes only on an access. The score
 * is the time, in periods, at which a value will be or was 1: the time of its
 * last access plus the logarithm of its value then. The floor is the present.
 * A node's count holds that value, which is more precise than its logarithm.
 *
 * Times, values and logarithms have MFU_POINT binary places.
 */
#include <linux/bitops.h>
#include <linux/kernel.h>
#include <linux/math64.h>

#include "../ops.h"
#include "score.h"

#define MFU_POINT	24
#define MFU_ONE		(1ULL << MFU_POINT)

/* The series in mfu_decayed() works with 31 binary places. */
#define MFU_UNIT	(1U << 31)
#define MFU_LN2		1488522236U

/*
 * The base-2 logarithm of @value, which is at least 1. Each squaring gives one
 * more bit.
 */
static u64 mfu_log2(u64 value)
{
	const int top = fls64(value) - 1;
	u64 mantissa = (value << (63 - top)) >> 32;
	u64 log = top - MFU_POINT;
	unsigned int bit;

	for (bit = 0; bit < MFU_POINT; bit++) {
		const u64 square = mantissa * mantissa;
		const unsigned int carry = square >> 63;

		log = 2 * log + carry;
		mantissa = square >> (31 + carry);
	}
	return log;
}

/*
 * What is left of @value after @age periods. A fraction of a period uses the
 * series of e^-x.
 */
static u64 mfu_decayed(u64 value, u64 age)
{
	const u64 x = ((age % MFU_ONE) * MFU_LN2) >> MFU_POINT;
	u32 factor = MFU_UNIT;
	u32 term;

	if (age >= 64 * MFU_ONE)
		return 0;
	for (term = 11; term; term--)
		factor = MFU_UNIT - (u32)((x * factor) >> 31) / term;
	return mul_u64_u32_shr(value >> (age / MFU_ONE), factor, 31);
}

static u64 mfu_decay_value(struct mfu_policy *policy, struct mfu_node *node)
{
	const u64 last_access = mfu_score(policy, node) - mfu_log2(node->count);
	const s64 age = mfu_scores_of(policy)->floor - last_access;

	return mfu_decayed(node->count, max_t(s64, age, 0));
}

static void mfu_decay_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	node->count = MFU_ONE;
	mfu_score_add(policy, node, mfu_scores_of(policy)->floor);
}

/*
 * The rank is the logarithm of the value. Round the value up to a power of two;
 * the score stays exact, so the last access seems earlier by as much as makes
 * up for the rounding.
 */
static void mfu_decay_restore(struct mfu_policy *policy, struct mfu_node *node,
			      u64 count, s64 rank)
{
	const s64 limit = 36 * MFU_ONE;
	unsigned int exponent;
	s64 log;

	if (policy->spec->most) {
		rank = min(rank, limit);
		log = max_t(s64, rank, 0);
	} else {
		rank = max(rank, -limit);
		log = -min_t(s64, rank, 0);
	}
	exponent = (log + MFU_ONE - 1) >> MFU_POINT;
	mfu_score_restore(policy, node, MFU_ONE << exponent, rank);
}

static void mfu_decay_access(struct mfu_policy *policy, struct mfu_node *node)
{
	const u64 now = mfu_scores_of(policy)->floor;

	node->count = mfu_decay_value(policy, node) + MFU_ONE;
	mfu_score_remove(policy, node, false);
	mfu_score_add(policy, node, now + mfu_log2(node->count));
}

static void mfu_decay_advance(struct mfu_policy *policy)
{
	const u64 elapsed = policy->now - policy->period_start;
	const u64 fraction = div_u64(elapsed * MFU_ONE, policy->period);

	mfu_scores_of(policy)->floor = policy->epoch * MFU_ONE + fraction;
}

static u64 mfu_decay_count(struct mfu_policy *policy, struct mfu_node *node)
{
	const u64 value = mfu_decay_value(policy, node);
	const u64 rounded = (value + MFU_ONE / 2) / MFU_ONE;

	return max_t(u64, rounded, 1);
}

const struct mfu_policy_ops mfu_decay_ops = {
	.size = sizeof(struct mfu_scores),
	.node_extra = sizeof(struct mfu_scored),
	.init = mfu_score_init,
	.insert = mfu_decay_insert,
	.restore = mfu_decay_restore,
	.access = mfu_decay_access,
	.replace = mfu_score_replace,
	.remove = mfu_score_remove,
	.next = mfu_score_next,
	.advance = mfu_decay_advance,
	.count = mfu_decay_count,
	.rank = mfu_score_rank,
	.max_count = mfu_score_max_count,
};
