// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * One cache, from top to bottom: create, get, put, evict. include/mfu_core.h is its
 * contract.
 *
 * A keyed hash spreads the keys over shards. Each shard has a spinlock, an index by key,
 * and a policy that orders its entries. The limits on entries and bytes belong to the whole
 * cache. In the core, to charge means to count against those; cgroups are kernel/'s concern.
 *
 * Two options of a policy show here. With scan=, a cache has a second region, which has its
 * own policy and limits. With admit=, a gate may refuse a new key.
 *
 * Locking:
 *
 *   the mutex of a ring of hits that are counted late
 *     readers_lock, of a mapped cache; or shadow_lock, under auto
 *     shard->lock, of one shard at a time
 *       the lock of a set of the mapped table
 *
 * Under a shard's lock nothing sleeps, allocates or frees, and a loop ends after MFU_STEP
 * entries. mfu_shard_lock_preloaded() allocates what the holder may need, and
 * mfu_shard_unlock() frees what it has discarded. The limits are atomic counters, which
 * need no lock.
 */
#include <linux/cpumask.h>
#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/prefetch.h>
#include <linux/sched/signal.h>
#include <trace/events/mfu.h>

#include "core/ring.h"
#include "core/evict.h"
#include "core/expiry.h"
#include "core/sample.h"
#include "core/shard.h"
#include "core/wait.h"
#include "mfu_host.h"
#include "mfu_mix.h"

/* Create */

/* Up to this capacity the default is one shard, and so an exact order. */
#define MFU_EXACT_MAX		4096
#define MFU_SHARDS_PER_CPU	8
/* Fewer entries than this in a shard would make its victim a poor one. */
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
	mfu_free(cache->table, sizeof(*cache->table));
	mfu_free(cache, mfu_cache_size(cache->nr_shards));
}

/* Allocate the parts that its settings call for. Returns 0 or -ENOMEM. */
static int mfu_cache_populate(struct mfu_cache *cache, const struct mfu_settings *settings)
{
	u32 nr;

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
		cache->table = mfu_table_create(settings->table, settings->table_size, settings->table_seed);
		if (!cache->table)
			return -ENOMEM;
	}
	return mfu_fit_policies(cache) ?: cache->spec.buffered ? mfu_rings_create(cache) : 0;
}

/*
 * Make an empty cache.
 * Return: the cache, or an ERR_PTR() of -ENOMEM, or of -EINVAL with the reason in @why,
 * which has MFU_WHY_SIZE bytes.
 */
struct mfu_cache *mfu_cache_create(const struct mfu_settings *settings, char *why)
{
	const u32 shards = settings->shards ?: mfu_default_shards(settings->limits.capacity);
	struct mfu_cache *cache;
	struct mfu_spec spec, scan_spec;
	u32 nr;

	if (shards > MFU_SHARDS_MAX) {
		snprintf(why, MFU_WHY_SIZE, "a cache has at most %d shards", MFU_SHARDS_MAX);
		return ERR_PTR(-EINVAL);
	}
	if (mfu_spec_parse(&spec, settings->policy, why) || mfu_spec_parse(&scan_spec, "mfu", why))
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
	cache->node_extra = spec.fingerprinted ? sizeof(u64) : spec.ops->node_extra;
	cache->late_hits = spec.buffered || settings->table;
	cache->spec = spec;
	cache->spec.leader = &cache->leader;
	cache->scan_spec = scan_spec;
	atomic64_set(&cache->deadline, KTIME_MAX);
	spin_lock_init(&cache->limit_lock);
	spin_lock_init(&cache->shadow_lock);
	for (nr = 0; nr < MFU_REGIONS; nr++)
		cache->limits[nr].shards = shards;
	mfu_set_limits(cache, settings->limits.capacity, settings->limits.max_bytes);

	if (mfu_cache_populate(cache, settings)) {
		mfu_cache_free(cache);
		return ERR_PTR(-ENOMEM);
	}
	return cache;
}

/* The cache is going away: readers of its table find nothing from now on. This does not sleep. */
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
	/* The hit will write to its neighbours, which can be on their way during the copy. */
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
 * The first half of a get. It counts a miss, but not a hit. The view lacks the count, rank,
 * shard and region. Returns 0 or -ENOENT.
 */
int mfu_cache_read(struct mfu_cache *cache, const struct mfu_key *key, struct mfu_view *view)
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

/* It is rare, and inline it would cost every hit some registers. */
static noinline struct mfu_entry *mfu_find_again(struct mfu_shard *shard, const struct mfu_key *key)
{
	return mfu_index_find(&shard->index, key);
}

/*
 * The second half of a get, with the view not yet released: count the access. It goes to
 * whichever entry has the key by now, if any.
 */
void mfu_cache_hit(struct mfu_cache *cache, const struct mfu_view *view)
{
	struct mfu_shard *shard = mfu_shard_of(cache, view->key.hash);
	struct mfu_entry *entry;

	trace_mfu_hit(cache->name, view->key.hash, view->key.len + view->value_len);
	mfu_sample(cache, view->key.hash, MFU_SAW_HIT);
	/* A small entry that is read here and not from the table needs a copy, and so the lock. */
	if (unlikely(cache->rings) && (!cache->table || view->pinned) && mfu_buffered_hit(cache, view))
		return;
	mfu_shard_lock_preloaded(shard);
	entry = view->entry;
	if (unlikely(!entry || view->remove_seq != shard->remove_seq))
		entry = mfu_find_again(shard, &view->key);
	mfu_shard_hit(shard, entry);
	if (unlikely(cache->table) && entry)
		mfu_table_add(cache->table, entry);
	mfu_shard_unlock(shard);
}

/* Look at an entry, and count nothing. Returns 0 or -ENOENT. */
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

/*
 * Put
 *
 * Nearly every put is one hold of its shard's lock: check, evict, link. One that needs
 * more returns a retry reason, handles it with the lock dropped, and starts over. It holds
 * no lock and no charge meanwhile, only a reservation; see core/limits.h.
 */

/* These follow the outcomes, MFU_PUT_*, so that an attempt can return either. */
enum mfu_retry {
	MFU_RETRY_EXPIRE = MFU_PUT_NOT_STORED + 1,	/* expired entries leave before live ones */
	MFU_RETRY_DRAIN,				/* the bytes may be in the shards' stocks */
	MFU_RETRY_RESCHED,				/* the lock was held long enough */
	MFU_RETRY_OTHER_SHARD,				/* this shard cannot give a victim */
};

struct mfu_put_state {
	struct mfu_shard *shard;
	struct mfu_entry *entry;
	struct mfu_put_args *args;
	const void *woken;		/* for mfu_wake() */
	ktime_t start;			/* when it first read the clock, or 0 */
	unsigned int evicted;
	unsigned int region;		/* where the last attempt wanted the entry */
	struct mfu_amount need;		/* what that attempt had to charge */
	struct mfu_amount freed;	/* by its evictions in earlier holds of a lock */
	struct mfu_amount reserved;
	struct mfu_limits *reserved_in;	/* or NULL */
	bool drained;			/* it has drained the stocks */
	bool exhausted;			/* the other shards have nothing left to evict */
};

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

/* A limit of zero turns a cache off, and then no put is too big: none is stored. */
static bool mfu_too_big(u64 capacity, u64 max_bytes, u32 weight)
{
	return weight > max_bytes && max_bytes && capacity;
}

/* The clock is read once, so that entries expiring meanwhile cannot hold the put up. */
static bool mfu_expiry_due(struct mfu_put_state *put)
{
	const struct mfu_cache *cache = put->shard->cache;
	const ktime_t deadline = atomic64_read(&cache->deadline);

	if (deadline == KTIME_MAX)
		return false;
	if (!put->start)
		put->start = cache->clock();
	return deadline <= put->start;
}

/* The gate judges a new key once, against its first victim. A refusal is still an access. */
static bool mfu_put_admitted(const struct mfu_put_state *put, struct mfu_policy *policy,
			     const struct mfu_node *victim)
{
	const u32 hash = put->entry->node.hash;

	if (!policy->spec->gated || put->evicted || put->args->flags & MFU_OP_RESTORE ||
	    mfu_policy_admits(policy, hash, 1, victim))
		return true;
	mfu_policy_note(policy, hash, 1);
	mfu_shard_age(put->shard, 1);
	return false;
}

/* What others have reserved. A put that has itself evicted enough need not leave that free. */
static __always_inline struct mfu_amount mfu_others_reserved(const struct mfu_put_state *put,
							     const struct mfu_limits *limits)
{
	struct mfu_amount spare = {
		atomic64_read(&limits->reserved_entries), atomic64_read(&limits->reserved_bytes),
	};

	if (likely(!spare.entries && !spare.bytes) || put->exhausted)
		return (struct mfu_amount){};
	if (put->reserved_in == limits) {
		spare.entries -= put->reserved.entries;
		spare.bytes -= put->reserved.bytes;
	}
	if (put->freed.entries >= put->need.entries)
		spare.entries = 0;
	if (put->freed.bytes >= put->need.bytes)
		spare.bytes = 0;
	return spare;
}

/*
 * Whether a shard has under three quarters of its share of the entries. Large puts leave
 * shards like that, and one that only ever replaced its own entries would stay so.
 */
static bool mfu_shard_starved(const struct mfu_shard *shard, unsigned int region, s64 precharged)
{
	const struct mfu_cache *cache = shard->cache;

	return (shard->regions[region].held.entries + 1) * cache->nr_shards * 4 <=
	       (atomic64_read(&cache->limits[region].entries) - precharged) * 3;
}

/*
 * Charge @put->need, evicting from the put's own shard if need be. The victims' charge goes
 * into @precharge, and what is left there on return is the caller's to uncharge.
 *
 * Return: 0, MFU_PUT_NOT_STORED, or a retry reason.
 */
static __always_inline int mfu_charge_or_evict(struct mfu_put_state *put, struct mfu_entry *old,
					       struct mfu_amount *precharge)
{
	struct mfu_shard *shard = put->shard;
	struct mfu_limits *limits = &shard->cache->limits[put->region];
	struct mfu_region *region = &shard->regions[put->region];
	struct mfu_amount lack;

	for (;;) {
		enum mfu_charge_result result;
		struct mfu_node *victim;

		lack.entries = put->need.entries - precharge->entries;
		lack.bytes = put->need.bytes - precharge->bytes;
		if (lack.entries <= 0 && lack.bytes <= 0)
			break;
		result = mfu_try_charge(limits, &region->stock, lack, mfu_others_reserved(put, limits));
		if (result == MFU_CHARGED)
			break;
		if (mfu_expiry_due(put))
			return MFU_RETRY_EXPIRE;
		if (result == MFU_NEEDS_DRAIN && !put->drained)
			return MFU_RETRY_DRAIN;
		if (precharge->entries == MFU_STEP)
			return MFU_RETRY_RESCHED;
		if (mfu_shard_starved(shard, put->region, precharge->entries) && !put->exhausted)
			return MFU_RETRY_OTHER_SHARD;
		victim = old ? mfu_policy_victim(region->policy, &old->node) :
			       mfu_policy_displace(region->policy, &put->entry->node, region->held.entries);
		if (IS_ERR_OR_NULL(victim))
			return victim ? MFU_RETRY_RESCHED : MFU_RETRY_OTHER_SHARD;
		if (!old && !mfu_put_admitted(put, region->policy, victim))
			return MFU_PUT_NOT_STORED;
		mfu_shard_unlink(shard, mfu_entry_of(victim), MFU_EXIT_CAPACITY, precharge);
		put->evicted++;
	}
	*precharge = (struct mfu_amount){ -lack.entries, -lack.bytes };
	return 0;
}

static int mfu_put_make_room(struct mfu_put_state *put, struct mfu_entry *old)
{
	struct mfu_limits *limits = &put->shard->cache->limits[put->region];
	struct mfu_stock *stock = &put->shard->regions[put->region].stock;
	struct mfu_amount precharge = {};
	int ret;

	put->need.entries = !old;
	put->need.bytes = (s64)mfu_entry_weight(put->entry) - (old ? mfu_entry_weight(old) : 0);
	ret = mfu_charge_or_evict(put, old, &precharge);
	if (unlikely(ret)) {
		put->freed.entries += precharge.entries;
		put->freed.bytes += precharge.bytes;
		stock = NULL;
	}
	if (precharge.entries > 0 || precharge.bytes > 0)
		mfu_uncharge(limits, stock, precharge);
	return ret;
}

/* Mark the entry with its region, and return that. An update stays where its key is. */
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

/* For MFU_OP_KEEP_TTL, under which the new entry always has room for a timer. */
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
	int outcome = MFU_PUT_NOT_STORED;

	if (unlikely(put->args->flags & MFU_OP_KEEP_TTL))
		mfu_keep_deadline(put, old);
	if (unlikely(!store)) {
		/* Only a resize to zero can still have the old value here. */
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
	put->args->version = put->entry->version;
	if (mfu_shard_has_waits(shard))
		put->woken = mfu_wait_deliver(shard, put->entry, put->start);
	return outcome;
}

/* One attempt, under the shard's lock. Returns an outcome, a retry reason or -errno. */
static int mfu_put_locked(struct mfu_put_state *put, bool preloaded)
{
	struct mfu_shard *shard = put->shard;
	struct mfu_entry *entry = put->entry, *old;
	const struct mfu_key key = mfu_entry_key(entry);
	s64 capacity, max_bytes;
	bool too_big;
	ktime_t now;
	int ret;

	old = mfu_shard_find(shard, &key, &now);
	ret = mfu_put_check(put, &key, old);
	if (ret)
		return ret;
	/* A put that has evicted goes on without a full preload, if the pool has what it takes. */
	if (unlikely(!preloaded) && (!put->evicted || shard->pool.nr < shard->cache->pool_need))
		return -ENOMEM;

	put->region = mfu_put_region(put, old);
	capacity = atomic64_read(&shard->cache->limits[put->region].max_entries);
	max_bytes = atomic64_read(&shard->cache->limits[put->region].max_bytes);
	too_big = mfu_too_big(capacity, max_bytes, mfu_entry_weight(entry));
	if (too_big && (old || put->region == MFU_MAIN))
		return -EFBIG;
	if (too_big || !capacity || !max_bytes ||
	    (!old && mfu_slot_length(mfu_index_slot(&shard->index, key.hash)) >= MFU_SLOT_MAX))
		ret = MFU_PUT_NOT_STORED;
	else
		ret = mfu_put_make_room(put, old);

	return ret && ret != MFU_PUT_NOT_STORED ? ret : mfu_put_link(put, old, !ret);
}

static void mfu_put_drain(struct mfu_put_state *put)
{
	if (atomic_read(&put->shard->cache->limits[put->region].nr_stocks))
		mfu_drain_stocks(put->shard->cache);
	put->drained = true;
}

/* No shard refills its stock while bytes are reserved, so one more drain empties all for good. */
static void mfu_put_reserve(struct mfu_put_state *put)
{
	if (put->reserved_in)
		return;
	put->reserved_in = &put->shard->cache->limits[put->region];
	put->reserved = (struct mfu_amount){ put->need.entries, max_t(s64, put->need.bytes, 0) };
	mfu_reserve(put->reserved_in, put->reserved.entries, put->reserved.bytes);
	put->drained = false;
}

static void mfu_put_evict_elsewhere(struct mfu_put_state *put)
{
	struct mfu_cache *cache = put->shard->cache;
	const struct mfu_limits *limits = &cache->limits[put->region];
	const struct mfu_amount spare = mfu_others_reserved(put, limits);
	struct mfu_amount want = mfu_limits_excess(limits), got;

	want.entries = put->need.entries > 0 ? want.entries + spare.entries + put->need.entries : 0;
	want.bytes = put->need.bytes > 0 ? want.bytes + spare.bytes + put->need.bytes : 0;
	if (want.bytes > 0 && !put->drained) {
		mfu_put_drain(put);
		return;
	}
	got = mfu_evict_some(cache, put->region, put->shard, want);
	put->evicted += got.entries;
	put->freed.entries += got.entries;
	put->freed.bytes += got.bytes;
	if (!got.entries && (want.entries > 0 || want.bytes > 0)) {
		put->exhausted = true;
		put->drained = false;
	}
}

/* Handle a retry reason, with no lock held. Returns 0, or -EINTR if the caller is being killed. */
static noinline int mfu_put_retry(struct mfu_put_state *put, enum mfu_retry reason)
{
	if (fatal_signal_pending(current))
		return -EINTR;
	switch (reason) {
	case MFU_RETRY_EXPIRE:
		mfu_expire_some(put->shard->cache, put->start);
		break;
	case MFU_RETRY_DRAIN:
		mfu_put_drain(put);
		break;
	case MFU_RETRY_RESCHED:
		mfu_put_reserve(put);
		break;
	case MFU_RETRY_OTHER_SHARD:
		mfu_put_reserve(put);
		mfu_put_evict_elsewhere(put);
		break;
	}
	cond_resched();
	return 0;
}

/*
 * The first half of a put: allocate its entry. The caller fills in mfu_entry_value(), and
 * then calls mfu_cache_put() with the same arguments, or else mfu_entry_release().
 *
 * Return: the entry, or an ERR_PTR() of -ENOMEM, or of -EFBIG if it alone is over the byte
 * limit.
 */
struct mfu_entry *mfu_cache_prepare(struct mfu_cache *cache, const struct mfu_key *key,
				    u32 value_len, const struct mfu_put_args *args)
{
	struct mfu_entry *entry;

	if (mfu_too_big(atomic64_read(&cache->capacity), atomic64_read(&cache->max_bytes),
			key->len + value_len))
		return ERR_PTR(-EFBIG);
	entry = mfu_entry_alloc(cache->host, key, value_len, args->tag,
				args->ttl_ns || args->flags & MFU_OP_KEEP_TTL, cache->node_extra);
	if (!entry)
		return ERR_PTR(-ENOMEM);
	if (unlikely(cache->spec.fingerprinted))
		*mfu_node_fingerprint(&entry->node) = hsiphash(key->data, key->len, &cache->fingerprint_key);
	return entry;
}

/*
 * The second half of a put: store the entry, which belongs to the cache from here on, even
 * on failure.
 *
 * Return: an MFU_PUT_RESULT(); -EEXIST, -ENOENT or -ESTALE for a condition that does not
 * hold; -EFBIG or -ENOMEM; -EINTR if the caller is being killed.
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
		ret = mfu_put_retry(&put, ret);
	} while (!ret);

	if (unlikely(put.woken))
		mfu_wake(put.woken);
	if (unlikely(put.reserved_in))
		mfu_reserve(put.reserved_in, -put.reserved.entries, -put.reserved.bytes);
	if (ret != MFU_PUT_INSERTED && ret != MFU_PUT_UPDATED)
		mfu_entry_release(entry);
	if (ret < 0)
		return ret;
	ret = MFU_PUT_RESULT(ret, put.evicted);
	if (unlikely(cache->shadows))
		mfu_sample_put(cache, hash, args, ret);
	return ret;
}

/* Evict */

/*
 * The first half of an evict: look at the entry of the whole cache that leaves next.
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
 * A delete, or with MFU_EXIT_EXPLICIT the second half of an evict. Unless @version is
 * NULL, the entry must have that version. If it is, this also voids the lease of an absent
 * key.
 * Return: 0, -ENOENT, or -ESTALE for another version.
 */
int mfu_cache_remove(struct mfu_cache *cache, const struct mfu_key *key, const u64 *version,
		     enum mfu_exit why)
{
	struct mfu_shard *shard = mfu_shard_of(cache, key->hash);
	const void *woken = NULL;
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
		woken = mfu_lease_void(shard, key);
	mfu_shard_unlock(shard);
	if (woken)
		mfu_wake(woken);
	if (!err || !version)
		mfu_sample(cache, key->hash, MFU_SAW_DELETE);
	return err;
}
