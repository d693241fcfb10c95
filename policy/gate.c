// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * TinyLFU: how often a key was used lately, whether it is resident or not. Its
 * first access in a period only marks it in the doorkeeper, a Bloom filter, so
 * that keys that come once do not crowd the sketch.
 */
#include <linux/errno.h>

#include "mfu_policy.h"

#define MFU_PROVEN	3

/**
 * mfu_gate_init() - set a policy's gate up; may sleep
 * @policy: the policy
 * @sample: how many accesses it sees in a period
 *
 * Return: 0 or -ENOMEM.
 */
int mfu_gate_init(struct mfu_policy *policy, u32 sample)
{
	return mfu_sketch_init(&policy->doorkeeper, 3, sample, 1) ?:
	       mfu_sketch_init(&policy->sketch, 4, sample / 3, 4);
}

/**
 * mfu_gate_note() - count accesses to a key
 * @policy: a policy that has a gate
 * @hash: of the key
 * @amount: how many; at least 1
 */
void mfu_gate_note(struct mfu_policy *policy, u32 hash, u64 amount)
{
	amount -= !mfu_sketch_add(&policy->doorkeeper, policy->epoch, hash, 1);
	if (amount)
		mfu_sketch_add(&policy->sketch, policy->epoch, hash, amount);
}

static u32 mfu_gate_estimate(struct mfu_policy *policy, u32 hash)
{
	return mfu_sketch_estimate(&policy->doorkeeper, policy->epoch, hash) +
	       mfu_sketch_estimate(&policy->sketch, policy->epoch, hash);
}

/**
 * mfu_gate_admits() - decide whether a key is worth a victim, and count a refusal
 * @policy: a policy that has a gate
 * @hash: of the key
 * @pending: its accesses that are not noted yet
 * @victim: the node that would leave for it
 *
 * Return: whether it is used more than the victim.
 */
bool mfu_gate_admits(struct mfu_policy *policy, u32 hash, u32 pending,
		     const struct mfu_node *victim)
{
	const u32 bar = mfu_gate_estimate(policy, victim->hash);

	/*
	 * In a loop the key that has just come round is always one ahead of the
	 * victim, whose turn is next. Against a proven victim that is no lead.
	 */
	if (mfu_gate_estimate(policy, hash) + pending > bar + (bar >= MFU_PROVEN))
		return true;
	policy->refused++;
	return false;
}
