// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The life of a policy. */
#include <linux/cache.h>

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
 *
 * Return: the policy, or NULL for want of memory.
 */
struct mfu_policy *mfu_policy_create(const struct mfu_spec *spec, struct mfu_pool *pool)
{
	struct mfu_policy *policy = mfu_zalloc(mfu_policy_size(spec->ops));

	if (!policy)
		return NULL;
	policy->ops = spec->ops;
	policy->spec = spec;
	policy->pool = pool;
	if (policy->ops->init(policy)) {
		mfu_policy_destroy(policy);
		return NULL;
	}
	return policy;
}

/**
 * mfu_policy_destroy() - free a policy that holds no node; may sleep
 * @policy: the policy, or NULL
 */
void mfu_policy_destroy(struct mfu_policy *policy)
{
	if (policy)
		mfu_free(policy, mfu_policy_size(policy->ops));
}
