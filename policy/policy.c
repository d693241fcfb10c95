// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What all policies have in common: creation, the aging clock and the admission gate. */
#include <linux/cache.h>
#include <linux/kernel.h>
#include <linux/math64.h>

#include "gate.h"
#include "ghosts.h"
#include "mfu_host.h"
#include "mfu_policy.h"

/* Whole cache lines, so that no two shards write to the same one. */
static size_t mfu_policy_size(const struct mfu_policy_ops *ops)
{
	return L1_CACHE_ALIGN(ops->size);
}

/*
 * Make the policy of one shard. @spec and @pool must outlive it. @accesses is about how many
 * accesses the shard sees in a period, which sizes its sketches.
 *
 * Context: may sleep.
 * Return: the policy, or NULL for want of memory.
 */
struct mfu_policy *mfu_policy_create(const struct mfu_spec *spec, struct mfu_pool *pool,
				     u32 accesses, u64 seed)
{
	struct mfu_policy *policy = mfu_zalloc(mfu_policy_size(spec->ops));

	if (!policy)
		return NULL;
	policy->ops = spec->ops;
	policy->spec = spec;
	policy->pool = pool;
	policy->random = seed;
	if (spec->sketched)
		policy->gate = mfu_gate_create(accesses);
	if (policy->ops->init(policy, accesses) || (spec->sketched && !policy->gate)) {
		mfu_policy_destroy(policy);
		return NULL;
	}
	if (policy->gate)
		policy->bytes += mfu_gate_bytes(policy->gate);
	return policy;
}

/*
 * Free a policy, which may be NULL. A policy that uses the pool must be empty.
 * Context: may sleep.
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

/*
 * Set the clock of a periodic policy. @now counts the accesses to the whole cache, and never
 * goes down. @period is from 1 to MFU_PERIOD_MAX.
 */
void mfu_policy_advance(struct mfu_policy *policy, u64 now, u32 period)
{
	policy->now = now;
	policy->period = period;
	if (now - policy->period_start >= period) {
		const u64 periods = div_u64(now - policy->period_start, period);

		policy->epoch += periods;
		policy->period_start += periods * period;
	}
	if (policy->ops->advance)
		policy->ops->advance(policy);
}

/* The memory of a policy's sketches, summaries and ghosts. */
u64 mfu_policy_bytes(const struct mfu_policy *policy)
{
	return policy->bytes + mfu_ghosts_bytes(policy->ghosts);
}

/* Free the objects in a pool. Context: no spinlock may be held. */
void mfu_pool_free(struct mfu_pool *pool)
{
	while (pool->nr)
		mfu_free(mfu_pool_get(pool), MFU_POOL_OBJECT_SIZE);
}

void mfu_policy_note_slow(struct mfu_policy *policy, u32 hash, u64 amount)
{
	mfu_gate_note(policy->gate, policy->epoch, hash, amount);
}

/* Ask the policy's gate whether a key may replace @victim, and count a refusal. */
bool mfu_policy_admits(struct mfu_policy *policy, u32 hash, u32 pending,
		       const struct mfu_node *victim)
{
	if (mfu_gate_admits(policy->gate, policy->epoch, hash, pending, victim->hash))
		return true;
	policy->refused++;
	return false;
}
