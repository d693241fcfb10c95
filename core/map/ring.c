// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Rings let a get record its hit without taking the shard's lock. The hit is written to a per-CPU
 * ring buffer as a "ticket", which identifies the entry by its hash and version. Flushing a ring
 * applies its hits to the policies in batches. There are two kinds of rings:
 *
 *   - Under promote=buffered the cache has its own rings, and a get finds its entry under RCU.
 *   - Each reader of the mapped table has rings, which it fills from userspace.
 *
 * Rings are flushed at these times:
 *
 *   - A ring is flushed when it is full.
 *   - All rings are flushed before a call that reports or depends on counts: peek, freq, victim,
 *     evict, the start of a listing, resize and statistics. Reclaim flushes nothing.
 *   - A put flushes the cache's own ring for the current CPU, and the next reader's ring that
 *     has hits.
 *
 * These flushes skip a reader's ring that another task is flushing, because that task may be
 * throttled. A put never waits for any ring.
 *
 * A reader's ring that stays empty is "parked": it is closed to its reader, and taken off the list
 * of rings to flush. On its next hit, the reader makes a system call that reopens the ring.
 *
 * A ticket holds no reference. If its entry is replaced or removed before the flush, the hit is
 * counted in dropped_accesses. A reader may write anything into its rings at any time. So it can
 * forge hits, but it could raise counts with gets anyway. Forged hits cost a put at most the flush
 * of one ring.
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

#include "ring.h"
#include "mfu_host.h"
#include "../sample.h"
#include "../shard.h"

/* Hits are sorted by shard into this many bins, so that many are applied per lock acquisition. */
#define MFU_BINS	64
#define MFU_HITS_STEP	MFU_STEP
/*
 * A ring is parked after it is found empty this many times in a row. This is also the most readers'
 * rings that a put checks.
 */
#define MFU_IDLE_LOOKS	8

/**
 * struct mfu_ring - the kernel's side of a ring
 * @lock: guards the other fields, except @misses
 * @shared: the slots, which a reader of the mapped table can write
 * @tail: the first position that is not applied; also read without the lock, as a hint
 * @head: the first free position, if the kernel fills the ring
 * @misses: as in the statistics
 * @link: in the table's list of active rings, or empty; readers_lock guards it, @parks and @idle
 * @parks: the reader supports parking
 * @idle: how many times in a row the ring was found empty
 * @next: for sorting: how far from @tail the next hit of the same bin is, or MFU_RING_SLOTS
 */
struct mfu_ring {
	struct mutex lock;	/* see above */
	struct mfu_map_ring *shared;
	u32 tail;
	u32 head;
	atomic64_t misses;
	struct list_head link;
	bool parks;
	u8 idle;
	u16 next[MFU_RING_SLOTS];
} ____cacheline_aligned;

/* The rings of one reader of the mapped table, or the cache's own rings. */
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

/* Allocate the kernel's side of @nr rings. @shared must be zeroed. Returns NULL if out of memory. */
static struct mfu_rings *mfu_rings_alloc(struct mfu_map_ring *shared, u32 nr)
{
	struct mfu_rings *rings = mfu_zalloc(mfu_rings_bytes(nr));
	u32 position;

	if (!rings)
		return NULL;
	rings->nr = nr;
	while (nr--) {
		mutex_init(&rings->each[nr].lock);
		rings->each[nr].shared = &shared[nr];
		INIT_LIST_HEAD(&rings->each[nr].link);
		for (position = 0; position < MFU_RING_SLOTS; position++)
			shared[nr].slots[position] = position;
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

static __always_inline void mfu_apply_ticket(struct mfu_shard *shard, const struct hlist_head *slot, u64 ticket,
					     bool mapped)
{
	struct mfu_entry *entry;

	hlist_for_each_entry(entry, slot, index_link)
		if (entry->node.hash == (u32)ticket && mfu_ticket(ticket, entry->version) == ticket)
			break;
	mfu_shard_hit(shard, entry);
	if (mapped)
		trace_mfu_hit(shard->cache->name, ticket, entry ? mfu_entry_weight(entry) : 0);
}

/*
 * Lock a shard to apply hits. Stop preloading after one failure, as tasks may be waiting for the
 * ring.
 */
static void mfu_lock_for_hits(struct mfu_shard *shard, bool *refused) __acquires(&shard->lock)
{
	if (*refused)
		mfu_shard_lock_aged(shard);
	else
		*refused = !mfu_shard_lock_preloaded(shard);
}

/*
 * Apply a bin's hits from @at on, while they belong to one shard and its pool has enough objects.
 * Returns the next hit to apply.
 */
static u16 mfu_apply_some(const struct mfu_cache *cache, const struct mfu_ring *ring, u16 at,
			  bool mapped, bool *refused)
{
	u64 ticket = atomic64_read(mfu_slot_at(ring, ring->tail + at));
	const u32 shard_nr = mfu_shard_nr(cache, ticket);
	struct mfu_shard *shard = cache->shards[shard_nr];
	struct mfu_hit {
		u64 ticket;
		const struct hlist_head *slot;
	} hits[MFU_HITS_STEP], *hit, *end = hits;
	u16 next = at;
	atomic64_t *const slots = mfu_slot_at(ring, 0);
	const u32 tail = ring->tail;

	mfu_lock_for_hits(shard, refused);
	/* Cache misses dominate in a large cache, so prefetch the index slots and the entries. */
	do {
		*end = (struct mfu_hit){ ticket, mfu_index_slot(&shard->index, ticket) };
		prefetch(end++->slot);
		next = ring->next[next];
		ticket = atomic64_read(&slots[(tail + next) % MFU_RING_SLOTS]);
	} while (next != MFU_RING_SLOTS && end < hits + MFU_HITS_STEP && mfu_shard_nr(cache, ticket) == shard_nr);
	for (hit = hits; hit < end; hit++)
		prefetchw(hit->slot->first);
	hit = hits;
	do
		mfu_apply_ticket(shard, hit->slot, hit->ticket, mapped);
	while (++hit < end && shard->pool.nr >= cache->pool_need);
	shard->mapped_hits += mapped ? hit - hits : 0;
	mfu_shard_unlock(shard);
	if (likely(hit == end))
		return next;
	while (hit-- > hits)
		at = ring->next[at];
	return at;
}

static void mfu_apply_ring(struct mfu_cache *cache, struct mfu_ring *ring, bool mapped)
{
	const unsigned int bins = min_t(u32, cache->nr_shards, MFU_BINS);
	atomic64_t *const slots = mfu_slot_at(ring, 0);
	const u32 tail = ring->tail;
	u16 first[MFU_BINS], last[MFU_BINS];
	unsigned int bin, at, nr;
	bool refused = false;
	u32 hash = 0;

	lockdep_assert_held(&ring->lock);
	for (bin = 0; bin < bins; bin++)
		first[bin] = MFU_RING_SLOTS;
	for (nr = 0; nr < MFU_RING_SLOTS; nr++) {
		const s64 slot = atomic64_read(&slots[(tail + nr) % MFU_RING_SLOTS]);

		if (!mfu_is_ticket(slot))
			break;
		hash = slot;
		bin = mfu_shard_nr(cache, hash) % MFU_BINS;
		*(first[bin] == MFU_RING_SLOTS ? &first[bin] : &ring->next[last[bin]]) = nr;
		last[bin] = nr;
		ring->next[nr] = MFU_RING_SLOTS;
	}
	for (at = 0; mapped && cache->shadows && at < nr; at++)
		mfu_sample(cache, atomic64_read(&slots[(tail + at) % MFU_RING_SLOTS]), MFU_SAW_HIT);
	/*
	 * Start at a random bin, so that CPUs do not contend for the shards' locks in the same
	 * order.
	 */
	for (bin = 0; bin < bins; bin++)
		for (at = first[(hash % bins + bin) % bins]; at != MFU_RING_SLOTS;)
			at = mfu_apply_some(cache, ring, at, mapped, &refused);

	for (at = tail + MFU_RING_SLOTS; at != tail + MFU_RING_SLOTS + nr; at++)
		atomic64_set(&slots[at % MFU_RING_SLOTS], at);
	WRITE_ONCE(ring->tail, tail + nr);
	/* A reader that acquires the new tail finds the slots before it free. */
	smp_store_release(&ring->shared->tail, tail + nr);
}

/* Slots are filled in order, so the ring is empty if the slot at its tail is free. */
static bool mfu_ring_empty(const struct mfu_ring *ring)
{
	const u32 tail = READ_ONCE(ring->tail);

	return atomic64_read(mfu_slot_at(ring, tail)) == tail;
}

/* Flush a ring, which the caller must keep alive. Unless @wait is set, skip a ring that is locked. */
static void mfu_ring_drain(struct mfu_cache *cache, struct mfu_ring *ring, bool mapped, bool wait)
{
	if (mfu_ring_empty(ring) || (wait ? mutex_lock_killable(&ring->lock) : !mutex_trylock(&ring->lock)))
		return;
	mfu_apply_ring(cache, ring, mapped);
	mutex_unlock(&ring->lock);
	cond_resched();
}

/* The caller of the next four functions holds table->readers_lock. */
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
 * Park an active ring, unless it has a hit or is being flushed. The cmpxchg settles a race with the
 * reader.
 */
static void mfu_ring_park(struct mfu_table *table, struct mfu_ring *ring)
{
	s64 vacant;

	if (!mutex_trylock(&ring->lock))
		return;
	vacant = ring->tail;
	if (atomic64_try_cmpxchg(mfu_slot_at(ring, ring->tail), &vacant, MFU_RING_PARKED))
		mfu_ring_unlist(table, ring);
	mutex_unlock(&ring->lock);
}

/*
 * Move the first active ring to the end of the list, and flush it unless it is empty or busy.
 * Returns true if the ring was flushed.
 *
 * readers_lock is dropped during the flush. The ring's mutex then keeps mfu_rings_detach() from
 * freeing the ring, so the mutex must be released under readers_lock.
 */
static bool mfu_flush_next(struct mfu_cache *cache) __must_hold(&cache->table->readers_lock)
{
	struct mfu_table *table = cache->table;
	struct mfu_ring *ring = list_entry(table->active.next, struct mfu_ring, link);

	list_move_tail(&ring->link, &table->active);
	if (mfu_ring_empty(ring)) {
		if (ring->parks && ++ring->idle >= MFU_IDLE_LOOKS)
			mfu_ring_park(table, ring);
		return false;
	}
	ring->idle = 0;
	if (!mutex_trylock(&ring->lock))
		return false;
	spin_unlock(&table->readers_lock);
	mfu_apply_ring(cache, ring, true);
	spin_lock(&table->readers_lock);
	mutex_unlock(&ring->lock);
	return true;
}

/*
 * Attach a reader's @nr rings to a mapped cache. @shared must be zeroed, and the caller still owns
 * it. Returns the kernel's side of the rings, or an ERR_PTR() of -ENOMEM or -ENOSPC.
 */
struct mfu_rings *mfu_rings_attach(struct mfu_cache *cache, struct mfu_map_ring *shared, u32 nr)
{
	struct mfu_rings *rings = mfu_rings_alloc(shared, nr);
	struct mfu_table *table = cache->table;
	bool room;

	if (!rings)
		return ERR_PTR(-ENOMEM);
	spin_lock(&table->readers_lock);
	room = table->nr_readers < MFU_READERS_MAX;
	table->nr_readers += room;
	while (room && nr--)
		mfu_ring_list(table, &rings->each[nr]);
	spin_unlock(&table->readers_lock);
	if (room)
		return rings;
	mfu_rings_free(rings);
	return ERR_PTR(-ENOSPC);
}

/* Park a reader's empty rings, and allow its rings to be parked from now on. */
void mfu_rings_allow_parking(struct mfu_cache *cache, struct mfu_rings *rings)
{
	struct mfu_ring *ring;

	spin_lock(&cache->table->readers_lock);
	for (ring = rings->each; ring < rings->each + rings->nr; ring++) {
		ring->parks = true;
		if (!list_empty(&ring->link))
			mfu_ring_park(cache->table, ring);
	}
	spin_unlock(&cache->table->readers_lock);
}

/*
 * Reopen ring @nr of a reader if it is parked, and flush it unless another task is doing so.
 * Returns 0, or -EINVAL if there is no such ring.
 */
int mfu_rings_flush_one(struct mfu_cache *cache, struct mfu_rings *rings, u32 nr)
{
	struct mfu_ring *ring;

	if (nr >= rings->nr)
		return -EINVAL;
	ring = &rings->each[array_index_nospec(nr, rings->nr)];
	spin_lock(&cache->table->readers_lock);
	ring->idle = 0;
	if (list_empty(&ring->link)) {
		const u32 tail = READ_ONCE(ring->tail);

		mfu_ring_list(cache->table, ring);
		/* A task that learns of a hit in this ring must also see that the ring is active. */
		atomic64_set_release(mfu_slot_at(ring, tail), tail);
	}
	spin_unlock(&cache->table->readers_lock);
	mfu_ring_drain(cache, ring, true, false);
	return 0;
}

/* Flush a reader's rings for the last time, and free them. */
void mfu_rings_detach(struct mfu_cache *cache, struct mfu_rings *rings)
{
	struct mfu_table *table = cache->table;
	u32 nr;

	/* Count the hits before unlisting the rings, so that a flush elsewhere cannot overlook them. */
	for (nr = 0; nr < rings->nr; nr++)
		mfu_ring_drain(cache, &rings->each[nr], true, false);
	spin_lock(&table->readers_lock);
	table->nr_readers--;
	for (nr = 0; nr < rings->nr; nr++)
		if (!list_empty(&rings->each[nr].link))
			mfu_ring_unlist(table, &rings->each[nr]);
	spin_unlock(&table->readers_lock);

	for (nr = 0; nr < rings->nr; nr++) {
		mutex_lock(&rings->each[nr].lock);
		mfu_apply_ring(cache, &rings->each[nr], true);
		mutex_unlock(&rings->each[nr].lock);
	}
	/* Wait for mfu_flush_next(), which may still be inside mutex_unlock(). */
	spin_lock(&table->readers_lock);
	spin_unlock(&table->readers_lock);
	mfu_rings_free(rings);
}

/* Create the cache's own rings, for promote=buffered. Returns 0 or -ENOMEM. */
int mfu_rings_create(struct mfu_cache *cache)
{
	struct mfu_map_ring *shared = mfu_zalloc(nr_cpu_ids * sizeof(*shared));

	if (shared)
		cache->rings = mfu_rings_alloc(shared, nr_cpu_ids);
	if (cache->rings)
		return 0;
	mfu_free(shared, nr_cpu_ids * sizeof(*shared));
	return -ENOMEM;
}

/* Free the cache's own rings, if it has any. */
void mfu_rings_destroy(struct mfu_cache *cache)
{
	if (!cache->rings)
		return;
	mfu_free(cache->rings->each[0].shared, nr_cpu_ids * sizeof(struct mfu_map_ring));
	mfu_rings_free(cache->rings);
}

/* Flush before a put. This waits for no ring, and its cost does not grow with the number of readers. */
void mfu_rings_flush_for_put(struct mfu_cache *cache)
{
	struct mfu_table *table = cache->table;
	u32 step;

	if (cache->rings)
		mfu_ring_drain(cache, mfu_own_ring(cache), false, false);
	if (!table || !READ_ONCE(table->nr_active))
		return;
	spin_lock(&table->readers_lock);
	for (step = 0; step < min_t(u32, table->nr_active, MFU_IDLE_LOOKS); step++)
		if (mfu_flush_next(cache))
			break;
	spin_unlock(&table->readers_lock);
}

/* Rings are only added at the tail of the list, so nr_active steps visit every ring that is on it. */
static void mfu_flush_readers(struct mfu_cache *cache)
{
	struct mfu_table *table = cache->table;
	u32 steps;

	for (steps = READ_ONCE(table->nr_active); steps && !fatal_signal_pending(current); steps--) {
		spin_lock(&table->readers_lock);
		if (table->nr_active)
			mfu_flush_next(cache);
		spin_unlock(&table->readers_lock);
		cond_resched();
	}
}

/* Flush every ring, if the cache has any. */
void mfu_rings_flush(struct mfu_cache *cache)
{
	u32 nr;

	for (nr = 0; cache->rings && nr < cache->rings->nr; nr++)
		mfu_ring_drain(cache, &cache->rings->each[nr], false, true);
	if (cache->table)
		mfu_flush_readers(cache);
}

/* The misses that were found without a lock, which no shard has counted. */
u64 mfu_rings_misses(const struct mfu_cache *cache)
{
	u64 misses = 0;
	u32 nr;

	for (nr = 0; cache->rings && nr < cache->rings->nr; nr++)
		misses += atomic64_read(&cache->rings->each[nr].misses);
	return misses;
}

/*
 * The first half of a get, under RCU. Returns 0, -ENOENT, or -EAGAIN if only the locked lookup can
 * tell.
 */
int mfu_buffered_read(struct mfu_shard *shard, const struct mfu_key *key, struct mfu_view *view)
{
	const unsigned int moves = raw_read_seqcount(&shard->index.moves);
	struct mfu_entry *entry;
	int err = -EAGAIN;

	/* The cache drops its reference to an entry only a grace period after removing the entry. */
	rcu_read_lock();
	entry = mfu_index_find(&shard->index, key);
	if (entry) {
		const ktime_t now = mfu_entry_timer(entry) ? shard->cache->clock() : 0;

		if (!mfu_entry_expired(entry, now)) {
			mfu_view_init(view, entry, now);
			view->entry = NULL;
			err = 0;
		}
	} else if (!(moves & 1) && !read_seqcount_retry(&shard->index.moves, moves)) {
		atomic64_inc(&mfu_own_ring(shard->cache)->misses);
		err = -ENOENT;
	}
	rcu_read_unlock();
	return err;
}

/*
 * Record a hit in this CPU's ring. Returns false if the ring is busy, in which case the caller must
 * count the hit under the shard's lock.
 * Context: may sleep, to flush a ring that has become full.
 */
bool mfu_buffered_hit(struct mfu_cache *cache, const struct mfu_view *view)
{
	struct mfu_ring *ring = mfu_own_ring(cache);

	if (!mutex_trylock(&ring->lock))
		return false;
	atomic64_set(mfu_slot_at(ring, ring->head++), mfu_ticket(view->key.hash, view->version));
	if (ring->head - ring->tail == MFU_RING_SLOTS)
		mfu_apply_ring(cache, ring, false);
	mutex_unlock(&ring->lock);
	return true;
}
