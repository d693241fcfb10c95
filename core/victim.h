/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Under plain MFU, finding the highest count of the whole cache without taking every shard's lock.
 *
 * Each shard publishes its maxFreq twice: in full, and capped in one byte of an array that all
 * shards share. A put scans that array a word at a time. It reads the full count only of the shards
 * whose byte shows that they may have a higher count than the put's own victim.
 *
 * Context: the caller holds the lock of the put's own shard.
 */
#ifndef MFU_CORE_VICTIM_H
#define MFU_CORE_VICTIM_H

#include <linux/kernel.h>

#include "shard.h"

#define MFU_EACH_BYTE(byte)	(~0UL / 0xff * (byte))

static inline size_t mfu_max_freqs_size(u32 shards)
{
	return L1_CACHE_ALIGN(shards);
}

/* The count of a shard's victim, skipping @old unless that is NULL; 0 if there is no victim. */
static inline u64 mfu_victim_count(struct mfu_policy *policy, struct mfu_entry *old)
{
	struct mfu_node *victim;

	if (likely(!old))
		return atomic64_read(&policy->max_freq);
	victim = mfu_policy_victim(policy, &old->node);
	return victim ? policy->ops->count(policy, victim) : 0;
}

/* The other shard that has the highest count, if that is above @count; or NULL. */
static __always_inline struct mfu_shard *mfu_shard_above(const struct mfu_shard *own, u64 count)
{
	const struct mfu_cache *cache = own->cache;
	struct mfu_shard *best = NULL;
	u32 first, nr;

	for (first = 0; first < cache->nr_shards; first += sizeof(long)) {
		const union mfu_max_freqs seen = { .word = READ_ONCE(cache->max_freqs[first / sizeof(long)].word) };
		const u8 beaten = min_t(u64, count, MFU_BYTE_MAX - 1);

		/* The sum carries into the top bit of each byte that is above @beaten. */
		if (!((seen.word + MFU_EACH_BYTE(MFU_BYTE_MAX - beaten)) & MFU_EACH_BYTE(0x80)))
			continue;
		for (nr = 0; nr < sizeof(long); nr++) {
			struct mfu_shard *shard;
			u64 theirs;

			if (seen.bytes[nr] <= beaten)
				continue;
			shard = cache->shards[first + nr];
			theirs = atomic64_read(&shard->regions[MFU_MAIN].policy->max_freq);
			if (theirs > count && shard != own) {
				count = theirs;
				best = shard;
			}
		}
	}
	return best;
}

/*
 * Evict the victim of @other, and add its charge to @freed. Two puts could each want the other's
 * shard and deadlock, so use a trylock. Returns false if the lock is contended or the shard is
 * empty.
 */
static inline bool mfu_evict_from(struct mfu_shard *other, struct mfu_shard *own, struct mfu_amount *freed)
{
	struct mfu_node *victim;

	if (!spin_trylock(&other->lock))
		return false;
	victim = mfu_policy_victim(other->regions[MFU_MAIN].policy, NULL);
	if (victim) {
		mfu_shard_unlink(other, mfu_entry_of(victim), MFU_EXIT_CAPACITY, freed);
		/* Nothing may be freed under @own's lock, so @own takes over what @other has discarded. */
		other->dead->next_dead = own->dead;
		own->dead = other->dead;
		other->dead = NULL;
		if (other->pool.nr > own->cache->pool_need + MFU_POOL_HIGH)
			mfu_pool_put(&own->pool, mfu_pool_get(&other->pool));
	}
	spin_unlock(&other->lock);
	return victim;
}

#endif
