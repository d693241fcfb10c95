// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Rings let a get record its hit without taking the shard's lock. The hit is
 * written to a per-CPU ring buffer as a "ticket", which identifies the entry by
 * its hash and version. Draining a ring applies its hits to the policies in
 * batches. There are two kinds of rings:
 *
 *   - Under promote=buffered the cache has its own rings, and a get finds its
 *     entry under RCU.
 *   - Each mapping of the table has rings, which its reader fills from
 *     userspace.
 *
 * Rings are drained at these times:
 *
 *   - A ring is drained when it is full.
 *   - All rings are drained before a call that reports or depends on counts:
 *     peek, freq, victim, evict, the start of a listing, resize and statistics.
 *     Reclaim drains nothing.
 *   - A put drains the cache's own ring for the current CPU, and the next
 *     mapping's ring that has hits.
 *
 * These drains skip a mapping's ring that another task is draining, because
 * that task may be throttled. A put never waits for any ring.
 *
 * A mapping's ring that stays empty is "parked": it is closed to its reader,
 * and taken off the list of rings to drain. On its next hit, the reader makes a
 * system call that reopens the ring.
 *
 * A ticket holds no reference. If its entry is replaced or removed before the
 * drain, the hit is counted in dropped_accesses. A reader may write anything
 * into its rings at any time. So it can forge hits, but it could raise counts
 * with gets anyway. Forged hits cost a put at most the drain of one ring.
 */
#include <linux/cpumask.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/mutex.h>
#include <linux/nospec.h>
#include <linux/prefetch.h>
#include <linux/sched/signal.h>
#include <linux/smp.h>
#include <trace/events/mfu.h>

#include "../sample.h"
#include "../shard.h"
#include "mfu_host.h"
#include "table.h"

/*
 * Hits are sorted by shard into this many bins, so that many are applied per
 * lock acquisition.
 */
#define MFU_BINS	64
/*
 * A ring is parked after it is found empty this many times in a row. This is
 * also the most mappings' rings that a put checks.
 */
#define MFU_IDLE_LOOKS	8

/**
 * struct mfu_ring - the kernel's side of a ring
 * @lock: guards the other fields, except @misses
 * @shared: the slots, which a reader of the mapped table can write
 * @tail: the first position that is not applied; also read without the lock, as
 *	a hint
 * @head: the first free position, if the kernel fills the ring
 * @misses: as in the statistics
 * @link: in the table's list of active rings, or empty; rings_lock guards it,
 *	@parks and @idle
 * @parks: the reader supports parking
 * @idle: how many times in a row the ring was found empty
 * @next: for sorting: how far from @tail the next hit of the same bin is, or
 *	MFU_RING_SLOTS
 */
struct mfu_ring {
	struct mutex lock;
	struct mfu_map_ring *shared;
	u32 tail;
	u32 head;
	atomic64_t misses;
	struct list_head link;
	bool parks;
	u8 idle;
	u16 next[MFU_RING_SLOTS];
} ____cacheline_aligned;

/* The rings of one mapping of the table, or the cache's own rings. */
struct mfu_rings {
	u32 nr;
	struct mfu_ring each[];
};

static size_t mfu_rings_bytes(u32 nr)
{
	return sizeof(struct mfu_rings) + nr * sizeof(struct mfu_ring);
}

/* A 32-bit CPU too must read and write a slot in one piece. */
static atomic64_t *mfu_slot_at(const struct mfu_ring *ring, u32 position)
{
	return (atomic64_t *)&ring->shared->slots[position % MFU_RING_SLOTS];
}

static bool mfu_is_ticket(s64 slot)
{
	return slot < 0;
}

static struct mfu_ring *mfu_own_ring(const struct mfu_cache *cache)
{
	return &cache->rings->each[raw_smp_processor_id()];
}

/*
 * Allocate the kernel's side of @nr rings. @shared must be zeroed. Returns NULL
 * if out of memory.
 */
static struct mfu_rings *mfu_rings_alloc(struct mfu_map_ring *shared, u32 nr)
{
	struct mfu_rings *rings = mfu_zalloc(mfu_rings_bytes(nr));
	u32 at, position;

	if (!rings)
		return NULL;
	rings->nr = nr;
	for (at = 0; at < nr; at++) {
		struct mfu_ring *ring = &rings->each[at];

		mutex_init(&ring->lock);
		ring->shared = &shared[at];
		INIT_LIST_HEAD(&ring->link);
		for (position = 0; position < MFU_RING_SLOTS; position++)
			ring->shared->slots[position] = position;
	}
	return rings;
}

static void mfu_rings_free(struct mfu_rings *rings)
{
	u32 nr;

	for (nr = 0; nr < rings->nr; nr++)
		mutex_destroy(&rings->each[nr].lock);
	mfu_free(rings, mfu_rings_bytes(rings->nr));
}

static __always_inline void mfu_apply_ticket(struct mfu_shard *shard,
					     const struct hlist_head *slot,
					     u64 ticket, bool mapped)
{
	struct mfu_entry *entry;

	hlist_for_each_entry(entry, slot, index_link)
		if (entry->node.hash == (u32)ticket &&
		    mfu_ticket(ticket, entry->version) == ticket)
			break;
	mfu_shard_hit(shard, entry);
	if (mapped)
		trace_mfu_hit(shard->cache->name, ticket,
			      entry ? mfu_entry_weight(entry) : 0);
}

/*
 * Lock a shard to apply hits. Stop preloading after one failure, as tasks may
 * be waiting for the ring.
 */
static void mfu_lock_for_hits(struct mfu_shard *shard, bool *refused)
	__acquires(&shard->lock)
{
	if (*refused)
		mfu_shard_lock_aged(shard);
	else
		*refused = !mfu_shard_lock_preloaded(shard);
}

/* A hit, and the slot of the index that has its entry. */
struct mfu_hit {
	u64 ticket;
	const struct hlist_head *slot;
};

/*
 * Apply a bin's hits from @at on, while they belong to one shard and its pool
 * has enough objects. Returns the next hit to apply.
 */
static u16 mfu_apply_some(const struct mfu_cache *cache,
			  const struct mfu_ring *ring, u16 at, bool mapped,
			  bool *refused)
{
	atomic64_t *const slots = mfu_slot_at(ring, 0);
	const u32 tail = ring->tail;
	u64 ticket = atomic64_read(&slots[(tail + at) % MFU_RING_SLOTS]);
	const u32 shard_nr = mfu_shard_nr(cache, ticket);
	struct mfu_shard *shard = cache->shards[shard_nr];
	struct mfu_hit hits[MFU_STEP];
	struct mfu_hit *end = hits;
	struct mfu_hit *hit;
	u16 next = at;

	mfu_lock_for_hits(shard, refused);
	/* Cache misses dominate, so prefetch the slots and then the entries. */
	do {
		end->ticket = ticket;
		end->slot = mfu_index_slot(&shard->index, ticket);
		prefetch(end->slot);
		end++;
		next = ring->next[next];
		if (next == MFU_RING_SLOTS || end == hits + MFU_STEP)
			break;
		ticket = atomic64_read(&slots[(tail + next) % MFU_RING_SLOTS]);
	} while (mfu_shard_nr(cache, ticket) == shard_nr);
	for (hit = hits; hit < end; hit++)
		prefetchw(hit->slot->first);

	hit = hits;
	do {
		mfu_apply_ticket(shard, hit->slot, hit->ticket, mapped);
		hit++;
	} while (hit < end && mfu_shard_pool_suffices(shard));
	if (mapped)
		shard->mapped_hits += hit - hits;
	mfu_shard_unlock(shard);

	if (likely(hit == end))
		return next;
	for (; hit > hits; hit--)
		at = ring->next[at];
	return at;
}

/*
 * Sort a ring's hits into @nr_bins lists by their shard. Each list starts at
 * @first, and goes on through @ring->next. Returns the number of hits.
 */
static unsigned int mfu_sort_hits(const struct mfu_cache *cache,
				  struct mfu_ring *ring, u16 *first,
				  unsigned int nr_bins)
{
	atomic64_t *const slots = mfu_slot_at(ring, 0);
	const u32 tail = ring->tail;
	unsigned int bin, nr;
	u16 last[MFU_BINS];
	s64 slot;

	for (bin = 0; bin < nr_bins; bin++)
		first[bin] = MFU_RING_SLOTS;
	for (nr = 0; nr < MFU_RING_SLOTS; nr++) {
		slot = atomic64_read(&slots[(tail + nr) % MFU_RING_SLOTS]);
		if (!mfu_is_ticket(slot))
			break;
		bin = mfu_shard_nr(cache, slot) % MFU_BINS;
		if (first[bin] == MFU_RING_SLOTS)
			first[bin] = nr;
		else
			ring->next[last[bin]] = nr;
		last[bin] = nr;
		ring->next[nr] = MFU_RING_SLOTS;
	}
	return nr;
}

static void mfu_apply_ring(struct mfu_cache *cache, struct mfu_ring *ring,
			   bool mapped)
{
	const unsigned int nr_bins = min_t(u32, cache->nr_shards, MFU_BINS);
	atomic64_t *const slots = mfu_slot_at(ring, 0);
	const u32 tail = ring->tail;
	unsigned int bin, at, nr;
	bool refused = false;
	u16 first[MFU_BINS];
	u32 hash;

	lockdep_assert_held(&ring->lock);
	nr = mfu_sort_hits(cache, ring, first, nr_bins);
	if (mapped && mfu_sample_enabled(cache)) {
		for (at = 0; at < nr; at++) {
			hash = atomic64_read(mfu_slot_at(ring, tail + at));
			mfu_sample(cache, hash, MFU_SAW_HIT);
		}
	}
	/*
	 * Start at a random bin, so that CPUs lock the shards in other orders.
	 */
	hash = atomic64_read(mfu_slot_at(ring, tail + nr - 1));
	for (bin = 0; bin < nr_bins; bin++) {
		at = first[(hash % nr_bins + bin) % nr_bins];
		while (at != MFU_RING_SLOTS)
			at = mfu_apply_some(cache, ring, at, mapped, &refused);
	}

	/* A free slot holds the position at which it is next filled. */
	for (at = tail; at != tail + nr; at++)
		atomic64_set(&slots[at % MFU_RING_SLOTS], at + MFU_RING_SLOTS);
	WRITE_ONCE(ring->tail, tail + nr);
	/*
	 * Pairs with the reader's acquire of the tail, to find the slots free.
	 */
	smp_store_release(&ring->shared->tail, tail + nr);
}

/*
 * Slots are filled in order, so the ring is empty if the slot at its tail is
 * free.
 */
static bool mfu_ring_empty(const struct mfu_ring *ring)
{
	const u32 tail = READ_ONCE(ring->tail);

	return atomic64_read(mfu_slot_at(ring, tail)) == tail;
}

/*
 * Drain a ring, which the caller must keep alive. Unless @wait is set, skip a
 * ring that is locked.
 */
static void mfu_ring_drain(struct mfu_cache *cache, struct mfu_ring *ring,
			   bool mapped, bool wait)
{
	if (mfu_ring_empty(ring))
		return;
	if (wait) {
		if (mutex_lock_killable(&ring->lock))
			return;
	} else if (!mutex_trylock(&ring->lock)) {
		return;
	}
	mfu_apply_ring(cache, ring, mapped);
	mutex_unlock(&ring->lock);
	cond_resched();
}

/* The caller of the next four functions holds table->rings_lock. */
static void mfu_ring_list(struct mfu_table *table, struct mfu_ring *ring)
{
	list_add_tail(&ring->link, &table->active);
	WRITE_ONCE(table->nr_active, table->nr_active + 1);
}

static void mfu_ring_unlist(struct mfu_table *table, struct mfu_ring *ring)
{
	list_del_init(&ring->link);
	WRITE_ONCE(table->nr_active, table->nr_active - 1);
}

/*
 * Park an active ring, unless it has a hit or is being drained. The cmpxchg
 * decides a race with the reader.
 */
static void mfu_ring_park(struct mfu_table *table, struct mfu_ring *ring)
{
	atomic64_t *slot;
	s64 vacant;

	if (!mutex_trylock(&ring->lock))
		return;
	vacant = ring->tail;
	slot = mfu_slot_at(ring, ring->tail);
	if (atomic64_try_cmpxchg(slot, &vacant, MFU_RING_PARKED))
		mfu_ring_unlist(table, ring);
	mutex_unlock(&ring->lock);
}

/*
 * Move the first active ring to the end of the list, and drain it unless it is
 * empty or busy. Returns true if the ring was drained.
 *
 * rings_lock is dropped during the drain. The ring's mutex then keeps
 * mfu_rings_detach() from freeing the ring, so the mutex must be released under
 * rings_lock.
 */
static bool mfu_drain_next(struct mfu_cache *cache)
	__must_hold(&cache->table->rings_lock)
{
	struct mfu_table *table = cache->table;
	struct mfu_ring *ring;

	ring = list_entry(table->active.next, struct mfu_ring, link);
	list_move_tail(&ring->link, &table->active);
	if (mfu_ring_empty(ring)) {
		if (!ring->parks)
			return false;
		ring->idle++;
		if (ring->idle >= MFU_IDLE_LOOKS)
			mfu_ring_park(table, ring);
		return false;
	}
	ring->idle = 0;
	if (!mutex_trylock(&ring->lock))
		return false;
	spin_unlock(&table->rings_lock);
	mfu_apply_ring(cache, ring, true);
	spin_lock(&table->rings_lock);
	mutex_unlock(&ring->lock);
	return true;
}

/**
 * mfu_rings_attach() - attach a mapping's rings to a mapped cache
 * @cache: the cache
 * @shared: the rings, zeroed; the caller still owns them
 * @nr: how many rings there are
 *
 * Return: the kernel's side of the rings, or an ERR_PTR() of -ENOMEM or
 * -ENOSPC.
 */
struct mfu_rings *mfu_rings_attach(struct mfu_cache *cache,
				   struct mfu_map_ring *shared, u32 nr)
{
	struct mfu_rings *rings = mfu_rings_alloc(shared, nr);
	struct mfu_table *table = cache->table;
	u32 at;

	if (!rings)
		return ERR_PTR(-ENOMEM);
	spin_lock(&table->rings_lock);
	if (table->nr_mappings == MFU_READERS_MAX) {
		spin_unlock(&table->rings_lock);
		mfu_rings_free(rings);
		return ERR_PTR(-ENOSPC);
	}
	table->nr_mappings++;
	for (at = nr; at; at--)
		mfu_ring_list(table, &rings->each[at - 1]);
	spin_unlock(&table->rings_lock);
	return rings;
}

/**
 * mfu_rings_allow_parking() - park a mapping's empty rings, now and from now on
 * @cache: a mapped cache
 * @rings: the mapping's rings
 */
void mfu_rings_allow_parking(struct mfu_cache *cache, struct mfu_rings *rings)
{
	struct mfu_ring *ring;

	spin_lock(&cache->table->rings_lock);
	for (ring = rings->each; ring < rings->each + rings->nr; ring++) {
		ring->parks = true;
		if (!list_empty(&ring->link))
			mfu_ring_park(cache->table, ring);
	}
	spin_unlock(&cache->table->rings_lock);
}

/**
 * mfu_rings_drain_one() - reopen a ring if it is parked, and drain it
 * @cache: a mapped cache
 * @rings: a mapping's rings
 * @nr: the number of the ring; it is skipped if another task is draining it
 *
 * Return: 0, or -EINVAL if there is no such ring.
 */
int mfu_rings_drain_one(struct mfu_cache *cache, struct mfu_rings *rings,
			u32 nr)
{
	struct mfu_ring *ring;

	if (nr >= rings->nr)
		return -EINVAL;
	ring = &rings->each[array_index_nospec(nr, rings->nr)];
	spin_lock(&cache->table->rings_lock);
	ring->idle = 0;
	if (list_empty(&ring->link)) {
		const u32 tail = READ_ONCE(ring->tail);

		mfu_ring_list(cache->table, ring);
		/*
		 * Pairs with the reader's cmpxchg of this slot: whoever learns
		 * of a hit in the ring also sees that the ring is active.
		 */
		atomic64_set_release(mfu_slot_at(ring, tail), tail);
	}
	spin_unlock(&cache->table->rings_lock);
	mfu_ring_drain(cache, ring, true, false);
	return 0;
}

/**
 * mfu_rings_detach() - drain a mapping's rings for the last time, and free them
 * @cache: a mapped cache
 * @rings: the mapping's rings
 */
void mfu_rings_detach(struct mfu_cache *cache, struct mfu_rings *rings)
{
	struct mfu_table *table = cache->table;
	u32 nr;

	/*
	 * Count the hits before unlisting the rings, so that a drain elsewhere
	 * cannot overlook them.
	 */
	for (nr = 0; nr < rings->nr; nr++)
		mfu_ring_drain(cache, &rings->each[nr], true, false);
	spin_lock(&table->rings_lock);
	table->nr_mappings--;
	for (nr = 0; nr < rings->nr; nr++)
		if (!list_empty(&rings->each[nr].link))
			mfu_ring_unlist(table, &rings->each[nr]);
	spin_unlock(&table->rings_lock);

	for (nr = 0; nr < rings->nr; nr++) {
		mutex_lock(&rings->each[nr].lock);
		mfu_apply_ring(cache, &rings->each[nr], true);
		mutex_unlock(&rings->each[nr].lock);
	}
	/*
	 * Wait for mfu_drain_next(), which may still be inside mutex_unlock().
	 */
	spin_lock(&table->rings_lock);
	spin_unlock(&table->rings_lock);
	mfu_rings_free(rings);
}

/* Create the cache's own rings, for promote=buffered. Returns 0 or -ENOMEM. */
int mfu_own_rings_create(struct mfu_cache *cache)
{
	struct mfu_map_ring *shared = mfu_zalloc(nr_cpu_ids * sizeof(*shared));

	if (!shared)
		return -ENOMEM;
	cache->rings = mfu_rings_alloc(shared, nr_cpu_ids);
	if (!cache->rings) {
		mfu_free(shared, nr_cpu_ids * sizeof(*shared));
		return -ENOMEM;
	}
	return 0;
}

void mfu_own_rings_destroy(struct mfu_cache *cache)
{
	struct mfu_map_ring *shared = cache->rings->each[0].shared;

	mfu_free(shared, nr_cpu_ids * sizeof(*shared));
	mfu_rings_free(cache->rings);
}

/*
 * Drain before a put. This waits for no ring, and its cost does not grow with
 * the number of mappings.
 */
void mfu_rings_drain_for_put(struct mfu_cache *cache)
{
	struct mfu_table *table = cache->table;
	u32 step;

	if (cache->rings)
		mfu_ring_drain(cache, mfu_own_ring(cache), false, false);
	if (!table || !READ_ONCE(table->nr_active))
		return;
	spin_lock(&table->rings_lock);
	for (step = 0; step < MFU_IDLE_LOOKS && step < table->nr_active; step++)
		if (mfu_drain_next(cache))
			break;
	spin_unlock(&table->rings_lock);
}

/*
 * Rings are only added at the tail of the list, so nr_active steps visit every
 * ring that is on it.
 */
static void mfu_drain_mappings(struct mfu_cache *cache)
{
	struct mfu_table *table = cache->table;
	u32 steps;

	for (steps = READ_ONCE(table->nr_active); steps; steps--) {
		if (fatal_signal_pending(current))
			return;
		spin_lock(&table->rings_lock);
		if (table->nr_active)
			mfu_drain_next(cache);
		spin_unlock(&table->rings_lock);
		cond_resched();
	}
}

/* Drain every ring, if the cache has any. */
void mfu_map_drain(struct mfu_cache *cache)
{
	u32 nr;

	for (nr = 0; cache->rings && nr < cache->rings->nr; nr++)
		mfu_ring_drain(cache, &cache->rings->each[nr], false, true);
	if (cache->table)
		mfu_drain_mappings(cache);
}

/* The misses that were found without a lock, which no shard has counted. */
u64 mfu_map_misses(const struct mfu_cache *cache)
{
	u64 misses = 0;
	u32 nr;

	for (nr = 0; cache->rings && nr < cache->rings->nr; nr++)
		misses += atomic64_read(&cache->rings->each[nr].misses);
	return misses;
}

/*
 * The first half of a get, under RCU. Returns 0, -ENOENT, or -EAGAIN if only
 * the locked lookup can tell.
 */
int mfu_buffered_read(struct mfu_shard *shard, const struct mfu_key *key,
		      struct mfu_view *view)
{
	const unsigned int moves = raw_read_seqcount(&shard->index.moves);
	struct mfu_entry *entry;
	int err = -EAGAIN;

	/*
	 * The cache drops its reference to an entry only a grace period after
	 * removing the entry.
	 */
	rcu_read_lock();
	entry = mfu_index_find(&shard->index, key);
	if (entry) {
		ktime_t now = 0;

		if (mfu_entry_timer(entry))
			now = shard->cache->clock();
		if (!mfu_entry_expired(entry, now)) {
			mfu_view_init(view, entry, now);
			view->entry = NULL;
			err = 0;
		}
	} else if (!(moves & 1) &&
		   !read_seqcount_retry(&shard->index.moves, moves)) {
		atomic64_inc(&mfu_own_ring(shard->cache)->misses);
		err = -ENOENT;
	}
	rcu_read_unlock();
	return err;
}

/*
 * Record a hit in this CPU's ring. Returns false if the ring is busy, in which
 * case the caller must count the hit under the shard's lock.
 * Context: may sleep, to drain a ring that has become full.
 */
bool mfu_buffered_hit(struct mfu_cache *cache, const struct mfu_view *view)
{
	const u64 ticket = mfu_ticket(view->key.hash, view->version);
	struct mfu_ring *ring = mfu_own_ring(cache);

	if (!mutex_trylock(&ring->lock))
		return false;
	atomic64_set(mfu_slot_at(ring, ring->head), ticket);
	ring->head++;
	if (ring->head - ring->tail == MFU_RING_SLOTS)
		mfu_apply_ring(cache, ring, false);
	mutex_unlock(&ring->lock);
	return true;
}
