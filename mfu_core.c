// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * One cache, from top to bottom: create, get, put, evict.
 *
 * MFU evicts the most frequently used entry. Each entry has a count, which starts at 1 and
 * goes up with every get and put of its key. The entries of one count share a bucket, and the
 * buckets are in a list, in ascending order:
 *
 *                                                   maxFreq
 *                                                      |
 *   buckets <-> [count 1] <-> [count 3] <-> [count 1000000]
 *                 a b c           d               e f
 *                                                 ^
 *                                            the victim
 *
 * The maxFreq invariant: no bucket is empty, and each entry is in the bucket of its count. So
 * the last bucket always has the highest count, maxFreq, and its oldest entry is the victim. A
 * hit moves an entry to the neighbouring bucket, and nothing is ever searched for.
 * mfu_buckets_victim() in policy/buckets.c picks the victim, and kunit/check.c checks the
 * invariant after every operation. The other files in policy/ order entries in other ways.
 *
 * A keyed hash spreads the keys over shards. Each shard has a spinlock, an hlist hash table of
 * its keys (the index), and its own buckets. The limits on entries and bytes belong to the whole
 * cache. In the core, to charge means to count against those limits. A put takes its victim from
 * the shard with the highest maxFreq (core/victim.h), unless the user chose the number of shards.
 *
 * In a staging cache, a count says how many readers are done with the entry; see core/staging/staging.c.
 *
 * The path of a get:
 *
 *   mfu_dev.c          the ioctl arrives
 *   ops/entry.c        checks it, and copies the key in
 *   mfu_cache_get()    finds the entry in core/index.h, and has ops/ copy the value out
 *   policy/buckets.c   moves the entry up one bucket
 *
 * The path of a put:
 *
 *   ops/entry.c        gets a new entry from mfu_cache_prepare(), and copies the value in
 *   mfu_cache_put()    checks the put's conditions
 *   core/room.c        evicts victims until the entry fits
 *   core/shard.c       links the entry into the index, and into the bucket of count 1
 *
 * Under a shard's lock nothing sleeps, allocates or frees, and a loop ends after MFU_STEP
 * entries. mfu_shard_lock_preloaded() allocates what the holder may need, and
 * mfu_shard_unlock() frees what the holder has discarded. The section "Locking" of
 * docs/architecture.md has the lock order.
 */
#include <linux/cpumask.h>
#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/prefetch.h>
#include <linux/sched/signal.h>
#include <linux/stringify.h>
#include <trace/events/mfu.h>

#include "core/map/arena.h"
#include "core/evict.h"
#include "core/resize.h"
#include "core/map/ring.h"
#include "core/room.h"
#include "core/sample.h"
#include "core/shard.h"
#include "core/staging/staging.h"
#include "core/victim.h"
#include "core/wait/wait.h"
#include "mfu_host.h"
#include "mfu_mix.h"

/* Create */

/* Up to this capacity a cache has one shard by default, so its eviction order is exact. */
#define MFU_EXACT_MAX		4096
#define MFU_SHARDS_PER_CPU	8
/* A shard with fewer entries than this would have too few to choose a good victim from. */
#define MFU_SHARD_MIN		1024

static u32 mfu_default_shards(u64 capacity)
{
	if (capacity <= MFU_EXACT_MAX)
		return 1;
	return min_t(u64, capacity / MFU_SHARD_MIN,
		     min_t(u32, MFU_SHARDS_PER_CPU * num_online_cpus(), MFU_SHARDS_MAX));
}

static ktime_t mfu_boottime(void)
{
	return ktime_get_boottime();
}

static size_t mfu_cache_size(u32 shards)
{
	return L1_CACHE_ALIGN(sizeof(struct mfu_cache) + shards * sizeof(struct mfu_shard *));
}

static void mfu_cache_free(struct mfu_cache *cache)
{
	u32 nr;

	mfu_rings_destroy(cache);
	for (nr = 0; nr < cache->nr_shards && cache->shards[nr]; nr++) {
		mfu_shard_destroy(cache->shards[nr]);
		cond_resched();
	}
	mfu_shadows_destroy(cache->shadows);
	mfu_free(cache->staging, sizeof(*cache->staging));
	mfu_free(cache->max_freqs, mfu_max_freqs_size(cache->nr_shards));
	mfu_table_destroy(cache->table);
	mfu_free(cache, mfu_cache_size(cache->nr_shards));
}

/* Allocate the parts of a cache that @settings call for. Returns 0 or -ENOMEM. */
static int mfu_cache_populate(struct mfu_cache *cache, const struct mfu_settings *settings)
{
	u32 nr;

	if (cache->spec.plain_mfu && cache->nr_shards > 1 && !cache->shards_chosen) {
		cache->max_freqs = mfu_zalloc(mfu_max_freqs_size(cache->nr_shards));
		if (!cache->max_freqs)
			return -ENOMEM;
	}
	if (settings->reader_slots) {
		cache->staging = mfu_staging_create(settings->reader_slots);
		if (!cache->staging)
			return -ENOMEM;
	}
	for (nr = 0; nr < cache->nr_shards; nr++) {
		cache->shards[nr] = mfu_shard_create(cache, nr);
		if (!cache->shards[nr])
			return -ENOMEM;
		cond_resched();
	}
	if (cache->spec.shadowed) {
		cache->shadows = mfu_shadows_create(&cache->leader);
		if (!cache->shadows)
			return -ENOMEM;
	}
	if (settings->table) {
		cache->table = mfu_table_create(settings->table, settings->table_size, settings->table_seed,
						cache->node_extra);
		if (!cache->table)
			return -ENOMEM;
	}
	return mfu_fit_policies(cache) ?: cache->spec.buffered ? mfu_rings_create(cache) : 0;
}

/* Check every setting but the policy. Returns an error message, or NULL if they are valid. */
static const char *mfu_settings_fault(const struct mfu_settings *settings)
{
	if (settings->shards > MFU_SHARDS_MAX)
		return "a cache has at most " __stringify(MFU_SHARDS_MAX) " shards";
	if (settings->reader_slots > MFU_PLACES_MAX)
		return "a staging cache has from 1 to " __stringify(MFU_PLACES_MAX) " readers";
	if (settings->reader_slots && settings->shards > 1)
		return "a staging cache keeps one exact order, so it has one shard";
	if (settings->reader_slots && settings->table)
		return "a staging cache settles each read at once, so it cannot have a mapped table";
	return NULL;
}

/*
 * Make an empty cache.
 * Return: the cache, or an ERR_PTR() of -ENOMEM, or of -EINVAL with the reason in @why,
 * which has MFU_WHY_SIZE bytes.
 */
struct mfu_cache *mfu_cache_create(const struct mfu_settings *settings, char *why)
{
	const u32 shards = settings->reader_slots ? 1 : settings->shards ?: mfu_default_shards(settings->limits.capacity);
	const char *fault = mfu_settings_fault(settings);
	struct mfu_cache *cache;
	struct mfu_spec spec, scan_spec;
	u32 nr;

	if (fault) {
		strscpy(why, fault, MFU_WHY_SIZE);
		return ERR_PTR(-EINVAL);
	}
	if (mfu_spec_parse(&spec, settings->policy, why) || mfu_spec_parse(&scan_spec, "mfu", why) ||
	    (settings->reader_slots && mfu_spec_for_staging(&spec, why)))
		return ERR_PTR(-EINVAL);
	cache = mfu_zalloc(mfu_cache_size(shards));
	if (!cache)
		return ERR_PTR(-ENOMEM);

	cache->hash_key.key[0] = settings->seed[0];
	cache->hash_key.key[1] = settings->seed[1];
	cache->fingerprint_key.key[0] = mfu_mix(settings->seed[0] + MFU_MIX_STEP);
	cache->fingerprint_key.key[1] = settings->seed[1];
	cache->name = settings->name;
	cache->clock = settings->clock ?: mfu_boottime;
	cache->host = settings->host;
	cache->nr_shards = shards;
	cache->nr_regions = spec.has_scan ? MFU_REGIONS : 1;
	cache->pool_need = max(spec.ops->pool_need, spec.has_scan ? scan_spec.ops->pool_need : 0);
	cache->shards_chosen = settings->shards;
	cache->blob_min = settings->reader_slots ? MFU_STAGED_BLOB_MIN : MFU_VALUE_MAX + 1;
	cache->node_extra = spec.fingerprinted || settings->reader_slots ? sizeof(u64) : spec.ops->node_extra;
	cache->late_hits = spec.buffered || settings->table;
	cache->spec = spec;
	cache->spec.insertions = &cache->insertions;
	cache->spec.entries = &cache->limits[MFU_MAIN].entries;
	cache->spec.leader = &cache->leader;
	cache->scan_spec = scan_spec;
	atomic64_set(&cache->deadline, KTIME_MAX);
	spin_lock_init(&cache->limit_lock);
	spin_lock_init(&cache->shadow_lock);
	init_waitqueue_head(&cache->all_waiters);
	for (nr = 0; nr < MFU_REGIONS; nr++)
		cache->limits[nr].shards = shards;
	mfu_set_limits(cache, settings->limits.capacity, settings->limits.max_bytes);

	if (mfu_cache_populate(cache, settings)) {
		mfu_cache_free(cache);
		return ERR_PTR(-ENOMEM);
	}
	return cache;
}

/* Tell readers to stop using the mapped table, as the cache is being destroyed. Does not sleep. */
void mfu_cache_close(struct mfu_cache *cache)
{
	if (cache->table)
		mfu_table_close(cache->table);
}

/* Free a cache that no one else uses. Some of its memory is freed by RCU callbacks. */
void mfu_cache_destroy(struct mfu_cache *cache)
{
	mfu_cache_clear(cache);
	mfu_cache_free(cache);
}

/* Get */

static __always_inline int mfu_locked_read(struct mfu_shard *shard, const struct mfu_key *key,
					   struct mfu_view *view)
{
	struct mfu_entry *entry;
	ktime_t now = 0;

	mfu_shard_lock(shard);
	entry = mfu_shard_find(shard, key, &now);
	if (!entry) {
		shard->misses++;
		mfu_shard_unlock(shard);
		return -ENOENT;
	}
	/* Prefetch the list neighbours, which the hit will write to. */
	prefetchw(entry->node.link.next);
	prefetchw(entry->node.link.prev);
	view->entry = entry;
	view->remove_seq = shard->remove_seq;
	mfu_view_init(view, entry, now);
	/* Nothing was discarded, so there is nothing to free. */
	spin_unlock(&shard->lock);
	return 0;
}

/*
 * The first half of a get: look up the key and fill in @view. This counts a miss, and leaves a hit
 * for mfu_cache_hit() to count. Returns 0 or -ENOENT.
 */
__always_inline int mfu_cache_read(struct mfu_cache *cache, const struct mfu_key *key, struct mfu_view *view)
{
	struct mfu_shard *shard = mfu_shard_of(cache, key->hash);
	int err = unlikely(cache->rings) ? mfu_buffered_read(shard, key, view) : -EAGAIN;

	if (err == -EAGAIN)
		err = mfu_locked_read(shard, key, view);
	if (err) {
		trace_mfu_miss(cache->name, key->hash, 0);
		mfu_sample(cache, key->hash, MFU_SAW_MISS);
	}
	return err;
}

/* This lookup is rare, and inlining it would add register pressure to every hit. */
static noinline struct mfu_entry *mfu_find_again(struct mfu_shard *shard, const struct mfu_key *key)
{
	return mfu_index_find(&shard->index, key);
}

/*
 * The second half of a get: count the access, before the view is released. If the entry was
 * replaced meanwhile, the access counts for the new entry of that key.
 */
__always_inline void mfu_cache_hit(struct mfu_cache *cache, const struct mfu_view *view)
{
	struct mfu_shard *shard = mfu_shard_of(cache, view->key.hash);
	struct mfu_entry *entry;

	trace_mfu_hit(cache->name, view->key.hash, view->key.len + view->value_len);
	mfu_sample(cache, view->key.hash, MFU_SAW_HIT);
	if (unlikely(cache->late_hits)) {
		if (cache->table && view->pinned)
			mfu_arena_add(shard, view->pinned);
		/* A small entry needs the shard's lock to enter the mapped table, so skip the ring. */
		if (cache->rings && (!cache->table || view->pinned) && mfu_buffered_hit(cache, view))
			return;
	}
	mfu_shard_lock_preloaded(shard);
	entry = view->entry;
	if (unlikely(!entry || view->remove_seq != shard->remove_seq))
		entry = mfu_find_again(shard, &view->key);
	mfu_shard_hit(shard, entry);
	if (unlikely(cache->table) && entry && !mfu_entry_pin(entry))
		mfu_table_add(cache->table, entry);
	mfu_shard_unlock(shard);
}

/*
 * Find an entry, call @copy to copy it out, and count the access only if the copy succeeds. The
 * count, rank, shard and scan fields of @view are not filled in.
 * Return: 0, -ENOENT, or the error of @copy.
 */
int mfu_cache_get(struct mfu_cache *cache, const struct mfu_key *key, struct mfu_view *view,
		  int (*copy)(const struct mfu_view *view, void *arg), void *arg)
{
	int err = mfu_cache_read(cache, key, view);

	if (err)
		return err;
	err = copy(view, arg);
	if (!err)
		mfu_cache_hit(cache, view);
	mfu_view_release(view);
	return err;
}

/* Look up an entry without counting an access, a hit or a miss. Returns 0 or -ENOENT. */
int mfu_cache_peek(struct mfu_cache *cache, const struct mfu_key *key, struct mfu_view *view)
{
	struct mfu_shard *shard = mfu_shard_of(cache, key->hash);
	struct mfu_entry *entry;
	ktime_t now = 0;

	mfu_rings_flush(cache);
	mfu_shard_lock_aged(shard);
	entry = mfu_shard_find(shard, key, &now);
	if (entry)
		mfu_shard_describe(shard, entry, now, view);
	mfu_shard_unlock(shard);
	return entry ? 0 : -ENOENT;
}

/* Put */

static int mfu_put_check(const struct mfu_put_state *put, const struct mfu_key *key,
			 const struct mfu_entry *old)
{
	const struct mfu_put_args *args = put->args;

	if (likely(!args->flags))
		return 0;
	if (args->flags & MFU_OP_LEASE && !mfu_lease_valid(put->shard, key, args->lease))
		return -ESTALE;
	if (!old)
		return args->flags & (MFU_OP_IF_PRESENT | MFU_OP_IF_VERSION) ? -ENOENT : 0;
	if (args->flags & (MFU_OP_IF_ABSENT | MFU_OP_RESTORE))
		return -EEXIST;
	return args->flags & MFU_OP_IF_VERSION && args->version != old->version ? -ESTALE : 0;
}

/* A limit of zero turns a cache off. A put then returns MFU_PUT_NOT_STORED, not an error. */
static bool mfu_too_big(u64 capacity, u64 max_bytes, u32 weight)
{
	return weight > max_bytes && max_bytes && capacity;
}

/*
 * With the option scan=, a cache has a second region with its own policy and limits. Mark the
 * entry with its region, and return the region. An update stays in the region of its key.
 */
static unsigned int mfu_put_region(const struct mfu_put_state *put, const struct mfu_entry *old)
{
	u32 *bits = &put->entry->node.bits;

	if (likely(put->shard->cache->nr_regions == 1))
		return MFU_MAIN;
	*bits &= ~MFU_ENTRY_SCAN;
	if (old ? mfu_region_nr(old) == MFU_SCAN : put->args->flags & MFU_OP_SCAN)
		*bits |= MFU_ENTRY_SCAN;
	return mfu_region_nr(put->entry);
}

/* MFU_OP_KEEP_TTL: copy the deadline of @old. With this flag the new entry always has a timer. */
static noinline void mfu_keep_deadline(const struct mfu_put_state *put, struct mfu_entry *old)
{
	if (old && mfu_entry_timer(old))
		mfu_entry_timer(put->entry)->deadline = mfu_entry_timer(old)->deadline;
	else if (old || !put->args->ttl_ns)
		put->entry->node.bits &= ~MFU_ENTRY_TIMED;
}

/* The last step of a put, which cannot fail. Returns its outcome. */
static __always_inline int mfu_put_link(struct mfu_put_state *put, struct mfu_entry *old, bool store)
{
	struct mfu_shard *shard = put->shard;
	const bool staged = unlikely(shard->cache->staging) && store;
	int outcome = MFU_PUT_NOT_STORED;

	if (unlikely(put->args->flags & MFU_OP_KEEP_TTL))
		mfu_keep_deadline(put, old);
	if (staged)
		mfu_staging_add(put);
	if (unlikely(!store)) {
		/* There is an old value only while a resize to zero is emptying the cache. */
		if (old)
			mfu_shard_remove(shard, old, MFU_EXIT_CAPACITY);
		shard->not_stored++;
	} else if (old) {
		mfu_shard_replace(shard, old, put->entry);
		outcome = MFU_PUT_UPDATED;
	} else {
		mfu_shard_insert(shard, put->entry, put->args);
		outcome = MFU_PUT_INSERTED;
	}
	if (staged)
		mfu_staging_recount(shard, put->entry);
	put->args->version = put->entry->version;
	if (mfu_shard_has_waits(shard))
		put->woken = mfu_wait_deliver(shard, put->entry, put->start);
	return outcome;
}

/* Try the put once, under the shard's lock. Returns MFU_PUT_*, MFU_RETRY_* or -errno. */
static int mfu_put_locked(struct mfu_put_state *put, bool preloaded)
{
	struct mfu_shard *shard = put->shard;
	struct mfu_entry *entry = put->entry, *old;
	const struct mfu_key key = mfu_entry_key(entry);
	s64 capacity, max_bytes;
	unsigned int in_slot;
	bool too_big;
	ktime_t now;
	int ret;

	old = mfu_shard_if_live(shard, mfu_index_search(&shard->index, &key, &in_slot), &now);
	ret = mfu_put_check(put, &key, old);
	if (ret)
		return ret;
	/* A put that has already evicted should not fail, so continue if the pool has the minimum. */
	if (unlikely(!preloaded) && (!put->evicted || shard->pool.nr < shard->cache->pool_need))
		return -ENOMEM;

	if (unlikely(shard->cache->staging)) {
		ret = mfu_staging_admit(put, old);
		if (ret)
			return ret;
	}

	put->region = mfu_put_region(put, old);
	capacity = atomic64_read(&shard->cache->limits[put->region].max_entries);
	max_bytes = atomic64_read(&shard->cache->limits[put->region].max_bytes);
	too_big = mfu_too_big(capacity, max_bytes, mfu_entry_weight(entry));
	if (too_big && (old || put->region == MFU_MAIN))
		return -EFBIG;
	/* A resize sets the limits without this lock, and must not make a staging cache drop a put. */
	if (unlikely(!capacity || !max_bytes) && shard->cache->staging)
		return -EFBIG;
	if (too_big || !capacity || !max_bytes || (!old && in_slot >= MFU_SLOT_MAX))
		ret = MFU_PUT_NOT_STORED;
	else
		ret = mfu_room_make(put, old);

	return ret && ret != MFU_PUT_NOT_STORED ? ret : mfu_put_link(put, old, !ret);
}

/*
 * The first half of a put: allocate its entry. The caller fills in mfu_entry_value(), and then
 * calls either mfu_cache_put() with the same arguments, or mfu_entry_release().
 *
 * Return: the entry, or an ERR_PTR() of -ENOMEM, or of -EFBIG if the entry alone exceeds the byte
 * limit.
 */
struct mfu_entry *mfu_cache_prepare(struct mfu_cache *cache, const struct mfu_key *key,
				    u32 value_len, const struct mfu_put_args *args)
{
	struct mfu_entry *entry;

	if (mfu_too_big(atomic64_read(&cache->capacity), atomic64_read(&cache->max_bytes),
			key->len + value_len)) {
		mfu_cache_count_too_large(cache);
		return ERR_PTR(-EFBIG);
	}
	entry = mfu_entry_alloc(cache->host, key, value_len, args->tag,
				args->ttl_ns || args->flags & MFU_OP_KEEP_TTL, cache->node_extra,
				value_len >= cache->blob_min, cache->table);
	if (!entry)
		return ERR_PTR(-ENOMEM);
	if (unlikely(cache->spec.fingerprinted))
		*mfu_node_fingerprint(&entry->node) = hsiphash(key->data, key->len, &cache->fingerprint_key);
	return entry;
}

/*
 * The second half of a put: store the entry, which belongs to the cache from here on, even
 * on failure. The exception is -EAGAIN, after which the caller may put the same entry again.
 *
 * Return: an MFU_PUT_RESULT(); -EEXIST, -ENOENT or -ESTALE for a condition that does not
 * hold; -EFBIG or -ENOMEM; -EINTR if the caller is being killed. From a staging cache, also
 * -EAGAIN if it has no room, or -EPIPE if all its readers are gone.
 */
int mfu_cache_put(struct mfu_cache *cache, struct mfu_entry *entry, struct mfu_put_args *args)
{
	const u32 hash = entry->node.hash;
	struct mfu_shard *shard = mfu_shard_of(cache, hash);
	struct mfu_put_state put = { .shard = shard, .entry = entry, .args = args };
	struct mfu_timer *timer = mfu_entry_timer(entry);
	int ret;

	if (unlikely(cache->late_hits))
		mfu_rings_flush_for_put(cache);
	if (timer) {
		put.start = cache->clock();
		timer->deadline = mfu_deadline(put.start, args->ttl_ns);
	}

	do {
		ret = mfu_put_locked(&put, mfu_shard_lock_preloaded(shard));
		mfu_shard_unlock(shard);
		if (likely(ret < MFU_RETRY_EXPIRE))
			break;
		ret = mfu_room_retry(&put, ret);
	} while (!ret);

	if (unlikely(put.woken))
		mfu_wait_wake(put.woken);
	mfu_room_unreserve(&put);
	if (unlikely(ret != MFU_PUT_INSERTED && ret != MFU_PUT_UPDATED)) {
		if (ret == -EFBIG)
			mfu_cache_count_too_large(cache);
		if (ret != -EAGAIN)
			mfu_entry_release(entry);
		if (ret < 0)
			return ret;
	}
	ret = MFU_PUT_RESULT(ret, put.evicted);
	if (unlikely(cache->shadows))
		mfu_sample_put(cache, hash, args, ret);
	return ret;
}

/* Evict */

/*
 * Fill in @view with the next victim of the whole cache, without removing it.
 * Return: 0; -ENOENT if the cache is empty; -EINTR if the caller is being killed.
 */
int mfu_cache_victim(struct mfu_cache *cache, struct mfu_view *view)
{
	unsigned int region = cache->nr_regions;
	int err = -ENOENT;

	mfu_rings_flush(cache);
	while (err == -ENOENT && region--)
		while ((err = mfu_region_victim(cache, region, view)) == -EAGAIN)
			if (fatal_signal_pending(current))
				return -EINTR;
	return err;
}

/*
 * Call @copy to copy out the next victim, and then remove the victim. If another task has replaced
 * or removed the victim meanwhile, start over, so that each entry is evicted only once.
 * Return: as mfu_cache_victim(), or the error of @copy.
 */
int mfu_cache_evict(struct mfu_cache *cache, struct mfu_view *view,
		    int (*copy)(const struct mfu_view *view, void *arg), void *arg)
{
	while (!fatal_signal_pending(current)) {
		int err = mfu_cache_victim(cache, view);
		bool lost;

		if (err)
			return err;
		err = copy(view, arg);
		lost = !err && mfu_cache_remove(cache, &view->key, &view->version, MFU_EXIT_EXPLICIT);
		mfu_view_release(view);
		if (!lost)
			return err;
		cond_resched();
	}
	return -EINTR;
}

/*
 * Remove a key's entry, if it has the version at @version. If @version is NULL, remove any
 * version, and also cancel the key's lease.
 * Return: 0, -ENOENT, or -ESTALE for another version.
 */
int mfu_cache_remove(struct mfu_cache *cache, const struct mfu_key *key, const u64 *version,
		     enum mfu_exit why)
{
	struct mfu_shard *shard = mfu_shard_of(cache, key->hash);
	struct mfu_wait *woken = NULL;
	struct mfu_entry *entry;
	ktime_t now;
	int err = 0;

	mfu_shard_lock(shard);
	entry = mfu_shard_find(shard, key, &now);
	if (!entry)
		err = -ENOENT;
	else if (version && *version != entry->version)
		err = -ESTALE;
	else
		mfu_shard_remove(shard, entry, why);
	if (!version && mfu_shard_has_waits(shard))
		woken = mfu_lease_cancel(shard, key);
	mfu_shard_unlock(shard);
	if (woken)
		mfu_wait_wake(woken);
	if (!err || !version)
		mfu_sample(cache, key->hash, MFU_SAW_DELETE);
	return err;
}
