/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The inside of a cache, for the files that make up the core.
 *
 * Lock order: mfu_cache.gather or a buffer's lock, then mfu_shard.lock. No one
 * holds two shard locks.
 *
 * Under a shard lock nothing allocates, frees or sleeps, and at most MFU_STEP
 * entries are handled. What a holder may need is allocated by
 * mfu_shard_lock_stocked(); what it discards is freed by mfu_shard_unlock().
 */
#ifndef MFU_SHARD_H
#define MFU_SHARD_H

#include <linux/cache.h>
#include <linux/lockdep.h>
#include <linux/mutex.h>
#include <linux/siphash.h>
#include <linux/spinlock.h>

#include "mfu_core.h"
#include "mfu_room.h"

#define MFU_STEP	32

/* A pool is kept between its policy's need plus these. */
#define MFU_POOL_LOW	2
#define MFU_POOL_HIGH	8

/* Regions share the index, and each has its own policy and its own room. */
enum { MFU_MAIN, MFU_SCAN, MFU_REGIONS };

struct mfu_region {
	struct mfu_policy *policy;
	struct mfu_amount held;
	struct mfu_loan loan;
};

/**
 * struct mfu_shard - the entries whose hashes fall in one range
 * @lock: guards all but @cache, @used and @deadline, and the entries' links
 * @pool: cells for the policies
 * @cache: its cache
 * @dead: entries to release once the lock is dropped
 * @hits: as in the statistics
 * @misses: likewise
 * @departures: entries that have left or been replaced
 * @used: the memory of one of them, for the next put; only ever exchanged
 * @version: the last version given out
 * @ticks: accesses that the cache's clock has not been told of
 * @regions: its share of each region
 * @inserts: as in the statistics, by region
 * @updates: as in the statistics
 * @not_stored: likewise
 * @dropped: likewise, dropped_accesses
 * @exits: entries that left, by &enum mfu_exit
 * @timers: the entries that expire, by deadline
 * @deadline: the first of them, or KTIME_MAX; read without the lock
 * @index: the entries by key
 */
struct mfu_shard {
	spinlock_t lock;	/* see above */
	struct mfu_pool pool;
	struct mfu_cache *cache;
	struct mfu_entry *dead;
	u64 hits;
	u64 misses;
	u64 departures;
	struct mfu_entry *used;
	u64 version;
	u32 ticks;
	struct mfu_region regions[MFU_REGIONS];
	u64 inserts[MFU_REGIONS];
	u64 updates;
	u64 not_stored;
	u64 dropped;
	u64 exits[MFU_EXITS];
	struct rb_root_cached timers;
	atomic64_t deadline;
	struct mfu_index index ____cacheline_aligned;
};

/**
 * struct mfu_cache - a cache; the fields before @room never change
 * @hash_key: keys the hash
 * @name: as in &struct mfu_settings
 * @clock: likewise
 * @nr_shards: the length of @shards
 * @nr_regions: regions in use
 * @cells: the most cells that one operation takes
 * @node_extra: what the policies need in front of a node
 * @buffers: one for each CPU under promote=buffered, else NULL
 * @spec: the policy of the main region
 * @room: the limits of each region
 * @deadline: no entry expires before this; it may be too early
 * @capacity: as it was set
 * @max_bytes: as it was set
 * @payer: of the first put, or 0
 * @period: of aging, in accesses
 * @accesses: the clock of a periodic policy; shards add to it in batches
 * @gather: held while limits change, and by a put that keeps room with its
 *	shard unlocked: two of those could each sit on what the other needs
 * @reclaim_from: the shard that reclaim looks at next; a hint
 * @shards: the shards
 */
struct mfu_cache {
	hsiphash_key_t hash_key;
	const char *name;
	ktime_t (*clock)(void);
	u32 nr_shards;
	u32 nr_regions;
	u32 cells;
	u32 node_extra;
	struct mfu_buffer *buffers;
	struct mfu_spec spec;
	struct mfu_room room[MFU_REGIONS] ____cacheline_aligned;
	atomic64_t deadline;
	atomic64_t capacity;
	atomic64_t max_bytes;
	atomic64_t payer;
	u32 period;
	atomic64_t accesses ____cacheline_aligned;
	struct mutex gather ____cacheline_aligned;	/* see above */
	u32 reclaim_from;
	struct mfu_shard *shards[] ____cacheline_aligned;
};

/* The index uses the low bits of a hash, so the high bits pick the shard. */
static inline u32 mfu_shard_nr(const struct mfu_cache *cache, u32 hash)
{
	return (u64)hash * cache->nr_shards >> 32;
}

static inline struct mfu_shard *mfu_shard_of(const struct mfu_cache *cache, u32 hash)
{
	return cache->shards[mfu_shard_nr(cache, hash)];
}

static inline unsigned int mfu_region_nr(const struct mfu_entry *entry)
{
	return entry->node.owner & MFU_ENTRY_SCAN ? MFU_SCAN : MFU_MAIN;
}

static inline struct mfu_policy *mfu_policy_of(const struct mfu_shard *shard,
					       const struct mfu_entry *entry)
{
	return shard->regions[mfu_region_nr(entry)].policy;
}

static inline u64 mfu_shard_entries(const struct mfu_shard *shard)
{
	return shard->regions[MFU_MAIN].held.entries + shard->regions[MFU_SCAN].held.entries;
}

static inline bool mfu_entry_expired(struct mfu_entry *entry, ktime_t now)
{
	const struct mfu_timer *timer = mfu_entry_timer(entry);

	return timer && timer->deadline <= now;
}

/* mfu_shard.c */
struct mfu_shard *__must_check mfu_shard_create(struct mfu_cache *cache, u32 nr);
void mfu_shard_destroy(struct mfu_shard *shard);
void __mfu_shard_age(struct mfu_shard *shard, u32 accesses);
bool mfu_shard_stock(struct mfu_shard *shard) __must_hold(&shard->lock);
void mfu_shard_unlock_and_free(struct mfu_shard *shard) __releases(&shard->lock);
void mfu_shard_describe(struct mfu_shard *shard, struct mfu_entry *entry, ktime_t now,
			struct mfu_view *view);
void mfu_shard_insert(struct mfu_shard *shard, struct mfu_entry *entry,
		      const struct mfu_terms *terms);
void mfu_shard_replace(struct mfu_shard *shard, struct mfu_entry *old, struct mfu_entry *entry);
void mfu_shard_take(struct mfu_shard *shard, struct mfu_entry *entry, enum mfu_exit why,
		    struct mfu_amount *freed);
void mfu_shard_drop(struct mfu_shard *shard, struct mfu_entry *entry, enum mfu_exit why);

static inline void mfu_shard_age(struct mfu_shard *shard, u32 accesses)
{
	if (unlikely(shard->cache->spec.periodic))
		__mfu_shard_age(shard, accesses);
}

static inline void mfu_shard_lock(struct mfu_shard *shard) __acquires(&shard->lock)
{
	spin_lock(&shard->lock);
}

/* Lock in order to look at counts or order, which may first have to age. */
static inline void mfu_shard_lock_aged(struct mfu_shard *shard) __acquires(&shard->lock)
{
	spin_lock(&shard->lock);
	mfu_shard_age(shard, 0);
}

/* Lock, with what an insert or a touch needs at hand. False if memory ran out. */
static inline bool mfu_shard_lock_stocked(struct mfu_shard *shard) __acquires(&shard->lock)
{
	mfu_shard_lock_aged(shard);
	if (likely(shard->pool.nr >= shard->cache->cells + MFU_POOL_LOW && !shard->index.starved))
		return true;
	return mfu_shard_stock(shard);
}

static inline void mfu_shard_unlock(struct mfu_shard *shard) __releases(&shard->lock)
{
	if (shard->dead || unlikely(shard->pool.nr > shard->cache->cells + MFU_POOL_HIGH))
		mfu_shard_unlock_and_free(shard);
	else
		spin_unlock(&shard->lock);
}

/* The key's live entry, or NULL; one that has expired is removed. Sets @now for a timed one. */
static __always_inline struct mfu_entry *mfu_shard_find(struct mfu_shard *shard,
							const struct mfu_key *key, ktime_t *now)
{
	struct mfu_entry *entry = mfu_index_find(&shard->index, key);

	lockdep_assert_held(&shard->lock);
	if (!entry || likely(!mfu_entry_timer(entry)))
		return entry;
	*now = shard->cache->clock();
	if (!mfu_entry_expired(entry, *now))
		return entry;
	mfu_shard_drop(shard, entry, MFU_EXIT_EXPIRED);
	return NULL;
}

/* Count an access, or count that memory was too short to. */
static __always_inline void mfu_shard_touch(struct mfu_shard *shard, struct mfu_entry *entry)
{
	struct mfu_policy *policy = mfu_policy_of(shard, entry);
	const struct mfu_cache *cache = shard->cache;

	lockdep_assert_held(&shard->lock);
	if (likely(shard->pool.nr >= cache->cells))
		policy->ops->touch(policy, &entry->node);
	else
		shard->dropped++;
	/* Every policy that has a gate is periodic. */
	if (unlikely(cache->spec.periodic)) {
		mfu_policy_note(policy, entry->node.hash, 1);
		__mfu_shard_age(shard, 1);
	}
}

/* Count a hit on @entry, which is NULL if it has left meanwhile. */
static __always_inline void mfu_shard_hit(struct mfu_shard *shard, struct mfu_entry *entry)
{
	shard->hits++;
	if (likely(entry))
		mfu_shard_touch(shard, entry);
	else
		shard->dropped++;
}

/* mfu_evict.c */
void mfu_set_limits(struct mfu_cache *cache, u64 capacity, u64 max_bytes);
void mfu_recall_loans(struct mfu_cache *cache);
unsigned int mfu_evict_some(struct mfu_cache *cache, unsigned int region,
			    const struct mfu_shard *skip, struct mfu_amount want,
			    enum mfu_exit why, struct mfu_amount *freed);

/* mfu_promote.c */
int __must_check mfu_buffers_create(struct mfu_cache *cache);
void mfu_buffers_destroy(struct mfu_cache *cache);
void mfu_buffers_flush(const struct mfu_cache *cache);
void mfu_buffers_flush_own(const struct mfu_cache *cache);
u64 mfu_buffers_misses(const struct mfu_cache *cache);
int __must_check mfu_buffered_read(struct mfu_shard *shard, const struct mfu_key *key,
				   struct mfu_view *view);
bool __must_check mfu_buffered_hit(const struct mfu_cache *cache, const struct mfu_view *view);

/* mfu_expiry.c */
void mfu_timer_start(struct mfu_shard *shard, struct mfu_timer *timer);
void mfu_timer_stop(struct mfu_shard *shard, struct mfu_timer *timer);
bool mfu_expire_some(struct mfu_cache *cache, ktime_t now);

#endif
