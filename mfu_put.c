// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Putting an entry.
 *
 * Nearly every put is one hold of its shard's lock: check, evict, link. One
 * that needs more names a chore, does it with the lock dropped, and starts
 * over. The room of its victims stays in its purse meanwhile, so that a large
 * entry is not starved by small ones.
 */
#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/sched/signal.h>

#include "mfu_mem.h"
#include "mfu_shard.h"

/* These follow the outcomes, MFU_PUT_*, so that an attempt can return either. */
enum mfu_chore {
	MFU_CHORE_EXPIRE = MFU_PUT_NOT_STORED + 1,	/* dead entries leave before live ones */
	MFU_CHORE_RECALL,				/* the bytes may be on loan */
	MFU_CHORE_PAUSE,				/* the lock was held long enough */
	MFU_CHORE_ELSEWHERE,				/* the shard has no victim left */
};

/**
 * struct mfu_putting - a put under way
 * @shard: the key's shard
 * @entry: the new entry
 * @terms: as given
 * @start: when the put first looked at the clock, or 0
 * @region: where the last attempt wanted the entry
 * @need: what it lacked there, beyond the purse
 * @purse: room that the put holds, by region
 * @evicted: its victims so far
 * @recalled: it has recalled the loans; others that borrow again cannot hold it up
 * @gathering: it holds &mfu_cache.gather, and has forbidden new loans
 */
struct mfu_putting {
	struct mfu_shard *shard;
	struct mfu_entry *entry;
	const struct mfu_terms *terms;
	ktime_t start;
	unsigned int region;
	struct mfu_amount need;
	struct mfu_amount purse[MFU_REGIONS];
	unsigned int evicted;
	bool recalled;
	bool gathering;
};

static int mfu_check_terms(const struct mfu_terms *terms, const struct mfu_entry *old)
{
	if (!old)
		return terms->flags & (MFU_OP_IF_PRESENT | MFU_OP_IF_VERSION) ? -ENOENT : 0;
	if (terms->flags & (MFU_OP_IF_ABSENT | MFU_OP_RESTORE))
		return -EEXIST;
	return terms->flags & MFU_OP_IF_VERSION && terms->version != old->version ? -ESTALE : 0;
}

/* A limit of zero turns a cache off, and then no put is too big: none is stored. */
static bool mfu_too_big(u64 capacity, u64 max_bytes, u32 weight)
{
	return weight > max_bytes && max_bytes && capacity;
}

/* The clock is read once, so that entries expiring meanwhile cannot hold the put up. */
static bool mfu_expiry_due(struct mfu_putting *put)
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
static bool mfu_admitted(const struct mfu_putting *put, struct mfu_policy *policy,
			 const struct mfu_node *victim)
{
	const u32 hash = put->entry->node.hash;

	if (!policy->spec->gated || put->evicted || put->terms->flags & MFU_OP_RESTORE ||
	    mfu_gate_admits(policy, hash, 1, victim))
		return true;
	mfu_gate_note(policy, hash, 1);
	mfu_shard_age(put->shard, 1);
	return false;
}

/* Return: 0 with the room spent on the entry, MFU_PUT_NOT_STORED, or a chore. */
static int mfu_make_room(struct mfu_putting *put, struct mfu_entry *old)
{
	struct mfu_shard *shard = put->shard;
	struct mfu_room *room = &shard->cache->room[put->region];
	struct mfu_region *region = &shard->regions[put->region];
	struct mfu_amount *purse = &put->purse[put->region];
	const s64 growth = (s64)mfu_entry_weight(put->entry) - (old ? mfu_entry_weight(old) : 0);
	unsigned int step;

	for (step = 0;; step++) {
		struct mfu_node *victim;
		enum mfu_lack lack;

		put->need.entries = !old - purse->entries;
		put->need.bytes = growth - purse->bytes;
		if (put->need.entries <= 0 && put->need.bytes <= 0)
			break;
		lack = mfu_room_take(room, &region->loan, put->need);
		if (lack == MFU_LACK_NOTHING)
			break;
		if (mfu_expiry_due(put))
			return MFU_CHORE_EXPIRE;
		if (lack == MFU_LACK_LOANS && !put->recalled)
			return MFU_CHORE_RECALL;
		if (step == MFU_STEP)
			return MFU_CHORE_PAUSE;
		victim = old ? mfu_policy_victim(region->policy, &old->node) :
			       mfu_policy_displace(region->policy);
		if (!victim)
			return MFU_CHORE_ELSEWHERE;
		if (!old && !mfu_admitted(put, region->policy, victim))
			return MFU_PUT_NOT_STORED;
		mfu_shard_take(shard, mfu_entry_of(victim), MFU_EXIT_CAPACITY, purse);
		put->evicted++;
	}
	purse->entries = max_t(s64, -put->need.entries, 0);
	purse->bytes = max_t(s64, -put->need.bytes, 0);
	return 0;
}

/* Mark the entry with its region, and return that. An update stays where its key is. */
static unsigned int mfu_place(const struct mfu_putting *put, const struct mfu_entry *old)
{
	u32 *owner = &put->entry->node.owner;

	if (likely(put->shard->cache->nr_regions == 1))
		return MFU_MAIN;
	*owner &= ~MFU_ENTRY_SCAN;
	if (old ? mfu_region_nr(old) == MFU_SCAN : put->terms->flags & MFU_OP_SCAN)
		*owner |= MFU_ENTRY_SCAN;
	return mfu_region_nr(put->entry);
}

/* Return: an outcome, a chore or -errno. */
static int mfu_attempt(struct mfu_putting *put, bool stocked)
{
	struct mfu_shard *shard = put->shard;
	struct mfu_entry *entry = put->entry, *old;
	const struct mfu_key key = mfu_entry_key(entry);
	s64 capacity, max_bytes;
	bool too_big;
	ktime_t now;
	int ret;

	old = mfu_shard_find(shard, &key, &now);
	ret = mfu_check_terms(put->terms, old);
	if (ret)
		return ret;
	/* Once it has evicted, a put fails for memory only if it must. */
	if (unlikely(!stocked) && (!put->evicted || shard->pool.nr < shard->cache->cells))
		return -ENOMEM;

	put->region = mfu_place(put, old);
	capacity = atomic64_read(&shard->cache->room[put->region].max_entries);
	max_bytes = atomic64_read(&shard->cache->room[put->region].max_bytes);
	too_big = mfu_too_big(capacity, max_bytes, mfu_entry_weight(entry));
	if (too_big && (old || put->region == MFU_MAIN))
		return -EFBIG;
	if (too_big || !capacity || !max_bytes ||
	    (!old && mfu_slot_length(mfu_index_slot(&shard->index, key.hash)) >= MFU_SLOT_MAX))
		ret = MFU_PUT_NOT_STORED;
	else
		ret = mfu_make_room(put, old);

	if (ret == MFU_PUT_NOT_STORED) {
		/* Only a resize to zero can still have the old value here. */
		if (old)
			mfu_shard_drop(shard, old, MFU_EXIT_CAPACITY);
		shard->not_stored++;
	}
	if (ret)
		return ret;
	if (old) {
		mfu_shard_replace(shard, old, entry);
		return MFU_PUT_UPDATED;
	}
	mfu_shard_insert(shard, entry, put->terms);
	return MFU_PUT_INSERTED;
}

static __always_inline void mfu_empty_purse(struct mfu_putting *put, bool locked)
{
	struct mfu_shard *shard = put->shard;
	unsigned int nr;

	for (nr = 0; nr < MFU_REGIONS; nr++) {
		if (!put->purse[nr].entries && !put->purse[nr].bytes)
			continue;
		mfu_room_give(&shard->cache->room[nr], locked ? &shard->regions[nr].loan : NULL,
			      put->purse[nr]);
		put->purse[nr] = (struct mfu_amount){};
	}
}

static void mfu_recall(struct mfu_putting *put)
{
	mfu_recall_loans(put->shard->cache);
	put->recalled = true;
}

/* The shard locks that a later recall takes make this known to every borrower. */
static void mfu_forbid_loans(struct mfu_cache *cache, bool forbid)
{
	unsigned int nr;

	for (nr = 0; nr < cache->nr_regions; nr++)
		WRITE_ONCE(cache->room[nr].no_loans, forbid);
}

static noinline int mfu_do_chore(struct mfu_putting *put, enum mfu_chore chore)
{
	struct mfu_cache *cache = put->shard->cache;
	struct mfu_room *room = &cache->room[put->region];
	struct mfu_amount *purse = &put->purse[put->region], want;
	unsigned int evicted;

	if (!put->gathering) {
		mfu_empty_purse(put, false);
		if (chore == MFU_CHORE_PAUSE || chore == MFU_CHORE_ELSEWHERE) {
			if (mutex_lock_killable(&cache->gather))
				return -EINTR;
			mfu_forbid_loans(cache, true);
			put->gathering = true;
			put->recalled = false;
			/* Look again: room may have come free during the wait. */
			return 0;
		}
	} else if (purse->entries > 1) {
		/* It is bytes that are being gathered. The other places are free to use. */
		mfu_room_give(room, NULL, (struct mfu_amount){ .entries = purse->entries - 1 });
		purse->entries = 1;
	}
	if (fatal_signal_pending(current)) {
		mfu_empty_purse(put, false);
		return -EINTR;
	}
	cond_resched();

	switch (chore) {
	case MFU_CHORE_EXPIRE:
		mfu_expire_some(cache, put->start);
		break;
	case MFU_CHORE_RECALL:
		mfu_recall(put);
		break;
	case MFU_CHORE_PAUSE:
		break;
	case MFU_CHORE_ELSEWHERE:
		want = mfu_room_excess(room);
		want.entries = put->need.entries + min_t(s64, want.entries, 0);
		want.bytes = put->need.bytes + min_t(s64, want.bytes, 0);
		/* What stopped the attempt may have been the entry limit, before any recall. */
		if (want.bytes > 0 && !put->recalled) {
			mfu_recall(put);
			break;
		}
		evicted = mfu_evict_some(cache, put->region, put->shard, want, MFU_EXIT_CAPACITY,
					 purse);
		put->evicted += evicted;
		if (evicted || (want.entries <= 0 && want.bytes <= 0))
			break;
		/* Whoever holds the room may need this very CPU to give it back. */
		put->recalled = false;
		schedule_timeout_killable(1);
		break;
	}
	return 0;
}

static bool mfu_pays_usually(struct mfu_cache *cache)
{
	const s64 payer = mfu_payer();
	s64 usual = atomic64_read(&cache->payer);

	return usual == payer || (!usual && atomic64_try_cmpxchg(&cache->payer, &usual, payer));
}

/**
 * mfu_cache_prepare() - allocate the entry for a put
 * @cache: the cache
 * @key: the key
 * @value_len: at most MFU_VALUE_MAX
 * @terms: of the put
 *
 * The caller fills in mfu_entry_value(), then calls mfu_cache_put() with the
 * same terms, or else mfu_entry_release().
 *
 * Freeing a small entry and allocating the next is a third of a put, so a shard
 * keeps one that has left for reuse. Its memory stays charged to the cgroup that
 * allocated it, so that must be the caller's. An entry has no room to say whose
 * it is, only whether it is that of the cache's first writer.
 *
 * Return: the entry, or an ERR_PTR() of -ENOMEM, or of -EFBIG if it alone is
 * over the byte limit.
 */
struct mfu_entry *mfu_cache_prepare(struct mfu_cache *cache, const struct mfu_key *key,
				    u32 value_len, const struct mfu_terms *terms)
{
	struct mfu_shard *shard = mfu_shard_of(cache, key->hash);
	const u32 len = key->len + value_len;
	struct mfu_entry *entry;
	bool reusable;

	if (mfu_too_big(atomic64_read(&cache->capacity), atomic64_read(&cache->max_bytes), len))
		return ERR_PTR(-EFBIG);
	reusable = len <= MFU_SMALL_MAX && !cache->buffers && mfu_pays_usually(cache);
	entry = mfu_entry_alloc(key, value_len, terms->ttl_ns, cache->node_extra,
				reusable && READ_ONCE(shard->used) ? xchg(&shard->used, NULL) : NULL);
	if (!entry)
		return ERR_PTR(-ENOMEM);
	entry->reusable = reusable;
	return entry;
}

/**
 * mfu_cache_put() - store an entry
 * @cache: the cache
 * @entry: from mfu_cache_prepare(); it is the cache's from here on, even on failure
 * @terms: of the put
 *
 * Return: an MFU_PUT_RESULT(); -EEXIST, -ENOENT or -ESTALE for a condition that
 * does not hold; -EFBIG or -ENOMEM; -EINTR if the caller is being killed.
 */
int mfu_cache_put(struct mfu_cache *cache, struct mfu_entry *entry, const struct mfu_terms *terms)
{
	struct mfu_shard *shard = mfu_shard_of(cache, entry->node.hash);
	struct mfu_putting put = { .shard = shard, .entry = entry, .terms = terms };
	struct mfu_timer *timer = mfu_entry_timer(entry);
	int ret;

	if (cache->buffers)
		mfu_buffers_flush_own(cache);
	if (timer) {
		put.start = cache->clock();
		timer->deadline = put.start + min_t(u64, terms->ttl_ns, KTIME_MAX - 1 - put.start);
		timer->entry = entry;
	}

	do {
		ret = mfu_attempt(&put, mfu_shard_lock_stocked(shard));
		if (ret < MFU_CHORE_EXPIRE)
			mfu_empty_purse(&put, true);
		mfu_shard_unlock(shard);
		if (likely(ret < MFU_CHORE_EXPIRE))
			break;
		ret = mfu_do_chore(&put, ret);
	} while (!ret);

	if (unlikely(put.gathering)) {
		mfu_forbid_loans(cache, false);
		mutex_unlock(&cache->gather);
	}
	if (ret != MFU_PUT_INSERTED && ret != MFU_PUT_UPDATED)
		mfu_entry_release(entry);
	return ret < 0 ? ret : (int)MFU_PUT_RESULT(ret, put.evicted);
}
