// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Freeing the entries of some accounts, when their cgroup or the system is short of memory.
 *
 * Expired entries are freed first, and then those of the next victims that belong to the wanted
 * accounts. The entries of an account are not linked together, since that would cost two more
 * pointers in each entry. So when the next victims all belong to other accounts, reclaim scans the
 * index and frees any matching entry. It never frees an entry of a staging cache that a reader has
 * yet to read.
 */
#include <linux/kernel.h>
#include <linux/sched.h>

#include "evict.h"
#include "expiry.h"
#include "staging/owed.h"
#include "sample.h"
#include "shard.h"

/* Reclaim stalls the allocating task, so it compares only this many shards at a time. */
#define MFU_RECLAIM_SHARDS	16
/* For the same reason, one call gives up after this many steps of MFU_STEP slots that freed nothing. */
#define MFU_SEARCH_STEPS	1024

struct mfu_reclaim {
	struct mfu_cache *cache;
	bool (*wanted)(u32 account, const void *arg);
	const void *arg;
	u64 goal, freed;		/* in bytes of memory */
	struct mfu_entry *dead;		/* removed, and not yet freed */
};

static bool mfu_reclaim_wants(const struct mfu_reclaim *reclaim, const struct mfu_entry *entry)
{
	/*
	 * mfu_cache_touch() can move an entry to another account, but its blob stays charged to the
	 * writer.
	 */
	return reclaim->wanted(mfu_entry_has_blob(entry) ? mfu_blob_account(mfu_entry_blob(entry)) : entry->account,
			       reclaim->arg);
}

/* Move the entries just removed from a locked shard to @reclaim->dead, and count their memory. */
static void mfu_reclaim_collect(struct mfu_reclaim *reclaim, struct mfu_shard *shard)
{
	struct mfu_entry *entry;

	while ((entry = shard->dead)) {
		if (mfu_reclaim_wants(reclaim, entry))
			reclaim->freed += mfu_entry_size(entry, mfu_entry_weight(entry));
		shard->dead = entry->next_dead;
		entry->next_dead = reclaim->dead;
		reclaim->dead = entry;
	}
}

static void mfu_reclaim_entry(struct mfu_reclaim *reclaim, struct mfu_shard *shard, struct mfu_entry *entry)
{
	mfu_shard_remove(shard, entry, MFU_EXIT_RECLAIM);
	mfu_reclaim_collect(reclaim, shard);
}

static void mfu_reclaim_free(struct mfu_reclaim *reclaim)
{
	struct mfu_entry *entry;

	while ((entry = reclaim->dead)) {
		reclaim->dead = entry->next_dead;
		mfu_arena_wipe(reclaim->cache->table, entry);
		mfu_entry_release(entry);
		cond_resched();
	}
}

/* Unlock and free. If lookups use RCU, mfu_cache_reclaim() frees the entries after a grace period. */
static void mfu_reclaim_unlock(struct mfu_reclaim *reclaim, struct mfu_shard *shard) __releases(&shard->lock)
{
	mfu_shard_unlock(shard);
	if (!reclaim->cache->rings)
		mfu_reclaim_free(reclaim);
}

/* Each of the next three functions handles one batch, and returns whether to call it again. */
static bool mfu_reclaim_expired(struct mfu_reclaim *reclaim, ktime_t now)
{
	struct mfu_shard *shard = mfu_expired_shard(reclaim->cache, now);
	const u64 before = reclaim->freed;

	if (!shard)
		return false;
	mfu_shard_lock(shard);
	mfu_shard_expire(shard, now);
	mfu_reclaim_collect(reclaim, shard);
	mfu_reclaim_unlock(reclaim, shard);
	return reclaim->freed > before;
}

static bool mfu_reclaim_victims(struct mfu_reclaim *reclaim, unsigned int region)
{
	struct mfu_cache *cache = reclaim->cache;
	const struct mfu_shard_filter from = {
		.region = region,
		.first = READ_ONCE(cache->reclaim_shard),
		.enough = MFU_RECLAIM_SHARDS,
	};
	const struct mfu_choice choice = mfu_choose_shard(cache, &from);
	struct mfu_shard *shard = choice.shard;
	unsigned int step, taken = 0;
	struct mfu_node *node, *next;
	struct mfu_policy *policy;

	WRITE_ONCE(cache->reclaim_shard, (from.first + from.enough) % cache->nr_shards);
	if (!shard)
		return false;
	policy = shard->regions[region].policy;
	mfu_shard_lock(shard);
	/* As for a put that evicts, the policy learns that the cache is full at this size. */
	policy->capacity = min_t(u64, shard->regions[region].held.entries, MFU_CAPACITY_MAX);
	node = mfu_policy_victim(policy, NULL);
	for (step = 0; node && mfu_evictable(cache, node) && step < MFU_STEP; step++, node = next) {
		if (taken && (taken == choice.share || reclaim->freed >= reclaim->goal ||
			      mfu_policy_rank(policy, node) < choice.runner_up))
			break;
		next = policy->ops->next(policy, node);
		if (mfu_reclaim_wants(reclaim, mfu_entry_of(node))) {
			mfu_reclaim_entry(reclaim, shard, mfu_entry_of(node));
			taken++;
		}
	}
	mfu_reclaim_unlock(reclaim, shard);
	return taken;
}

static bool mfu_reclaim_slots(struct mfu_reclaim *reclaim, struct mfu_shard *shard, u64 *position)
{
	unsigned int step;

	mfu_shard_lock(shard);
	for (step = 0; step < MFU_STEP && *position < MFU_WALK_END; step++) {
		struct mfu_entry *entry;
		u64 next = *position;

		hlist_for_each_entry(entry, mfu_index_walk(&shard->index, &next), index_link)
			if (mfu_evictable(reclaim->cache, &entry->node) && mfu_reclaim_wants(reclaim, entry))
				break;
		/* Look up the slot again after each removal, which may merge it into another. */
		if (!entry)
			*position = next;
		else if (reclaim->freed < reclaim->goal)
			mfu_reclaim_entry(reclaim, shard, entry);
	}
	mfu_reclaim_unlock(reclaim, shard);
	return *position < MFU_WALK_END;
}

/* Scan the index from where the last scan stopped, at most once around the cache. */
static void mfu_reclaim_search(struct mfu_reclaim *reclaim)
{
	struct mfu_cache *cache = reclaim->cache;
	const u64 cursor = atomic64_read(&cache->reclaim_cursor);
	u32 nr = cursor >> 32, ends = 0, in_vain = 0;
	u64 position = (u32)cursor;

	while (reclaim->freed < reclaim->goal && ends <= cache->nr_shards && in_vain < MFU_SEARCH_STEPS) {
		const u64 before = reclaim->freed;

		if (!mfu_reclaim_slots(reclaim, cache->shards[nr], &position)) {
			nr = (nr + 1) % cache->nr_shards;
			position = 0;
			ends++;
		}
		in_vain += reclaim->freed == before;
		cond_resched();
	}
	atomic64_set(&cache->reclaim_cursor, (u64)nr << 32 | position);
}

/*
 * Free about @memory bytes of entries for whose account @wanted returns true. @wanted is called
 * under a shard's lock. Returns the number of bytes freed.
 *
 * Context: may sleep. It allocates nothing and takes only spinlocks, apart from what mfu_blob_put()
 * does, so a shrinker may call it.
 */
u64 mfu_cache_reclaim(struct mfu_cache *cache, u64 memory,
		      bool (*wanted)(u32 account, const void *arg), const void *arg)
{
	struct mfu_reclaim reclaim = { .cache = cache, .wanted = wanted, .arg = arg, .goal = memory };
	unsigned int region = cache->nr_regions;
	const ktime_t now = cache->clock();

	while (reclaim.freed < memory && mfu_reclaim_expired(&reclaim, now))
		cond_resched();
	while (region--)
		while (reclaim.freed < memory && mfu_reclaim_victims(&reclaim, region))
			cond_resched();
	mfu_reclaim_search(&reclaim);
	if (reclaim.freed)
		mfu_sample_full(cache);

	/* call_rcu() would free the entries too late for the allocation that is waiting. */
	if (reclaim.dead)
		synchronize_rcu_expedited();
	mfu_reclaim_free(&reclaim);
	return reclaim.freed;
}
