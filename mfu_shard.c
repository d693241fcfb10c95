// SPDX-License-Identifier: GPL-2.0 OR MIT
/* One shard: keeps its index, policies, timers and counters in step. */
#include <linux/kernel.h>

#include "mfu_mem.h"
#include "mfu_mix.h"
#include "mfu_shard.h"
#include "mfu_trace.h"

/* Bounds on the accesses a period that sketches are sized for, in a cache and in a shard. */
#define MFU_SAMPLE_MAX	(1U << 26)
#define MFU_SAMPLE_MIN	1024
#define MFU_TICKS_MAX	64

static const struct mfu_spec mfu_scan_spec = { .ops = &mfu_frequency_ops, .most = true };

/**
 * mfu_shard_create() - make an empty shard
 * @cache: its cache
 * @nr: its number
 *
 * Return: the shard, or NULL for want of memory.
 */
struct mfu_shard *mfu_shard_create(struct mfu_cache *cache, u32 nr)
{
	const u32 sample = max_t(u32, min(cache->period, MFU_SAMPLE_MAX) / cache->nr_shards,
				 MFU_SAMPLE_MIN);
	/* No key is empty, so this is the hash of none. */
	const u64 chance = mfu_mix((u64)hsiphash("", 0, &cache->hash_key) << 32 | nr);
	struct mfu_shard *shard = mfu_zalloc(sizeof(*shard));
	unsigned int region;

	if (!shard)
		return NULL;
	spin_lock_init(&shard->lock);
	shard->cache = cache;
	/* So that a version read from one cache does not match in its successor. */
	shard->version = chance >> 15;
	shard->timers = RB_ROOT_CACHED;
	atomic64_set(&shard->deadline, KTIME_MAX);
	mfu_index_init(&shard->index);
	for (region = 0; region < cache->nr_regions; region++) {
		const struct mfu_spec *spec = region == MFU_SCAN ? &mfu_scan_spec : &cache->spec;

		shard->regions[region].policy = mfu_policy_create(spec, &shard->pool, sample, chance);
		if (!shard->regions[region].policy) {
			mfu_shard_destroy(shard);
			return NULL;
		}
	}
	mfu_policy_advance(shard->regions[MFU_MAIN].policy, 0, cache->period);
	return shard;
}

/**
 * mfu_shard_destroy() - free a shard
 * @shard: one that holds no entry
 */
void mfu_shard_destroy(struct mfu_shard *shard)
{
	unsigned int region;

	for (region = 0; region < MFU_REGIONS; region++)
		mfu_policy_destroy(shard->regions[region].policy);
	if (shard->used)
		mfu_entry_release(shard->used);
	mfu_pool_free(&shard->pool);
	mfu_index_destroy(&shard->index);
	mfu_free(shard, sizeof(*shard));
}

/**
 * __mfu_shard_age() - count accesses, and tell a periodic policy the time
 * @shard: the shard
 * @accesses: how many have just happened here
 *
 * A shard keeps a few to itself, so that the clock is seldom written. The others
 * see it late by a sixteenth of a period at most.
 */
void __mfu_shard_age(struct mfu_shard *shard, u32 accesses)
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

/* Memory was refused. Aging may have some to give back. Return: false. */
static bool mfu_shard_go_without(struct mfu_shard *shard)
{
	shard->pool.refused = true;
	mfu_shard_age(shard, 0);
	shard->pool.refused = false;
	return false;
}

/**
 * mfu_shard_stock() - fill the pool and feed the index, dropping the lock to do it
 * @shard: a shard that was just locked
 *
 * Return: false if memory ran out.
 */
bool mfu_shard_stock(struct mfu_shard *shard) __must_hold(&shard->lock)
{
	struct mfu_index *index = &shard->index;

	if (index->starved) {
		struct mfu_index_page *page;

		/* Cleared first, so that others go on meanwhile. The next split sets it again. */
		index->starved = false;
		if (!index->spare) {
			spin_unlock(&shard->lock);
			page = mfu_zalloc(sizeof(*page));
			spin_lock(&shard->lock);
			if (!page) {
				index->starved = true;
				return mfu_shard_go_without(shard);
			}
			swap(page, index->spare);
			if (page) {
				spin_unlock(&shard->lock);
				mfu_free(page, sizeof(*page));
				spin_lock(&shard->lock);
			}
		}
	}
	while (shard->pool.nr < shard->cache->cells + MFU_POOL_LOW) {
		void *cell;

		spin_unlock(&shard->lock);
		cell = mfu_alloc(MFU_CELL_SIZE);
		spin_lock(&shard->lock);
		if (!cell)
			return mfu_shard_go_without(shard);
		mfu_pool_give(&shard->pool, cell);
	}
	return true;
}

/**
 * mfu_shard_unlock_and_free() - unlock, then free what was discarded under the lock
 * @shard: the shard
 */
void mfu_shard_unlock_and_free(struct mfu_shard *shard) __releases(&shard->lock)
{
	struct mfu_entry *entry = shard->dead, *next;
	struct mfu_pool excess = {};

	shard->dead = NULL;
	while (shard->pool.nr > shard->cache->cells + MFU_POOL_HIGH)
		mfu_pool_give(&excess, mfu_pool_take(&shard->pool));
	spin_unlock(&shard->lock);

	for (; entry; entry = next) {
		next = entry->next_dead;
		if (entry->reusable)
			entry = xchg(&shard->used, entry);
		if (entry && shard->cache->buffers)
			mfu_entry_release_rcu(entry);
		else if (entry)
			mfu_entry_release(entry);
	}
	if (unlikely(excess.nr))
		mfu_pool_free(&excess);
}

/**
 * mfu_shard_describe() - capture an entry in full
 * @shard: its shard
 * @entry: the entry
 * @now: a time before its deadline, if it has one
 * @view: the result
 */
void mfu_shard_describe(struct mfu_shard *shard, struct mfu_entry *entry, ktime_t now,
			struct mfu_view *view)
{
	struct mfu_policy *policy = mfu_policy_of(shard, entry);

	lockdep_assert_held(&shard->lock);
	mfu_view_take(view, entry, now);
	view->count = policy->ops->count(policy, &entry->node);
	view->rank = mfu_policy_rank(policy, &entry->node);
	view->scan = mfu_region_nr(entry) == MFU_SCAN;
	view->shard = mfu_shard_nr(shard->cache, entry->node.hash);
}

/* The part of going in that an insert and an update share. */
static __always_inline void mfu_shard_adopt(struct mfu_shard *shard, struct mfu_entry *entry)
{
	struct mfu_amount *held = &shard->regions[mfu_region_nr(entry)].held;
	struct mfu_timer *timer = mfu_entry_timer(entry);

	lockdep_assert_held(&shard->lock);
	entry->version = ++shard->version;
	held->entries++;
	held->bytes += mfu_entry_weight(entry);
	if (timer)
		mfu_timer_start(shard, timer);
}

/* Its counterpart, for an entry that is out of the index and the policy. */
static __always_inline void mfu_shard_disown(struct mfu_shard *shard, struct mfu_entry *entry)
{
	struct mfu_amount *held = &shard->regions[mfu_region_nr(entry)].held;
	struct mfu_timer *timer = mfu_entry_timer(entry);

	lockdep_assert_held(&shard->lock);
	held->entries--;
	held->bytes -= mfu_entry_weight(entry);
	if (timer)
		mfu_timer_stop(shard, timer);
	entry->next_dead = shard->dead;
	shard->dead = entry;
	shard->departures++;
}

/**
 * mfu_shard_insert() - add an entry whose key is absent and whose room is taken
 * @shard: its shard, stocked
 * @entry: the entry
 * @terms: of its put
 */
void mfu_shard_insert(struct mfu_shard *shard, struct mfu_entry *entry,
		      const struct mfu_terms *terms)
{
	struct mfu_policy *policy = mfu_policy_of(shard, entry);

	mfu_shard_adopt(shard, entry);
	if (unlikely(terms->flags & MFU_OP_RESTORE)) {
		policy->ops->restore(policy, &entry->node, terms->count, terms->rank);
		mfu_policy_note(policy, entry->node.hash, terms->count);
	} else {
		policy->ops->insert(policy, &entry->node);
		mfu_policy_note(policy, entry->node.hash, 1);
		mfu_shard_age(shard, 1);
	}
	hlist_add_head_rcu(&entry->chain, mfu_index_slot(&shard->index, entry->node.hash));
	mfu_index_fit(&shard->index, mfu_shard_entries(shard));
	shard->inserts[mfu_region_nr(entry)]++;
	trace_mfu_insert(shard->cache->name, entry->node.hash, mfu_entry_weight(entry));
}

/**
 * mfu_shard_replace() - update a key, which is an access
 * @shard: its shard, stocked
 * @old: its entry
 * @entry: the new one, in the same region; any room that it needs is taken
 */
void mfu_shard_replace(struct mfu_shard *shard, struct mfu_entry *old, struct mfu_entry *entry)
{
	struct mfu_policy *policy = mfu_policy_of(shard, entry);

	mfu_shard_adopt(shard, entry);
	policy->ops->replace(policy, &old->node, &entry->node);
	hlist_replace_rcu(&old->chain, &entry->chain);
	mfu_shard_disown(shard, old);
	mfu_shard_touch(shard, entry);
	shard->updates++;
	trace_mfu_update(shard->cache->name, entry->node.hash, mfu_entry_weight(entry));
}

/**
 * mfu_shard_take() - remove an entry, and keep its room
 * @shard: its shard
 * @entry: the entry
 * @why: the reason
 * @freed: its room is added to this
 */
void mfu_shard_take(struct mfu_shard *shard, struct mfu_entry *entry, enum mfu_exit why,
		    struct mfu_amount *freed)
{
	struct mfu_policy *policy = mfu_policy_of(shard, entry);

	policy->ops->remove(policy, &entry->node, why <= MFU_EXIT_RECLAIM);
	hlist_del_rcu(&entry->chain);
	mfu_shard_disown(shard, entry);
	mfu_index_fit(&shard->index, mfu_shard_entries(shard));
	shard->exits[why]++;
	trace_mfu_evict(shard->cache->name, entry->node.hash, mfu_entry_weight(entry), why);
	freed->entries++;
	freed->bytes += mfu_entry_weight(entry);
}

/**
 * mfu_shard_drop() - remove an entry, and give its room back
 * @shard: its shard
 * @entry: the entry
 * @why: the reason
 */
void mfu_shard_drop(struct mfu_shard *shard, struct mfu_entry *entry, enum mfu_exit why)
{
	const unsigned int region = mfu_region_nr(entry);
	struct mfu_amount freed = {};

	mfu_shard_take(shard, entry, why, &freed);
	mfu_room_give(&shard->cache->room[region], &shard->regions[region].loan, freed);
}
