// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Making room for a put.
 *
 * Nearly every put takes its shard's lock only once: it evicts that shard's victim, and takes over
 * the victim's charge. A put that needs more returns a retry reason, handles that reason with the
 * lock dropped, and starts over. Between attempts the put holds no lock and no charge, only a
 * reservation; see limits.h.
 */
#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/sched/signal.h>

#include "evict.h"
#include "expiry.h"
#include "staging/owed.h"
#include "room.h"
#include "victim.h"

/* A shard with fewer entries than this may, by chance, have no good victim. */
#define MFU_SMALL_SHARD	512

/*
 * Whether some entry may have expired. The put reads the clock only once, so that entries that keep
 * expiring cannot hold it up.
 */
bool mfu_room_expiry_due(struct mfu_put_state *put)
{
	const struct mfu_cache *cache = put->shard->cache;
	const ktime_t deadline = atomic64_read(&cache->deadline);

	if (deadline == KTIME_MAX)
		return false;
	if (!put->start)
		put->start = cache->clock();
	return deadline <= put->start;
}

/* The admission filter compares a new key with its first victim only. A refusal counts as an access. */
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

/*
 * The room that this put must leave free for other puts. Once it has evicted enough for itself,
 * it may use room that others have reserved.
 */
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
 * Whether a shard has less than three quarters of its share of the entries, as can happen after
 * large puts. Such a shard must evict from other shards, or it would never grow back.
 */
static bool mfu_shard_starved(const struct mfu_shard *shard, unsigned int region, s64 precharged)
{
	const struct mfu_cache *cache = shard->cache;

	return (shard->regions[region].held.entries + 1) * cache->nr_shards * 4 <=
	       (atomic64_read(&cache->limits[region].entries) - precharged) * 3;
}

/* Whether other shards probably have a better victim: this shard is small, or 3% under its share. */
static bool mfu_shard_short(const struct mfu_shard *shard, unsigned int region)
{
	const struct mfu_cache *cache = shard->cache;
	const s64 held = shard->regions[region].held.entries;

	return cache->nr_shards > 1 &&
	       (held < MFU_SMALL_SHARD ||
		(held + held / 32) * cache->nr_shards < atomic64_read(&cache->limits[region].entries));
}

/*
 * Evict one entry, and add its charge to @put->precharge. Returns 0, MFU_PUT_NOT_STORED or a retry
 * reason.
 */
static __always_inline int mfu_evict_one(struct mfu_put_state *put, struct mfu_entry *old)
{
	struct mfu_shard *shard = put->shard;
	struct mfu_region *region = &shard->regions[put->region];
	bool any_will_do = true;
	struct mfu_node *victim;

	if (shard->cache->max_freqs && put->region == MFU_MAIN) {
		const u64 own = mfu_victim_count(region->policy, old);
		struct mfu_shard *other = mfu_shard_above(shard, own);

		if (other)
			return mfu_evict_from(other, shard, &put->precharge) ? 0 : MFU_RETRY_OTHER_SHARD;
		any_will_do = own <= 1;
	}
	if (any_will_do && mfu_shard_starved(shard, put->region, put->precharge.entries) && !put->exhausted)
		return MFU_RETRY_OTHER_SHARD;
	victim = old ? mfu_policy_victim(region->policy, &old->node) :
		       mfu_policy_displace(region->policy, &put->entry->node, region->held.entries);
	if (IS_ERR(victim))
		return MFU_RETRY_RESCHED;
	if (!victim || !mfu_evictable(shard->cache, victim))
		return MFU_RETRY_OTHER_SHARD;
	if (mfu_policy_spares(region->policy, victim) && mfu_shard_short(shard, put->region) && !put->exhausted)
		return MFU_RETRY_OTHER_SHARD;
	if (!old && !mfu_put_admitted(put, region->policy, victim))
		return MFU_PUT_NOT_STORED;
	mfu_shard_unlink(shard, mfu_entry_of(victim), MFU_EXIT_CAPACITY, &put->precharge);
	return 0;
}

/*
 * Charge @put->need, evicting if necessary. The victims' charge is collected in @put->precharge,
 * and the caller must uncharge what is left there on return.
 *
 * Return: 0, MFU_PUT_NOT_STORED, or a retry reason.
 */
static __always_inline int mfu_charge_or_evict(struct mfu_put_state *put, struct mfu_entry *old)
{
	struct mfu_amount *precharge = &put->precharge;
	struct mfu_shard *shard = put->shard;
	struct mfu_limits *limits = &shard->cache->limits[put->region];
	struct mfu_region *region = &shard->regions[put->region];
	struct mfu_amount lack;

	for (;;) {
		enum mfu_charge_result result;
		int ret;

		lack.entries = put->need.entries - precharge->entries;
		lack.bytes = put->need.bytes - precharge->bytes;
		if (lack.entries <= 0 && lack.bytes <= 0)
			break;
		result = mfu_try_charge(limits, &region->stock, lack, mfu_others_reserved(put, limits));
		if (result == MFU_CHARGED)
			break;
		if (mfu_room_expiry_due(put))
			return MFU_RETRY_EXPIRE;
		if (result == MFU_NEEDS_DRAIN && !put->drained)
			return MFU_RETRY_DRAIN;
		if (precharge->entries == MFU_STEP)
			return MFU_RETRY_RESCHED;
		ret = mfu_evict_one(put, old);
		if (ret)
			return ret;
		put->evicted++;
	}
	*precharge = (struct mfu_amount){ -lack.entries, -lack.bytes };
	return 0;
}

/*
 * Charge the put's entry, less what @old is charged, and evict as needed. @old is the entry that
 * the put replaces, or NULL.
 *
 * Context: the caller holds the shard's lock.
 * Return: 0, MFU_PUT_NOT_STORED, or a retry reason.
 */
int mfu_room_make(struct mfu_put_state *put, struct mfu_entry *old)
{
	struct mfu_limits *limits = &put->shard->cache->limits[put->region];
	struct mfu_stock *stock = &put->shard->regions[put->region].stock;
	int ret;

	put->precharge = (struct mfu_amount){};
	put->need.entries = !old;
	put->need.bytes = (s64)mfu_entry_weight(put->entry) - (old ? mfu_entry_weight(old) : 0);
	ret = mfu_charge_or_evict(put, old);
	if (unlikely(ret)) {
		put->freed.entries += put->precharge.entries;
		put->freed.bytes += put->precharge.bytes;
		stock = NULL;
	}
	if (put->precharge.entries > 0 || put->precharge.bytes > 0)
		mfu_uncharge(limits, stock, put->precharge);
	return ret;
}

static void mfu_put_drain(struct mfu_put_state *put)
{
	if (atomic_read(&put->shard->cache->limits[put->region].nr_stocks))
		mfu_drain_stocks(put->shard->cache);
	put->drained = true;
}

/*
 * Reserve the put's room. No stock is refilled while bytes are reserved, so one more drain is
 * enough.
 */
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
int mfu_room_retry(struct mfu_put_state *put, enum mfu_retry reason)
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
