// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * What all policies have in common: creation, the aging clock and the admission
 * gate.
 */
#include <linux/cache.h>
#include <linux/kernel.h>
#include <linux/math64.h>

#include "gate.h"
#include "ghosts.h"
#include "mfu_host.h"
#include "mfu_policy.h"

/*
 * Round up to whole cache lines, so that no two shards write to the same line.
 */
static size_t mfu_policy_size(const struct mfu_policy_ops *ops)
{
	return L1_CACHE_ALIGN(ops->size);
}

/**
 * mfu_policy_create() - create the policy of one shard
 * @spec: which policy to create; must outlive the policy
 * @pool: the shard's pool; must outlive the policy. May be NULL if the policy
 *	takes no pool objects.
 * @accesses: about how many accesses the shard sees in a period, which sizes
 *	the policy's sketches
 * @seed: the seed for the policy's random numbers
 *
 * Context: May sleep.
 * Return: the empty policy, or NULL if out of memory.
 */
struct mfu_policy *mfu_policy_create(const struct mfu_spec *spec,
				     struct mfu_pool *pool, u32 accesses,
				     u64 seed)
{
	struct mfu_policy *policy;

	policy = mfu_zalloc(mfu_policy_size(spec->ops));
	if (!policy)
		return NULL;
	policy->ops = spec->ops;
	policy->spec = spec;
	policy->pool = pool;
	policy->random = seed;

	if (spec->sketched)
		policy->gate = mfu_gate_create(accesses);
	if (policy->ops->init(policy, accesses))
		goto err_destroy;
	if (spec->sketched) {
		if (!policy->gate)
			goto err_destroy;
		policy->bytes += mfu_gate_bytes(policy->gate);
	}
	return policy;

err_destroy:
	mfu_policy_destroy(policy);
	return NULL;
}

/**
 * mfu_policy_destroy() - free a policy, with its gate and its ghosts
 * @policy: the policy, or NULL. A policy that uses the pool must be empty.
 *
 * Context: May sleep.
 */
void mfu_policy_destroy(struct mfu_policy *policy)
{
	if (!policy)
		return;
	if (policy->ops->destroy)
		policy->ops->destroy(policy);
	mfu_gate_destroy(policy->gate);
	mfu_ghosts_destroy(policy->ghosts);
	mfu_free(policy, mfu_policy_size(policy->ops));
}

/**
 * mfu_policy_advance() - set a policy's clock, and do a step of its aging
 * @policy: the policy
 * @now: the number of accesses to the whole cache so far; never decreases
 * @period: the accesses in a period, from 1 to MFU_PERIOD_MAX
 *
 * Context: The caller serialises the calls on @policy. Does not sleep.
 */
void mfu_policy_advance(struct mfu_policy *policy, u64 now, u32 period)
{
	const u64 elapsed = now - policy->period_start;

	policy->now = now;
	policy->period = period;
	if (elapsed >= period) {
		const u64 periods = div_u64(elapsed, period);

		policy->epoch += periods;
		policy->period_start += periods * period;
	}
	if (policy->ops->advance)
		policy->ops->advance(policy);
}

/**
 * mfu_policy_bytes() - report the memory that a policy uses
 * @policy: the policy
 *
 * Return: the size in bytes of the policy's sketches, summaries and ghosts.
 */
u64 mfu_policy_bytes(const struct mfu_policy *policy)
{
	return policy->bytes + mfu_ghosts_bytes(policy->ghosts);
}

/**
 * mfu_pool_free() - free all objects in a pool
 * @pool: the pool, which is left empty and can be used again
 *
 * Context: No spinlock may be held.
 */
void mfu_pool_free(struct mfu_pool *pool)
{
	while (pool->nr)
		mfu_free(mfu_pool_get(pool), MFU_POOL_OBJECT_SIZE);
}

/**
 * mfu_policy_note_slow() - record accesses to a key in the admission filter
 * @policy: a policy that has a gate
 * @hash: the key's hash
 * @amount: the number of accesses, at least 1
 *
 * This is the out-of-line part of mfu_policy_note().
 *
 * Context: The caller serialises the calls on @policy. Does not sleep.
 */
void mfu_policy_note_slow(struct mfu_policy *policy, u32 hash, u64 amount)
{
	mfu_gate_note(policy->gate, policy->epoch, hash, amount);
}

/**
 * mfu_policy_admits() - ask the admission filter about a new key
 * @policy: a policy that has a gate
 * @hash: the new key's hash
 * @pending: accesses to the new key that the filter has not recorded yet
 * @victim: the node that the new key would replace
 *
 * A refusal is counted in &mfu_policy.refused.
 *
 * Context: The caller serialises the calls on @policy. Does not sleep.
 * Return: true if the new key may replace @victim.
 */
bool mfu_policy_admits(struct mfu_policy *policy, u32 hash, u32 pending,
		       const struct mfu_node *victim)
{
	struct mfu_gate *gate = policy->gate;

	if (mfu_gate_admits(gate, policy->epoch, hash, pending, victim->hash))
		return true;
	policy->refused++;
	return false;
}
