// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Eviction across shards: for evict and victim, for a put whose own shard has
 * run out, for a resize and for memory pressure.
 *
 * The shard whose victim has the highest rank gives first; among equals, the
 * one with the most entries.
 */
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/sched.h>

#include "buffer.h"
#include "evict.h"
#include "expiry.h"
#include "shard.h"

/* Reclaim holds up the whole system, so it compares no more shards than this at a time. */
#define MFU_RECLAIM_SHARDS	16

/**
 * struct mfu_choice - the shard to evict from
 * @shard: the shard, or NULL if all are empty
 * @runner_up: the best rank of the others; @shard may give down to it
 */
struct mfu_choice {
	struct mfu_shard *shard;
	s64 runner_up;
};

static struct mfu_choice mfu_choose(struct mfu_cache *cache, unsigned int region,
				    const struct mfu_shard *skip, bool few_shards)
{
	struct mfu_choice choice = { .runner_up = S64_MIN };
	s64 best = S64_MIN, most = 0;
	u32 nr, first = 0, enough = cache->nr_shards;

	if (few_shards && enough > MFU_RECLAIM_SHARDS) {
		enough = MFU_RECLAIM_SHARDS;
		first = READ_ONCE(cache->reclaim_from);
		WRITE_ONCE(cache->reclaim_from, (first + enough) % cache->nr_shards);
	}
	for (nr = 0; nr < cache->nr_shards && (nr < enough || !choice.shard); nr++) {
		struct mfu_shard *shard = cache->shards[(first + nr) % cache->nr_shards];
		struct mfu_policy *policy = shard->regions[region].policy;
		s64 entries, rank = S64_MIN;

		if (shard == skip)
			continue;
		mfu_shard_lock_aged(shard);
		entries = shard->regions[region].held.entries;
		if (entries)
			rank = mfu_policy_rank(policy, mfu_policy_victim(policy, NULL));
		mfu_shard_unlock(shard);

		if (rank > best || (rank == best && entries > most)) {
			choice = (struct mfu_choice){ shard, best };
			best = rank;
			most = entries;
		} else {
			choice.runner_up = max(choice.runner_up, rank);
		}
	}
	return choice;
}

/*
 * Evict from a region in policy order, in one hold of one shard's lock, until both parts
 * of @want are freed. @skip is a shard to leave alone, or NULL. The victims' charge is
 * added to @freed.
 *
 * Context: may sleep.
 * Return: how many it evicted, which is 0 only if nothing is wanted or nothing is left.
 */
unsigned int mfu_evict_some(struct mfu_cache *cache, unsigned int region,
			    const struct mfu_shard *skip, struct mfu_amount want,
			    enum mfu_exit why, struct mfu_amount *freed)
{
	struct mfu_amount got = {};

	while (!got.entries && (want.entries > 0 || want.bytes > 0)) {
		const struct mfu_choice choice = mfu_choose(cache, region, skip,
							    why == MFU_EXIT_RECLAIM);
		struct mfu_shard *shard = choice.shard;
		struct mfu_policy *policy;
		s64 share;

		if (!shard)
			break;
		policy = shard->regions[region].policy;
		mfu_shard_lock(shard);
		/* Among equals, a small part at a time keeps the shards level. */
		share = min_t(s64, MFU_STEP, 1 + (shard->regions[region].held.entries >> 5));
		while (got.entries < share && (got.entries < want.entries || got.bytes < want.bytes)) {
			struct mfu_node *victim = mfu_policy_victim(policy, NULL);

			if (!victim || (got.entries && mfu_policy_rank(policy, victim) < choice.runner_up))
				break;
			mfu_shard_unlink(shard, mfu_entry_of(victim), why, &got);
		}
		mfu_shard_unlock(shard);
		/* Not while it holds room that others may be waiting for. */
		if (!got.entries)
			cond_resched();
	}
	freed->entries += got.entries;
	freed->bytes += got.bytes;
	return got.entries;
}

/* Return: 0, -ENOENT, or -EAGAIN if the shard changed after it was chosen. */
int mfu_region_victim(struct mfu_cache *cache, unsigned int region, struct mfu_view *view)
{
	struct mfu_shard *shard = mfu_choose(cache, region, NULL, false).shard;
	struct mfu_node *victim;
	int err = -EAGAIN;
	ktime_t now;

	if (!shard)
		return -ENOENT;
	mfu_shard_lock(shard);
	now = cache->clock();
	victim = mfu_policy_victim(shard->regions[region].policy, NULL);
	if (victim && mfu_entry_expired(mfu_entry_of(victim), now)) {
		mfu_shard_remove(shard, mfu_entry_of(victim), MFU_EXIT_EXPIRED);
	} else if (victim) {
		mfu_shard_describe(shard, mfu_entry_of(victim), now, view);
		err = 0;
	}
	mfu_shard_unlock(shard);
	return err;
}

/* Drain the stock of every shard. Context: takes each shard's lock in turn. */
void mfu_drain_stocks(struct mfu_cache *cache)
{
	u32 nr, region;

	for (nr = 0; nr < cache->nr_shards; nr++) {
		struct mfu_shard *shard = cache->shards[nr];

		mfu_shard_lock(shard);
		for (region = 0; region < cache->nr_regions; region++)
			mfu_stock_drain(&cache->limits[region], &shard->regions[region].stock);
		mfu_shard_unlock(shard);
	}
}

/* Set the limits, and the aging period that follows from them. This evicts nothing. */
void mfu_set_limits(struct mfu_cache *cache, u64 capacity, u64 max_bytes)
{
	const struct mfu_amount all = {
		min_t(u64, capacity, MFU_LIMIT_MAX), min_t(u64, max_bytes, MFU_LIMIT_MAX),
	};
	const struct mfu_amount scan = {
		div_u64(all.entries * cache->spec.scan_percent, 100),
		div_u64(all.bytes * cache->spec.scan_percent, 100),
	};
	/* Without a capacity, the period goes by how many pages the byte limit is. */
	const u64 size = all.entries < MFU_LIMIT_MAX ? all.entries :
			 all.bytes < MFU_LIMIT_MAX ? all.bytes >> 12 : 65536;

	WRITE_ONCE(cache->period, cache->spec.period ?: min_t(u64, 10 * (size ?: 1), MFU_PERIOD_MAX));
	atomic64_set(&cache->capacity, (s64)capacity);
	atomic64_set(&cache->max_bytes, (s64)max_bytes);
	atomic64_set(&cache->limits[MFU_MAIN].max_entries, all.entries - scan.entries);
	atomic64_set(&cache->limits[MFU_MAIN].max_bytes, all.bytes - scan.bytes);
	atomic64_set(&cache->limits[MFU_SCAN].max_entries, scan.entries);
	atomic64_set(&cache->limits[MFU_SCAN].max_bytes, scan.bytes);
}

/* Return: how much it freed, which is nothing once the region is within its limits. */
static struct mfu_amount mfu_evict_and_uncharge(struct mfu_cache *cache, unsigned int region,
						struct mfu_amount want, enum mfu_exit why)
{
	struct mfu_amount freed = {};

	mfu_evict_some(cache, region, NULL, want, why, &freed);
	mfu_uncharge(&cache->limits[region], NULL, freed);
	cond_resched();
	return freed;
}

/*
 * Change the limits, and evict down to them.
 * Return: 0, or -EINTR with nothing changed if the caller is being killed.
 */
int mfu_cache_resize(struct mfu_cache *cache, const struct mfu_ioc_resize *resize)
{
	struct mfu_ioc_limits limits = resize->limits;
	unsigned int nr;

	if (mutex_lock_killable(&cache->limit_mutex))
		return -EINTR;
	if (!(resize->flags & MFU_RESIZE_CAPACITY))
		limits.capacity = atomic64_read(&cache->capacity);
	if (!(resize->flags & MFU_RESIZE_MAX_BYTES))
		limits.max_bytes = atomic64_read(&cache->max_bytes);
	mfu_set_limits(cache, limits.capacity, limits.max_bytes);
	mutex_unlock(&cache->limit_mutex);

	mfu_buffers_flush(cache);
	/* Passing through every lock also waits out the puts that saw the old limits. */
	mfu_drain_stocks(cache);
	mfu_cache_expire(cache);
	for (nr = 0; nr < cache->nr_regions; nr++) {
		const struct mfu_limits *limits = &cache->limits[nr];

		while (mfu_evict_and_uncharge(cache, nr, mfu_limits_excess(limits), MFU_EXIT_CAPACITY).entries)
			;
	}
	return 0;
}

static u64 mfu_amount_memory(struct mfu_amount amount)
{
	return amount.bytes + amount.entries * sizeof(struct mfu_entry);
}

/* About how many bytes the entries take, stocks included; 0 if there are none. Takes no lock. */
u64 mfu_cache_memory(const struct mfu_cache *cache)
{
	struct mfu_amount taken = {};
	unsigned int nr;

	for (nr = 0; nr < cache->nr_regions; nr++) {
		taken.entries += atomic64_read(&cache->limits[nr].entries);
		taken.bytes += atomic64_read(&cache->limits[nr].bytes);
	}
	return taken.entries ? mfu_amount_memory(taken) : 0;
}

/*
 * Free about @memory bytes: expired entries, or else victims. Returns about how many it
 * freed.
 * Context: it allocates nothing and takes only spinlocks, so reclaim may call it.
 */
u64 mfu_cache_reclaim(struct mfu_cache *cache, u64 memory)
{
	unsigned int region = cache->nr_regions;
	u64 before, done = 0;

	/* Stocks are not memory, and must not make this cache look large again. */
	mfu_drain_stocks(cache);
	before = mfu_cache_memory(cache);
	if (mfu_expire_some(cache, cache->clock()))
		return max_t(s64, before - mfu_cache_memory(cache), 1);

	while (done < memory && region) {
		/* Enough entries of the average size; one at least. */
		const s64 entries = atomic64_read(&cache->limits[region - 1].entries);
		const struct mfu_amount want = {
			.entries = 1 + div64_u64((memory - done) * entries, before + 1),
		};
		const struct mfu_amount freed = mfu_evict_and_uncharge(cache, region - 1, want, MFU_EXIT_RECLAIM);

		done += mfu_amount_memory(freed);
		if (!freed.entries)
			region--;
	}
	return done;
}
