// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What all policies have in common: their life, and their clock. */
#include <linux/cache.h>
#include <linux/kernel.h>
#include <linux/math64.h>

#include "mfu_mem.h"
#include "mfu_policy.h"

/* Whole cache lines, so that no two shards write to the same one. */
static size_t mfu_policy_size(const struct mfu_policy_ops *ops)
{
	return L1_CACHE_ALIGN(ops->size);
}

/**
 * mfu_policy_create() - make the policy of one shard; may sleep
 * @spec: its settings, which must outlive it
 * @pool: its supply of cells
 * @sample: about how many accesses it sees in a period, which sizes its sketches
 * @seed: for its chance
 *
 * Return: the policy, or NULL for want of memory.
 */
struct mfu_policy *mfu_policy_create(const struct mfu_spec *spec, struct mfu_pool *pool,
				     u32 sample, u64 seed)
{
	struct mfu_policy *policy = mfu_zalloc(mfu_policy_size(spec->ops));

	if (!policy)
		return NULL;
	policy->ops = spec->ops;
	policy->spec = spec;
	policy->pool = pool;
	policy->random = seed;
	if (policy->ops->init(policy, sample) || (spec->sketched && mfu_gate_init(policy, sample))) {
		mfu_policy_destroy(policy);
		return NULL;
	}
	policy->bytes += mfu_sketch_bytes(&policy->doorkeeper) + mfu_sketch_bytes(&policy->sketch);
	return policy;
}

/**
 * mfu_policy_destroy() - free a policy that holds no node; may sleep
 * @policy: the policy, or NULL
 */
void mfu_policy_destroy(struct mfu_policy *policy)
{
	if (!policy)
		return;
	if (policy->ops->destroy)
		policy->ops->destroy(policy);
	mfu_sketch_destroy(&policy->doorkeeper);
	mfu_sketch_destroy(&policy->sketch);
	mfu_free(policy, mfu_policy_size(policy->ops));
}

/**
 * mfu_policy_advance() - tell a periodic policy the time
 * @policy: the policy
 * @now: accesses to the whole cache so far; it never goes down
 * @period: from 1 to MFU_PERIOD_MAX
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

/**
 * mfu_pool_free() - free the cells in a pool; not under a spinlock
 * @pool: the pool
 */
void mfu_pool_free(struct mfu_pool *pool)
{
	while (pool->nr)
		mfu_free(mfu_pool_take(pool), MFU_CELL_SIZE);
}
