// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * promote=buffered: a get takes no shard lock. It finds its entry under RCU,
 * and records the access in a buffer of its CPU.
 *
 * A buffer is applied when it is full and before a put on its CPU. All of them
 * are applied before anything that shows or goes by counts: peek, freq, victim,
 * evict, listing, resize and statistics. Only reclaim goes without.
 *
 * A buffered access names the entry by hash and version, and holds no reference. So an
 * access is dropped, and counted as that, if its entry is replaced or leaves
 * before the buffer is applied.
 */
#include <linux/cpumask.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/sched.h>
#include <linux/smp.h>

#include "buffer.h"
#include "mfu_host.h"
#include "shard.h"

#define MFU_BUFFER_SIZE	512
/* Accesses are sorted into this many bins by shard, so that one hold of a lock applies many. */
#define MFU_BINS	64

struct mfu_access {
	u32 hash;
	u32 version;
};

/**
 * struct mfu_buffer - the accesses of one CPU, more or less: a task may migrate
 * @lock: guards the rest, but for @misses. It is taken before any shard's.
 * @nr: accesses in use; also read without the lock, as a hint
 * @misses: as in the statistics
 * @accesses: in the order that they came
 * @next: for sorting: the next access of the same bin, or MFU_BUFFER_SIZE
 */
struct mfu_buffer {
	struct mutex lock;	/* see above */
	u32 nr;
	atomic64_t misses;
	struct mfu_access accesses[MFU_BUFFER_SIZE];
	u16 next[MFU_BUFFER_SIZE];
} ____cacheline_aligned;

static struct mfu_buffer *mfu_own_buffer(const struct mfu_cache *cache)
{
	return &cache->buffers[raw_smp_processor_id()];
}

/* Returns 0 or -ENOMEM. Context: may sleep. */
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

/* Does nothing for a cache that has no buffers. */
void mfu_buffers_destroy(struct mfu_cache *cache)
{
	unsigned int cpu;

	for (cpu = 0; cache->buffers && cpu < nr_cpu_ids; cpu++)
		mutex_destroy(&cache->buffers[cpu].lock);
	mfu_free(cache->buffers, nr_cpu_ids * sizeof(*cache->buffers));
}

static void mfu_apply_access(struct mfu_shard *shard, struct mfu_access access)
{
	const struct hlist_head *slot = mfu_index_slot(&shard->index, access.hash);
	struct mfu_entry *entry;

	hlist_for_each_entry(entry, slot, chain)
		if (entry->node.hash == access.hash && (u32)entry->version == access.version)
			break;
	mfu_shard_hit(shard, entry);
}

/*
 * Apply accesses from @at on, while they are one shard's and it is preloaded. Others
 * wait for the buffer, so memory is not asked for again once it was refused.
 * Return: the next access.
 */
static u16 mfu_apply_some(const struct mfu_cache *cache, const struct mfu_buffer *buffer, u16 at,
			  bool *refused)
{
	struct mfu_shard *shard = mfu_shard_of(cache, buffer->accesses[at].hash);
	unsigned int step = 0;

	if (*refused)
		mfu_shard_lock_aged(shard);
	else
		*refused = !mfu_shard_lock_preloaded(shard);
	do {
		mfu_apply_access(shard, buffer->accesses[at]);
		at = buffer->next[at];
	} while (at != MFU_BUFFER_SIZE && ++step < MFU_STEP && shard->pool.nr >= cache->pool_need &&
		 mfu_shard_of(cache, buffer->accesses[at].hash) == shard);
	mfu_shard_unlock(shard);
	return at;
}

static void mfu_apply_buffer(const struct mfu_cache *cache, struct mfu_buffer *buffer)
{
	const unsigned int bins = min_t(u32, cache->nr_shards, MFU_BINS);
	/* CPUs that went through the shards in step would queue up behind each other. */
	const unsigned int start = buffer->accesses[0].version % bins;
	u16 first[MFU_BINS], at;
	bool refused = false;
	unsigned int nr;

	lockdep_assert_held(&buffer->lock);
	for (nr = 0; nr < bins; nr++)
		first[nr] = MFU_BUFFER_SIZE;
	for (at = buffer->nr; at--;) {
		nr = mfu_shard_nr(cache, buffer->accesses[at].hash) % MFU_BINS;
		buffer->next[at] = first[nr];
		first[nr] = at;
	}
	for (nr = 0; nr < bins; nr++)
		for (at = first[(start + nr) % bins]; at != MFU_BUFFER_SIZE;)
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

/*
 * Apply the buffer of this CPU, in a cache that has buffers, unless someone else has it. That
 * one may be throttled, and a put waits for nobody. Context: may sleep.
 */
void mfu_buffers_flush_own(const struct mfu_cache *cache)
{
	struct mfu_buffer *buffer = mfu_own_buffer(cache);

	if (READ_ONCE(buffer->nr) && mutex_trylock(&buffer->lock)) {
		mfu_apply_buffer(cache, buffer);
		mutex_unlock(&buffer->lock);
	}
}

/* Apply every buffer, if the cache has any. Context: may sleep. */
void mfu_buffers_flush(const struct mfu_cache *cache)
{
	unsigned int cpu;

	for (cpu = 0; cache->buffers && cpu < nr_cpu_ids; cpu++)
		mfu_flush(cache, &cache->buffers[cpu]);
}

/* The misses that were found without a lock, which no shard has counted. */
u64 mfu_buffers_misses(const struct mfu_cache *cache)
{
	unsigned int cpu;
	u64 misses = 0;

	for (cpu = 0; cache->buffers && cpu < nr_cpu_ids; cpu++)
		misses += atomic64_read(&cache->buffers[cpu].misses);
	return misses;
}

/*
 * mfu_cache_read() under RCU. Returns 0, -ENOENT, or -EAGAIN if only the locked lookup can
 * tell.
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
			mfu_view_init(view, entry, now);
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

/*
 * Record a hit. Returns false if the buffer is busy, and the caller has to take the
 * shard's lock.
 * Context: may sleep, to apply a buffer that has become full.
 */
bool mfu_buffered_hit(const struct mfu_cache *cache, const struct mfu_view *view)
{
	struct mfu_buffer *buffer = mfu_own_buffer(cache);

	if (!mutex_trylock(&buffer->lock))
		return false;
	buffer->accesses[buffer->nr] = (struct mfu_access){ view->key.hash, (u32)view->version };
	WRITE_ONCE(buffer->nr, buffer->nr + 1);
	if (buffer->nr == MFU_BUFFER_SIZE)
		mfu_apply_buffer(cache, buffer);
	mutex_unlock(&buffer->lock);
	return true;
}
