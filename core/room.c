// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Making room for a put.
 *
 * Nearly every put takes its shard's lock only once: it evicts a victim, and
 * takes over the victim's charge. The victim is that shard's own, unless plain
 * MFU finds a higher count in another shard. A put that needs more returns a
 * reason to retry, handles that reason with the lock dropped, and starts over.
 * Between attempts the put holds no lock and no charge, only a reservation; see
 * limits.h.
 */
#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/sched/signal.h>

#include "evict.h"
#include "room.h"
#include "victim.h"

/* A shard with fewer entries than this may, by chance, have no good victim. */
#define MFU_SMALL_SHARD	512

/*
 * Whether some entry may have expired. The put reads the clock only once, so
 * that entries that keep expiring cannot hold it up.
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

/*
 * Ask the policy's admission filter, if it has one, whether a new key is worth
 * more than its first victim. A refusal counts as an access to the key.
 */
static bool mfu_put_admitted(const struct mfu_put_state *put,
			     struct mfu_policy *policy,
			     const struct mfu_node *victim)
{
	const u32 hash = put->entry->node.hash;

	if (!policy->spec->gated)
		return true;
	if (put->evicted || put->args->flags & MFU_OP_RESTORE)
		return true;
	if (mfu_policy_admits(policy, hash, 1, victim))
		return true;
	mfu_policy_note(policy, hash, 1);
	mfu_shard_age(put->shard, 1);
	return false;
}

/*
 * The room that this put must leave free for other puts. Once it has evicted
 * enough for itself, it may use room that others have reserved.
 */
static __always_inline struct mfu_amount
mfu_others_reserved(const struct mfu_put_state *put,
		    const struct mfu_limits *limits)
{
	struct mfu_amount reserved = {
		.entries = atomic64_read(&limits->reserved_entries),
		.bytes = atomic64_read(&limits->reserved_bytes),
	};

	if (likely(!reserved.entries && !reserved.bytes) || put->others_empty)
		return (struct mfu_amount){};
	if (put->reserved_in == limits) {
		reserved.entries -= put->reserved.entries;
		reserved.bytes -= put->reserved.bytes;
	}
	if (put->freed.entries >= put->need.entries)
		reserved.entries = 0;
	if (put->freed.bytes >= put->need.bytes)
		reserved.bytes = 0;
	return reserved;
}

/*
 * Whether the put's shard has under three quarters of its share of the entries,
 * as can happen after large puts. Such a shard must evict from other shards, or
 * it would never grow back.
 */
static bool mfu_shard_far_under_share(const struct mfu_put_state *put)
{
	const struct mfu_cache *cache = put->shard->cache;
	const s64 held = put->shard->regions[put->region].held.entries + 1;
	s64 all = atomic64_read(&cache->limits[put->region].entries);

	all -= put->precharge.entries;
	return held * cache->nr_shards * 4 <= all * 3 && !put->others_empty;
}

/*
 * Whether other shards probably have a better victim, because the put's shard
 * is small or is 3% under its share of the entries.
 */
static bool mfu_better_victim_likely(const struct mfu_put_state *put)
{
	const struct mfu_cache *cache = put->shard->cache;
	const s64 held = put->shard->regions[put->region].held.entries;
	const s64 all = atomic64_read(&cache->limits[put->region].entries);

	if (cache->nr_shards == 1 || put->others_empty)
		return false;
	if (held < MFU_SMALL_SHARD)
		return true;
	return (held + held / 32) * cache->nr_shards < all;
}

/*
 * Evict the victim of the put's own shard. Returns as mfu_evict_one().
 *
 * Under MFU, either way of picking ends in mfu_buckets_victim(). Only other
 * policies search for long, spare a victim or refuse a new key.
 */
static __always_inline int mfu_evict_own(struct mfu_put_state *put,
					 struct mfu_entry *old)
{
	const struct mfu_region *region = &put->shard->regions[put->region];
	struct mfu_policy *policy = region->policy;
	struct mfu_node *victim;

	/* An update must not evict the entry that it replaces. */
	if (old)
		victim = mfu_policy_victim(policy, &old->node);
	else
		victim = mfu_policy_displace(policy, &put->entry->node,
					     region->held.entries);
	if (IS_ERR(victim))
		return MFU_RETRY_RESCHED;
	if (!victim)
		return MFU_RETRY_OTHER_SHARD;
	if (mfu_policy_spares(policy, victim) && mfu_better_victim_likely(put))
		return MFU_RETRY_OTHER_SHARD;
	if (!old && !mfu_put_admitted(put, policy, victim))
		return MFU_PUT_NOT_STORED;
	mfu_shard_unlink(put->shard, mfu_entry_of(victim), MFU_EXIT_CAPACITY,
			 &put->precharge);
	return 0;
}

/*
 * Evict one entry, and add its charge to @put->precharge. Returns 0,
 * MFU_PUT_NOT_STORED or a reason to retry.
 */
static __always_inline int mfu_evict_one(struct mfu_put_state *put,
					 struct mfu_entry *old)
{
	struct mfu_shard *shard = put->shard;
	bool any_shard_will_do = true;
	struct mfu_shard *other;
	u64 count;

	/* Plain MFU evicts the entry with the highest count of all shards. */
	if (shard->cache->max_freqs && put->region == MFU_MAIN) {
		count = mfu_victim_count(shard->regions[MFU_MAIN].policy, old);
		other = mfu_shard_above(shard, count);
		if (other) {
			if (!mfu_evict_from(other, shard, &put->precharge))
				return MFU_RETRY_OTHER_SHARD;
			return 0;
		}
		any_shard_will_do = count <= 1;
	}
	/* Where any shard's victim is as good, keep the shards equally full. */
	if (any_shard_will_do && mfu_shard_far_under_share(put))
		return MFU_RETRY_OTHER_SHARD;
	return mfu_evict_own(put, old);
}

/*
 * Charge @put->need, and evict as needed. The victims' charge is collected in
 * @put->precharge, and the caller must uncharge what is left there on return.
 *
 * Return: 0, MFU_PUT_NOT_STORED, or a reason to retry.
 */
static __always_inline int mfu_charge_or_evict(struct mfu_put_state *put,
					       struct mfu_limits *limits,
					       struct mfu_entry *old)
{
	struct mfu_amount *precharge = &put->precharge;
	struct mfu_amount lack, keep_free;
	int ret;

	for (;;) {
		lack.entries = put->need.entries - precharge->entries;
		lack.bytes = put->need.bytes - precharge->bytes;
		if (!mfu_amount_any(lack))
			break;
		keep_free = mfu_others_reserved(put, limits);
		if (mfu_try_charge(limits, lack, keep_free))
			break;
		if (mfu_room_expiry_due(put))
			return MFU_RETRY_EXPIRE;
		if (precharge->entries == MFU_STEP)
			return MFU_RETRY_RESCHED;
		ret = mfu_evict_one(put, old);
		if (unlikely(ret == MFU_RETRY_OTHER_SHARD && put->may_exceed)) {
			mfu_force_charge(limits, lack);
			break;
		}
		if (ret)
			return ret;
		put->evicted++;
	}
	/* Leave the excess. A field of zero or less means that there is none. */
	precharge->entries = -lack.entries;
	precharge->bytes = -lack.bytes;
	return 0;
}

/*
 * Charge the put's entry, less what @old is charged, and evict as needed. @old
 * is the entry that the put replaces, or NULL.
 *
 * Context: the caller holds the shard's lock.
 * Return: 0, MFU_PUT_NOT_STORED, or a reason to retry.
 */
int mfu_room_make(struct mfu_put_state *put, struct mfu_entry *old)
{
	struct mfu_limits *limits = &put->shard->cache->limits[put->region];
	int ret;

	put->precharge = (struct mfu_amount){};
	put->need.entries = 1;
	put->need.bytes = mfu_entry_weight(put->entry);
	if (old) {
		put->need.entries = 0;
		put->need.bytes -= mfu_entry_weight(old);
	}
	ret = mfu_charge_or_evict(put, limits, old);
	if (unlikely(ret))
		mfu_amount_add(&put->freed, put->precharge);
	mfu_uncharge(limits, put->precharge);
	return ret;
}

static void mfu_put_reserve(struct mfu_put_state *put)
{
	if (put->reserved_in)
		return;
	put->reserved_in = &put->shard->cache->limits[put->region];
	put->reserved.entries = put->need.entries;
	put->reserved.bytes = max_t(s64, put->need.bytes, 0);
	mfu_reserve(put->reserved_in, put->reserved.entries,
		    put->reserved.bytes);
}

/* Evict a batch from another shard, towards the room that the put lacks. */
static void mfu_put_evict_elsewhere(struct mfu_put_state *put)
{
	struct mfu_cache *cache = put->shard->cache;
	const struct mfu_limits *limits = &cache->limits[put->region];
	struct mfu_amount want = mfu_limits_excess(limits);
	struct mfu_amount got;

	mfu_amount_add(&want, mfu_others_reserved(put, limits));
	mfu_amount_add(&want, put->need);
	if (put->need.entries <= 0)
		want.entries = 0;
	if (put->need.bytes <= 0)
		want.bytes = 0;

	got = mfu_evict_some(cache, put->region, put->shard, want);
	put->evicted += got.entries;
	mfu_amount_add(&put->freed, got);
	if (!got.entries && mfu_amount_any(want))
		put->others_empty = true;
}

/*
 * Handle a reason to retry, with no lock held. Returns 0, or -EINTR if the
 * caller is being killed.
 */
int mfu_room_retry(struct mfu_put_state *put, enum mfu_retry reason)
{
	if (fatal_signal_pending(current))
		return -EINTR;
	switch (reason) {
	case MFU_RETRY_EXPIRE:
		mfu_expire_some(put->shard->cache, put->start);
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
