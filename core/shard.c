// SPDX-License-Identifier: GPL-2.0 OR MIT
/* One shard: keeps its index, policies, timers and counters consistent with each other. */
#include <linux/kernel.h>
#include <trace/events/mfu.h>

#include "mfu_host.h"
#include "mfu_mix.h"
#include "staging/owed.h"
#include "shard.h"

/* Sketches are sized for the accesses per period: at most MAX in a cache, at least MIN in a shard. */
#define MFU_SAMPLE_MAX	(1U << 26)
#define MFU_SAMPLE_MIN	1024
#define MFU_TICKS_MAX	64

/* Create shard @nr of a cache. Returns NULL if out of memory. Context: may sleep. */
struct mfu_shard *mfu_shard_create(struct mfu_cache *cache, u32 nr)
{
	const u32 sample = max_t(u32, min(cache->period, MFU_SAMPLE_MAX) / cache->nr_shards,
				 MFU_SAMPLE_MIN);
	/* Empty keys are invalid, so no user can learn the hash of the empty key. */
	const u64 seed = mfu_mix((u64)hsiphash("", 0, &cache->hash_key) << 32 | nr);
	struct mfu_shard *shard = mfu_zalloc(sizeof(*shard));
	unsigned int region;

	if (!shard)
		return NULL;
	spin_lock_init(&shard->lock);
	shard->cache = cache;
	/*
	 * Start at a random version, so that a version from one cache does not match in its
	 * replacement.
	 */
	shard->version = seed >> (65 - MFU_VERSION_BITS);
	shard->timers.tree = RB_ROOT_CACHED;
	atomic64_set(&shard->timers.deadline, KTIME_MAX);
	mfu_index_init(&shard->index);
	for (region = 0; region < cache->nr_regions; region++) {
		const struct mfu_spec *spec = region == MFU_SCAN ? &cache->scan_spec : &cache->spec;

		shard->regions[region].policy = mfu_policy_create(spec, &shard->pool, sample, seed);
		if (!shard->regions[region].policy) {
			mfu_shard_destroy(shard);
			return NULL;
		}
	}
	mfu_policy_advance(shard->regions[MFU_MAIN].policy, 0, cache->period);
	if (cache->max_freqs)
		shard->regions[MFU_MAIN].policy->max_freq_byte = (u8 *)cache->max_freqs + nr;
	return shard;
}

/* Free a shard that holds no entry. Context: may sleep. */
void mfu_shard_destroy(struct mfu_shard *shard)
{
	unsigned int region;

	for (region = 0; region < MFU_REGIONS; region++)
		mfu_policy_destroy(shard->regions[region].policy);
	mfu_pool_free(&shard->pool);
	mfu_index_destroy(&shard->index);
	mfu_free(shard, sizeof(*shard));
}

/*
 * Count @accesses to this shard, and advance the clock of a periodic policy.
 *
 * A shard batches its accesses, so that the shared counter is seldom written. Other shards see them
 * at most a sixteenth of a period late.
 */
void mfu_shard_age_slow(struct mfu_shard *shard, u32 accesses)
{
	struct mfu_cache *cache = shard->cache;
	const u32 period = READ_ONCE(cache->period);

	lockdep_assert_held(&shard->lock);
	shard->ticks += accesses;
	if (shard->ticks >= MFU_TICKS_MAX || shard->ticks * cache->nr_shards > period / 16) {
		atomic64_add(shard->ticks, &cache->accesses);
		shard->ticks = 0;
	}
	mfu_policy_advance(shard->regions[MFU_MAIN].policy,
			   atomic64_read(&cache->accesses) + shard->ticks, period);
}

/* An allocation failed, so let the policy's aging try to free some pool objects. Returns false. */
static bool mfu_shard_preload_failed(struct mfu_shard *shard)
{
	shard->pool.refused = true;
	mfu_shard_age(shard, 0);
	shard->pool.refused = false;
	return false;
}

/*
 * Refill the pool, and give the index the page that it needs.
 *
 * Context: the shard was just locked. This drops the lock to allocate, and may sleep.
 * Return: false if memory ran out.
 */
bool mfu_shard_preload(struct mfu_shard *shard) __must_hold(&shard->lock)
{
	struct mfu_index *index = &shard->index;

	if (index->needs_page) {
		struct mfu_index_page *page;

		/* Clear the flag first, so that other callers do not allocate too. The next split sets it again. */
		index->needs_page = false;
		if (!index->spare) {
			spin_unlock(&shard->lock);
			page = mfu_alloc_needed(sizeof(*page));
			if (page)
				memset(page, 0, sizeof(*page));
			spin_lock(&shard->lock);
			if (!page) {
				index->needs_page = true;
				return mfu_shard_preload_failed(shard);
			}
			swap(page, index->spare);
			if (page) {
				spin_unlock(&shard->lock);
				mfu_free(page, sizeof(*page));
				spin_lock(&shard->lock);
			}
		}
	}
	while (shard->pool.nr < shard->cache->pool_need + MFU_POOL_LOW) {
		void *object;

		spin_unlock(&shard->lock);
		object = mfu_alloc_needed(MFU_POOL_OBJECT_SIZE);
		spin_lock(&shard->lock);
		if (!object)
			return mfu_shard_preload_failed(shard);
		mfu_pool_put(&shard->pool, object);
	}
	return true;
}

/* Unlock, and then free what was discarded under the lock. */
void mfu_shard_unlock_and_free(struct mfu_shard *shard) __releases(&shard->lock)
{
	struct mfu_entry *entry = shard->dead, *next;
	struct mfu_pool excess = {};

	shard->dead = NULL;
	while (shard->pool.nr > shard->cache->pool_need + MFU_POOL_HIGH)
		mfu_pool_put(&excess, mfu_pool_get(&shard->pool));
	spin_unlock(&shard->lock);

	for (; entry; entry = next) {
		next = entry->next_dead;
		mfu_arena_wipe(shard->cache->table, entry);
		if (shard->cache->rings)
			mfu_entry_release_rcu(entry);
		else
			__mfu_entry_release(entry);
	}
	if (unlikely(excess.nr))
		mfu_pool_free(&excess);
}

/* Fill in all of a view. The entry must not have expired by @now. */
void mfu_shard_describe(struct mfu_shard *shard, struct mfu_entry *entry, ktime_t now,
			struct mfu_view *view)
{
	struct mfu_policy *policy = mfu_policy_of(shard, entry);

	lockdep_assert_held(&shard->lock);
	mfu_view_init(view, entry, now);
	view->count = policy->ops->count(policy, &entry->node);
	view->rank = mfu_policy_rank(policy, &entry->node);
	view->scan = mfu_region_nr(entry) == MFU_SCAN;
	view->shard = mfu_shard_nr(shard->cache, entry->node.hash);
}

/* Add a new entry to the shard's totals and timers. */
static __always_inline void mfu_shard_add_totals(struct mfu_shard *shard, struct mfu_entry *entry)
{
	struct mfu_amount *held = &shard->regions[mfu_region_nr(entry)].held;
	struct mfu_timer *timer = mfu_entry_timer(entry);

	lockdep_assert_held(&shard->lock);
	held->entries++;
	held->bytes += mfu_entry_weight(entry);
	if (timer)
		mfu_timer_start(&shard->timers, timer, &shard->cache->deadline);
}

/*
 * Subtract an entry from the totals and queue it for freeing. It must be out of the index and
 * policy.
 */
static __always_inline void mfu_shard_retire(struct mfu_shard *shard, struct mfu_entry *entry)
{
	struct mfu_amount *held = &shard->regions[mfu_region_nr(entry)].held;
	struct mfu_timer *timer = mfu_entry_timer(entry);

	lockdep_assert_held(&shard->lock);
	held->entries--;
	held->bytes -= mfu_entry_weight(entry);
	if (timer)
		mfu_timer_stop(&shard->timers, timer);
	if (!mfu_evictable(shard->cache, &entry->node))
		mfu_owed_end(shard->cache, entry);
	entry->next_dead = shard->dead;
	shard->dead = entry;
	shard->remove_seq++;
}

/* Add an entry whose key is absent. It must be charged, and the shard preloaded. */
void mfu_shard_insert(struct mfu_shard *shard, struct mfu_entry *entry,
		      const struct mfu_put_args *args)
{
	const struct mfu_region *region = &shard->regions[mfu_region_nr(entry)];
	struct mfu_policy *policy = region->policy;

	mfu_shard_new_version(shard, entry);
	mfu_shard_add_totals(shard, entry);
	if (unlikely(region->held.entries > policy->capacity))
		policy->capacity = min_t(u64, region->held.entries, MFU_CAPACITY_MAX);
	if (unlikely(args->flags & MFU_OP_RESTORE)) {
		policy->ops->restore(policy, &entry->node, args->count, args->rank);
		mfu_policy_note(policy, entry->node.hash, args->count);
	} else {
		policy->ops->insert(policy, &entry->node);
		mfu_policy_note(policy, entry->node.hash, 1);
		mfu_shard_age(shard, 1);
	}
	hlist_add_head_rcu(&entry->index_link, mfu_index_slot(&shard->index, entry->node.hash));
	mfu_index_fit(&shard->index, mfu_shard_entries(shard));
	shard->inserts[mfu_region_nr(entry)]++;
	trace_mfu_insert(shard->cache->name, entry->node.hash, mfu_entry_weight(entry));
}

/* Replace @old with @entry, in the same region. The caller must have charged any growth. */
void mfu_shard_swap(struct mfu_shard *shard, struct mfu_entry *old, struct mfu_entry *entry)
{
	struct mfu_policy *policy = mfu_policy_of(shard, entry);

	mfu_table_remove(shard->cache->table, old);
	mfu_shard_add_totals(shard, entry);
	policy->ops->replace(policy, &old->node, &entry->node);
	hlist_replace_rcu(&old->index_link, &entry->index_link);
	mfu_shard_retire(shard, old);
}

/*
 * Update a key: swap the entries, set a new version and count an access. The shard must be
 * preloaded.
 */
void mfu_shard_replace(struct mfu_shard *shard, struct mfu_entry *old, struct mfu_entry *entry)
{
	mfu_shard_new_version(shard, entry);
	mfu_shard_swap(shard, old, entry);
	mfu_shard_access(shard, entry);
	shard->updates++;
	trace_mfu_update(shard->cache->name, entry->node.hash, mfu_entry_weight(entry));
}

/* Remove an entry, and add its charge to @freed, for the caller to use or to uncharge. */
void mfu_shard_unlink(struct mfu_shard *shard, struct mfu_entry *entry, enum mfu_exit why,
		      struct mfu_amount *freed)
{
	struct mfu_policy *policy = mfu_policy_of(shard, entry);

	mfu_table_remove(shard->cache->table, entry);
	policy->ops->remove(policy, &entry->node, why <= MFU_EXIT_RECLAIM);
	hlist_del_rcu(&entry->index_link);
	mfu_shard_retire(shard, entry);
	mfu_index_fit(&shard->index, mfu_shard_entries(shard));
	shard->exits[why]++;
	trace_mfu_evict(shard->cache->name, entry->node.hash, mfu_entry_weight(entry), why);
	freed->entries++;
	freed->bytes += mfu_entry_weight(entry);
}

/* Remove an entry, and uncharge it. */
void mfu_shard_remove(struct mfu_shard *shard, struct mfu_entry *entry, enum mfu_exit why)
{
	const unsigned int region = mfu_region_nr(entry);
	struct mfu_amount freed = {};

	mfu_shard_unlink(shard, entry, why, &freed);
	mfu_uncharge(&shard->cache->limits[region], &shard->regions[region].stock, freed);
}

/* Remove up to MFU_STEP entries that have expired by @now. */
void mfu_shard_expire(struct mfu_shard *shard, ktime_t now)
{
	struct mfu_entry *entry;
	unsigned int step;

	for (step = 0; step < MFU_STEP && (entry = mfu_timers_expired(&shard->timers, now)); step++)
		mfu_shard_remove(shard, entry, MFU_EXIT_EXPIRED);
}
