// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * aging=window: an entry's count is its accesses in the last period, or 1 if
 * there were none. Every access is logged, and taken off again when it leaves
 * the window, which moves the entry one bucket down.
 *
 * A record in the log points at the entry's struct mfu_usage and not at its
 * node, so that an entry can leave without a search for its records.
 */
#include <linux/build_bug.h>
#include <linux/kernel.h>
#include <linux/sched.h>

#include "../buckets.h"
#include "../ops.h"

/* The most accesses that one call takes out of the window. */
#define MFU_LOG_STEPS		8
#define MFU_PAGE_RECORDS	4

/**
 * struct mfu_usage - the accesses to one entry that are in the window
 * @node: the entry's node, or NULL once the entry has left
 * @logged: how many records point here
 * @restored: further accesses that the entry was restored with; they expire
 *	with its first record
 */
struct mfu_usage {
	struct mfu_node *node;
	u64 logged;
	u64 restored;
};

/**
 * struct mfu_log_page - a few consecutive records of the log
 * @next: the next newer page, or NULL
 * @usages: for each record, the usage of the entry that was accessed
 * @times: for each record, the low bits of &mfu_policy.now at the access
 * @first: the index of the oldest record
 * @end: the index after the newest record
 */
struct mfu_log_page {
	struct mfu_log_page *next;
	struct mfu_usage *usages[MFU_PAGE_RECORDS];
	u32 times[MFU_PAGE_RECORDS];
	u32 first;
	u32 end;
};

static_assert(sizeof(struct mfu_log_page) <= MFU_POOL_OBJECT_SIZE);

/**
 * struct mfu_window - the state of aging=window
 * @buckets: the buckets
 * @oldest: the start of the log, or NULL
 * @newest: the end of the log
 * @records: the length of the log
 * @nodes: how many nodes the policy holds
 */
struct mfu_window {
	struct mfu_buckets buckets;
	struct mfu_log_page *oldest;
	struct mfu_log_page *newest;
	u64 records;
	u64 nodes;
};

static struct mfu_window *mfu_window_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_window, buckets.policy);
}

/*
 * Where a node keeps the pointer to its usage, which is NULL if it has no
 * access in the window.
 */
static struct mfu_usage **mfu_usage_of(struct mfu_node *node)
{
	return (struct mfu_usage **)((u64 *)node - 1);
}

/* Append a record of an access to @node to the log. */
static void mfu_window_log(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_window *window = mfu_window_of(policy);
	struct mfu_usage **usage = mfu_usage_of(node);
	struct mfu_log_page *page = window->newest;

	if (!*usage) {
		*usage = mfu_pool_get(policy->pool);
		**usage = (struct mfu_usage){ .node = node };
	}
	if (!window->oldest || page->end == MFU_PAGE_RECORDS) {
		page = mfu_pool_get(policy->pool);
		*page = (struct mfu_log_page){};
		if (window->oldest)
			window->newest->next = page;
		else
			window->oldest = page;
		window->newest = page;
	}
	(*usage)->logged++;
	window->records++;
	page->usages[page->end] = *usage;
	page->times[page->end] = policy->now;
	page->end++;
}

/*
 * Drop the oldest access from the log. Lower its entry's count too, unless the
 * pool has no object for the bucket that this may need.
 */
static void mfu_window_drop_oldest(struct mfu_policy *policy)
{
	struct mfu_window *window = mfu_window_of(policy);
	struct mfu_log_page *page = window->oldest;
	struct mfu_usage *usage = page->usages[page->first];

	if (usage->node) {
		if (usage->logged + usage->restored > 1 && policy->pool->nr) {
			mfu_buckets_move(policy, usage->node, -1);
			policy->aged++;
		}
		if (usage->restored) {
			usage->restored--;
			return;
		}
	}

	window->records--;
	usage->logged--;
	if (!usage->logged) {
		if (usage->node)
			*mfu_usage_of(usage->node) = NULL;
		mfu_pool_put(policy->pool, usage);
	}
	page->first++;
	if (page->first == page->end) {
		window->oldest = page->next;
		mfu_pool_put(policy->pool, page);
	}
}

static void mfu_window_advance(struct mfu_policy *policy)
{
	const struct mfu_window *window = mfu_window_of(policy);
	const struct mfu_pool *pool = policy->pool;
	unsigned int step;

	for (step = 0; step < MFU_LOG_STEPS && window->oldest; step++) {
		const struct mfu_log_page *page = window->oldest;
		const u32 age = (u32)policy->now - page->times[page->first];
		/*
		 * Only restores, which do not advance the clock, make the log
		 * any longer.
		 */
		const u64 limit = policy->period + window->nodes;

		/*
		 * If the pool is empty, wait for the core to refill it. If the
		 * refill has failed, go on: dropping records frees memory,
		 * though a few counts then stay too high.
		 */
		if (!pool->nr && !pool->refused)
			break;
		if (age <= policy->period && window->records <= limit)
			break;
		/*
		 * If the log is far behind or memory is short, leave a restored
		 * count as it is.
		 */
		if (window->records > 2 * limit || !pool->nr)
			page->usages[page->first]->restored = 0;
		mfu_window_drop_oldest(policy);
	}
}

static void mfu_window_destroy(struct mfu_policy *policy)
{
	while (mfu_window_of(policy)->oldest) {
		mfu_window_drop_oldest(policy);
		mfu_pool_free(policy->pool);
		cond_resched();
	}
}

static void mfu_window_add(struct mfu_policy *policy, struct mfu_node *node)
{
	mfu_window_of(policy)->nodes++;
	*mfu_usage_of(node) = NULL;
	mfu_window_log(policy, node);
}

static void mfu_window_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	mfu_buckets_insert(policy, node);
	mfu_window_add(policy, node);
}

static void mfu_window_restore(struct mfu_policy *policy, struct mfu_node *node,
			       u64 count, s64 rank)
{
	count = min_t(u64, count, policy->period);
	mfu_buckets_restore(policy, node, count, rank);
	mfu_window_add(policy, node);
	(*mfu_usage_of(node))->restored = node->bucket->count - 1;
}

static void mfu_window_access(struct mfu_policy *policy, struct mfu_node *node)
{
	/* An entry with no access in the window has the count 1 already. */
	const s64 step = *mfu_usage_of(node) ? 1 : 0;

	mfu_buckets_move(policy, node, step);
	mfu_window_log(policy, node);
}

static void mfu_window_replace(struct mfu_policy *policy, struct mfu_node *old,
			       struct mfu_node *node)
{
	struct mfu_usage *usage = *mfu_usage_of(old);

	mfu_buckets_replace(policy, old, node);
	*mfu_usage_of(node) = usage;
	if (usage)
		usage->node = node;
}

static void mfu_window_remove(struct mfu_policy *policy, struct mfu_node *node,
			      bool evicted)
{
	struct mfu_usage *usage = *mfu_usage_of(node);

	mfu_buckets_remove(policy, node, evicted);
	mfu_window_of(policy)->nodes--;
	if (usage)
		usage->node = NULL;
}

const struct mfu_policy_ops mfu_window_ops = {
	.size = sizeof(struct mfu_window),
	.node_extra = sizeof(u64),
	/*
	 * A bucket, a usage and a page; and a bucket for the access that
	 * leaves.
	 */
	.pool_need = 4,
	.init = mfu_buckets_init,
	.destroy = mfu_window_destroy,
	.insert = mfu_window_insert,
	.restore = mfu_window_restore,
	.access = mfu_window_access,
	.replace = mfu_window_replace,
	.remove = mfu_window_remove,
	.next = mfu_buckets_next,
	.advance = mfu_window_advance,
	.count = mfu_buckets_count,
	.rank = mfu_buckets_rank,
	.max_count = mfu_buckets_max_count,
};
