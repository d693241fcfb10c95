// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * promote=buffered: a get takes no shard lock. It finds its entry under RCU,
 * and notes the access in a buffer of its CPU.
 *
 * A buffer is applied when it is full and before a put on its CPU. All of them
 * are applied before anything that shows or goes by counts: peek, freq, victim,
 * evict, listing, resize and statistics. Only reclaim goes without.
 *
 * A note names the entry by hash and version, and holds no reference. So an
 * access is dropped, and counted as that, if its entry is replaced or leaves
 * before the buffer is applied.
 */
#include <linux/cpumask.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/sched.h>
#include <linux/smp.h>

#include "mfu_mem.h"
#include "mfu_shard.h"

#define MFU_NOTES	512
/* Notes are sorted into this many piles by shard, so that one hold of a lock applies many. */
#define MFU_PILES	64

struct mfu_note {
	u32 hash;
	u32 version;
};

/**
 * struct mfu_buffer - the accesses of one CPU, more or less: a task may migrate
 * @lock: guards the rest, but for @misses. It is taken before any shard's.
 * @nr: notes in use; also read without the lock, as a hint
 * @misses: as in the statistics
 * @notes: in the order that they came
 * @next: for sorting: the next note of the same pile, or MFU_NOTES
 */
struct mfu_buffer {
	struct mutex lock;	/* see above */
	u32 nr;
	atomic64_t misses;
	struct mfu_note notes[MFU_NOTES];
	u16 next[MFU_NOTES];
} ____cacheline_aligned;

static struct mfu_buffer *mfu_own_buffer(const struct mfu_cache *cache)
{
	return &cache->buffers[raw_smp_processor_id()];
}

/**
 * mfu_buffers_create() - give a cache its buffers
 * @cache: the cache
 *
 * Return: 0 or -ENOMEM.
 */
int mfu_buffers_create(struct mfu_cache *cache)
{
	unsigned int cpu;

	cache->buffers = mfu_zalloc(nr_cpu_ids * sizeof(*cache->buffers));
	if (!cache->buffers)
		return -ENOMEM;
	for (cpu = 0; cpu < nr_cpu_ids; cpu++)
		mutex_init(&cache->buffers[cpu].lock);
	return 0;
}

/**
 * mfu_buffers_destroy() - free a cache's buffers, if it has any
 * @cache: the cache
 */
void mfu_buffers_destroy(struct mfu_cache *cache)
{
	unsigned int cpu;

	for (cpu = 0; cache->buffers && cpu < nr_cpu_ids; cpu++)
		mutex_destroy(&cache->buffers[cpu].lock);
	mfu_free(cache->buffers, nr_cpu_ids * sizeof(*cache->buffers));
}

static void mfu_apply_note(struct mfu_shard *shard, struct mfu_note note)
{
	const struct hlist_head *slot = mfu_index_slot(&shard->index, note.hash);
	struct mfu_entry *entry;

	hlist_for_each_entry(entry, slot, chain)
		if (entry->node.hash == note.hash && (u32)entry->version == note.version)
			break;
	mfu_shard_hit(shard, entry);
}

/*
 * Apply notes from @at on, while they are one shard's and it is stocked. Others
 * wait for the buffer, so memory is not asked for again once it was refused.
 * Return: the next note.
 */
static u16 mfu_apply_some(const struct mfu_cache *cache, const struct mfu_buffer *buffer, u16 at,
			  bool *refused)
{
	struct mfu_shard *shard = mfu_shard_of(cache, buffer->notes[at].hash);
	unsigned int step = 0;

	if (*refused)
		mfu_shard_lock_aged(shard);
	else
		*refused = !mfu_shard_lock_stocked(shard);
	do {
		mfu_apply_note(shard, buffer->notes[at]);
		at = buffer->next[at];
	} while (at != MFU_NOTES && ++step < MFU_STEP && shard->pool.nr >= cache->cells &&
		 mfu_shard_of(cache, buffer->notes[at].hash) == shard);
	mfu_shard_unlock(shard);
	return at;
}

static void mfu_apply_buffer(const struct mfu_cache *cache, struct mfu_buffer *buffer)
{
	const unsigned int piles = min_t(u32, cache->nr_shards, MFU_PILES);
	/* CPUs that went through the shards in step would queue up behind each other. */
	const unsigned int start = buffer->notes[0].version % piles;
	u16 first[MFU_PILES], at;
	bool refused = false;
	unsigned int nr;

	lockdep_assert_held(&buffer->lock);
	for (nr = 0; nr < piles; nr++)
		first[nr] = MFU_NOTES;
	for (at = buffer->nr; at--;) {
		nr = mfu_shard_nr(cache, buffer->notes[at].hash) % MFU_PILES;
		buffer->next[at] = first[nr];
		first[nr] = at;
	}
	for (nr = 0; nr < piles; nr++)
		for (at = first[(start + nr) % piles]; at != MFU_NOTES;)
			at = mfu_apply_some(cache, buffer, at, &refused);
	WRITE_ONCE(buffer->nr, 0);
}

static void mfu_flush(const struct mfu_cache *cache, struct mfu_buffer *buffer)
{
	if (!READ_ONCE(buffer->nr) || mutex_lock_killable(&buffer->lock))
		return;
	mfu_apply_buffer(cache, buffer);
	mutex_unlock(&buffer->lock);
	cond_resched();
}

/**
 * mfu_buffers_flush_own() - apply the buffer of this CPU
 * @cache: a cache that has buffers
 */
void mfu_buffers_flush_own(const struct mfu_cache *cache)
{
	mfu_flush(cache, mfu_own_buffer(cache));
}

/**
 * mfu_buffers_flush() - apply every buffer, if the cache has any
 * @cache: the cache
 */
void mfu_buffers_flush(const struct mfu_cache *cache)
{
	unsigned int cpu;

	for (cpu = 0; cache->buffers && cpu < nr_cpu_ids; cpu++)
		mfu_flush(cache, &cache->buffers[cpu]);
}

/**
 * mfu_buffers_misses() - count the misses that no shard saw
 * @cache: the cache
 *
 * Return: their number.
 */
u64 mfu_buffers_misses(const struct mfu_cache *cache)
{
	unsigned int cpu;
	u64 misses = 0;

	for (cpu = 0; cache->buffers && cpu < nr_cpu_ids; cpu++)
		misses += atomic64_read(&cache->buffers[cpu].misses);
	return misses;
}

/**
 * mfu_buffered_read() - mfu_cache_read() without the lock
 * @shard: the key's shard
 * @key: the key
 * @view: the entry
 *
 * Return: 0, -ENOENT, or -EAGAIN if it takes the lock to be sure.
 */
int mfu_buffered_read(struct mfu_shard *shard, const struct mfu_key *key, struct mfu_view *view)
{
	const unsigned int moves = raw_read_seqcount(&shard->index.moves);
	struct mfu_entry *entry;
	int err = -EAGAIN;

	/* The cache's own hold on an entry ends a grace period after the entry leaves. */
	rcu_read_lock();
	entry = mfu_index_find(&shard->index, key);
	if (entry) {
		const ktime_t now = mfu_entry_timer(entry) ? shard->cache->clock() : 0;

		if (!mfu_entry_expired(entry, now)) {
			mfu_view_take(view, entry, now);
			view->entry = NULL;
			err = 0;
		}
	} else if (!(moves & 1) && !read_seqcount_retry(&shard->index.moves, moves)) {
		atomic64_inc(&mfu_own_buffer(shard->cache)->misses);
		err = -ENOENT;
	}
	rcu_read_unlock();
	return err;
}

/**
 * mfu_buffered_hit() - note an access
 * @cache: a cache that has buffers
 * @view: the entry that was read
 *
 * Return: false if the buffer is busy, and the caller has to take the shard's lock.
 */
bool mfu_buffered_hit(const struct mfu_cache *cache, const struct mfu_view *view)
{
	struct mfu_buffer *buffer = mfu_own_buffer(cache);

	if (!mutex_trylock(&buffer->lock))
		return false;
	buffer->notes[buffer->nr] = (struct mfu_note){ view->key.hash, (u32)view->version };
	WRITE_ONCE(buffer->nr, buffer->nr + 1);
	if (buffer->nr == MFU_NOTES)
		mfu_apply_buffer(cache, buffer);
	mutex_unlock(&buffer->lock);
	return true;
}
