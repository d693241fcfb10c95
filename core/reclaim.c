// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Freeing the entries of some accounts, when their cgroup or the system is
 * short of memory.
 *
 * Expired entries are freed first, and then those of the next victims that
 * belong to the wanted accounts. The entries of an account are not linked
 * together, since that would cost two more pointers in each entry. So when the
 * next victims all belong to other accounts, reclaim scans the index and frees
 * any matching entry that the policy allows it to.
 *
 * Reclaim leaves alone an entry whose memory it could not free, such as a value
 * that a reader has mapped, and reports only the memory that it did free.
 */
#include <linux/kernel.h>
#include <linux/sched.h>

#include "evict.h"
#include "map/map.h"
#include "sample.h"
#include "shard.h"

/* Reclaim stalls an allocation, so it compares this many shards at a time. */
#define MFU_RECLAIM_SHARDS	16
/*
 * A scan gives up after this many steps of MFU_STEP slots that freed nothing.
 */
#define MFU_SEARCH_STEPS	1024

/**
 * struct mfu_reclaim - one call of mfu_cache_reclaim()
 * @cache: the cache
 * @wanted: tells whether to free the entries of an account
 * @arg: passed to @wanted
 * @goal: the bytes of memory to free
 * @expected: the bytes of memory that the removed entries should give back
 * @freed: the bytes of memory that are freed
 * @dead: the entries that are removed, and not yet freed
 */
struct mfu_reclaim {
	struct mfu_cache *cache;
	bool (*wanted)(u32 account, const void *arg);
	const void *arg;
	u64 goal;
	u64 expected;
	u64 freed;
	struct mfu_entry *dead;
};

static bool mfu_reclaim_done(const struct mfu_reclaim *reclaim)
{
	return reclaim->expected >= reclaim->goal;
}

/*
 * The memory that freeing an entry now would give back to the wanted accounts.
 */
static u64 mfu_reclaim_gain(const struct mfu_reclaim *reclaim,
			    const struct mfu_entry *entry)
{
	struct mfu_blob *blob;

	/* A get that is copying the value would keep the entry's memory. */
	if (mfu_entry_is_large(entry) &&
	    refcount_read(&mfu_entry_pin(entry)->refs) > 1)
		return 0;
	if (!mfu_entry_has_blob(entry)) {
		if (!reclaim->wanted(entry->account, reclaim->arg))
			return 0;
		return mfu_entry_size(entry, mfu_entry_weight(entry));
	}
	/* A touch can move an entry to another account, but not its blob. */
	blob = mfu_entry_blob(entry);
	if (!reclaim->wanted(mfu_blob_account(blob), reclaim->arg))
		return 0;
	return mfu_blob_reclaimable(blob);
}

/* Take over the entries just removed from a shard, and count their memory. */
static void mfu_reclaim_collect(struct mfu_reclaim *reclaim,
				struct mfu_shard *shard)
{
	while (shard->dead) {
		struct mfu_entry *entry = shard->dead;

		reclaim->expected += mfu_reclaim_gain(reclaim, entry);
		shard->dead = entry->next_dead;
		entry->next_dead = reclaim->dead;
		reclaim->dead = entry;
	}
}

static void mfu_reclaim_entry(struct mfu_reclaim *reclaim,
			      struct mfu_shard *shard, struct mfu_entry *entry)
{
	mfu_shard_remove(shard, entry, MFU_EXIT_RECLAIM);
	mfu_reclaim_collect(reclaim, shard);
}

/* Release a removed entry, and return the memory that this has given back. */
static u64 mfu_reclaim_release(const struct mfu_reclaim *reclaim,
			       struct mfu_entry *entry)
{
	const u64 gain = mfu_reclaim_gain(reclaim, entry);
	struct mfu_blob *blob;
	u64 freed;

	if (!mfu_entry_has_blob(entry)) {
		mfu_entry_release(entry);
		return gain;
	}
	/*
	 * Take the last reference, or the host would keep the blob for reuse.
	 */
	blob = mfu_entry_blob(entry);
	mfu_blob_get(blob);
	mfu_entry_release(entry);
	freed = mfu_blob_put_and_free(blob);
	return min(freed, gain);
}

static void mfu_reclaim_free(struct mfu_reclaim *reclaim)
{
	while (reclaim->dead) {
		struct mfu_entry *entry = reclaim->dead;

		reclaim->dead = entry->next_dead;
		mfu_map_wipe(reclaim->cache, entry);
		reclaim->freed += mfu_reclaim_release(reclaim, entry);
		cond_resched();
	}
}

/*
 * Unlock a shard, and free the entries removed from it. If lookups use RCU,
 * mfu_cache_reclaim() frees the entries instead, after a grace period.
 */
static void mfu_reclaim_unlock(struct mfu_reclaim *reclaim,
			       struct mfu_shard *shard)
	__releases(&shard->lock)
{
	mfu_shard_unlock(shard);
	if (!mfu_map_reads_under_rcu(reclaim->cache))
		mfu_reclaim_free(reclaim);
}

/* Free one batch of expired entries. Returns whether any of them was wanted. */
static bool mfu_reclaim_expired(struct mfu_reclaim *reclaim, ktime_t now)
{
	struct mfu_shard *shard = mfu_expired_shard(reclaim->cache, now);
	const u64 before = reclaim->expected;

	if (!shard)
		return false;
	mfu_shard_lock(shard);
	mfu_shard_expire(shard, now);
	mfu_reclaim_collect(reclaim, shard);
	mfu_reclaim_unlock(reclaim, shard);
	return reclaim->expected > before;
}

/* Choose among a few shards, and leave the next few for the next call. */
static struct mfu_choice mfu_reclaim_choose(struct mfu_cache *cache,
					    unsigned int region)
{
	const struct mfu_shard_filter filter = {
		.region = region,
		.first = READ_ONCE(cache->reclaim_shard),
		.enough = MFU_RECLAIM_SHARDS,
	};
	const u32 next = (filter.first + filter.enough) % cache->nr_shards;

	WRITE_ONCE(cache->reclaim_shard, next);
	return mfu_choose_shard(cache, &filter);
}

/* Free one batch of victims. Returns whether any of them was wanted. */
static bool mfu_reclaim_victims(struct mfu_reclaim *reclaim,
				unsigned int region)
{
	struct mfu_node *node, *next;
	struct mfu_policy *policy;
	struct mfu_choice choice;
	struct mfu_shard *shard;
	unsigned int taken = 0;
	unsigned int step;

	choice = mfu_reclaim_choose(reclaim->cache, region);
	shard = choice.shard;
	if (!shard)
		return false;
	policy = shard->regions[region].policy;
	mfu_shard_lock(shard);
	/* As in a put that evicts, the cache has proved full at this size. */
	mfu_policy_set_capacity(policy, shard->regions[region].held.entries);
	node = mfu_policy_victim(policy, NULL);
	for (step = 0; node && step < MFU_STEP; step++) {
		if (taken == choice.batch || mfu_reclaim_done(reclaim))
			break;
		if (taken && mfu_policy_rank(policy, node) < choice.runner_up)
			break;
		next = mfu_policy_next_victim(policy, node);
		if (mfu_reclaim_gain(reclaim, mfu_entry_of(node))) {
			mfu_reclaim_entry(reclaim, shard, mfu_entry_of(node));
			taken++;
		}
		node = next;
	}
	mfu_reclaim_unlock(reclaim, shard);
	return taken;
}

/* The first entry in a slot of the index that reclaim may free, or NULL. */
static struct mfu_entry *mfu_reclaim_find(const struct mfu_reclaim *reclaim,
					  const struct mfu_shard *shard,
					  const struct hlist_head *slot)
{
	struct mfu_entry *entry;

	hlist_for_each_entry(entry, slot, index_link) {
		if (!mfu_policy_may_evict(mfu_policy_of(shard, entry),
					  &entry->node))
			continue;
		if (mfu_reclaim_gain(reclaim, entry))
			return entry;
	}
	return NULL;
}

/* Scan a few slots from @position on. Returns false at the end of the shard. */
static bool mfu_reclaim_slots(struct mfu_reclaim *reclaim,
			      struct mfu_shard *shard, u64 *position)
{
	unsigned int step;

	mfu_shard_lock(shard);
	for (step = 0; step < MFU_STEP && *position < MFU_WALK_END; step++) {
		const struct hlist_head *slot;
		struct mfu_entry *entry;
		u64 next = *position;

		/*
		 * A removal may merge two slots, so look the slot up each time.
		 */
		slot = mfu_index_walk(&shard->index, &next);
		entry = mfu_reclaim_find(reclaim, shard, slot);
		if (!entry)
			*position = next;
		else if (!mfu_reclaim_done(reclaim))
			mfu_reclaim_entry(reclaim, shard, entry);
	}
	mfu_reclaim_unlock(reclaim, shard);
	return *position < MFU_WALK_END;
}

/* Scan the index from where the last scan stopped, at most once around. */
static void mfu_reclaim_search(struct mfu_reclaim *reclaim)
{
	struct mfu_cache *cache = reclaim->cache;
	const u64 cursor = atomic64_read(&cache->reclaim_cursor);
	u64 position = (u32)cursor;
	u32 nr = cursor >> 32;
	u32 shards_ended = 0;
	u32 empty_steps = 0;

	while (!mfu_reclaim_done(reclaim) && shards_ended <= cache->nr_shards &&
	       empty_steps < MFU_SEARCH_STEPS) {
		const u64 before = reclaim->expected;

		if (!mfu_reclaim_slots(reclaim, cache->shards[nr], &position)) {
			nr = (nr + 1) % cache->nr_shards;
			position = 0;
			shards_ended++;
		}
		if (reclaim->expected == before)
			empty_steps++;
		cond_resched();
	}
	atomic64_set(&cache->reclaim_cursor, (u64)nr << 32 | position);
}

/**
 * mfu_cache_reclaim() - free entries of some accounts
 * @cache: the cache
 * @memory: about how many bytes to free
 * @wanted: tells whether to free an account's entries; runs under a spinlock
 * @arg: passed to @wanted
 *
 * Context: may sleep. It allocates nothing, and waits only for spinlocks and an
 * RCU grace period, so a shrinker may call it.
 * Return: the bytes of memory that were freed.
 */
u64 mfu_cache_reclaim(struct mfu_cache *cache, u64 memory,
		      bool (*wanted)(u32 account, const void *arg),
		      const void *arg)
{
	struct mfu_reclaim reclaim = {
		.cache = cache,
		.wanted = wanted,
		.arg = arg,
		.goal = memory,
	};
	unsigned int region = cache->nr_regions;
	const ktime_t now = cache->clock();

	while (!mfu_reclaim_done(&reclaim)) {
		if (!mfu_reclaim_expired(&reclaim, now))
			break;
		cond_resched();
	}
	while (region--) {
		while (!mfu_reclaim_done(&reclaim)) {
			if (!mfu_reclaim_victims(&reclaim, region))
				break;
			cond_resched();
		}
	}
	mfu_reclaim_search(&reclaim);
	if (reclaim.expected)
		mfu_sample_full(cache);

	/* call_rcu() would be too late for the allocation that is waiting. */
	if (reclaim.dead)
		synchronize_rcu_expedited();
	mfu_reclaim_free(&reclaim);
	return reclaim.freed;
}
