// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Lifetimes: changing one, and removing expired entries across shards.
 *
 * The cache keeps a lower bound on all deadlines. So a put can tell from one shared word,
 * which is seldom written, that no expired entry could make room for it.
 */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/sched/signal.h>

#include "expiry.h"
#include "shard.h"

/* The earliest deadline of all shards, and a shard that has it. */
static ktime_t mfu_first_deadline(const struct mfu_cache *cache, struct mfu_shard **shard)
{
	ktime_t first = KTIME_MAX;
	u32 nr;

	for (nr = 0; nr < cache->nr_shards; nr++) {
		const ktime_t deadline = atomic64_read(&cache->shards[nr]->timers.deadline);

		if (deadline <= first) {
			first = deadline;
			*shard = cache->shards[nr];
		}
	}
	return first;
}

/* A shard that has an entry which has expired by @now, or NULL. This takes no lock. */
struct mfu_shard *mfu_expired_shard(struct mfu_cache *cache, ktime_t now)
{
	ktime_t bound = atomic64_read(&cache->deadline), first;
	struct mfu_shard *shard = NULL;

	first = mfu_first_deadline(cache, &shard);
	if (first <= now)
		return shard;
	/* Look again afterwards, for a timer that started during the first look. */
	if (first > bound && atomic64_try_cmpxchg(&cache->deadline, &bound, first))
		mfu_deadline_lower(&cache->deadline, mfu_first_deadline(cache, &shard));
	return NULL;
}

/*
 * Remove up to MFU_STEP entries of one shard that have expired by @now.
 *
 * Context: takes a shard's lock.
 * Return: false if none had expired.
 */
bool mfu_expire_some(struct mfu_cache *cache, ktime_t now)
{
	struct mfu_shard *shard = mfu_expired_shard(cache, now);
	struct mfu_entry *entry;
	unsigned int step;

	if (!shard)
		return false;
	mfu_shard_lock(shard);
	for (step = 0; step < MFU_STEP && (entry = mfu_timers_expired(&shard->timers, now)); step++)
		mfu_shard_remove(shard, entry, MFU_EXIT_EXPIRED);
	mfu_shard_unlock(shard);
	return true;
}

/*
 * Remove every entry that has expired, unless the caller is being killed. Returns whether any
 * entry with a lifetime is left.
 */
bool mfu_cache_expire(struct mfu_cache *cache)
{
	const ktime_t now = cache->clock();
	struct mfu_shard *shard;

	while (!fatal_signal_pending(current) && mfu_expire_some(cache, now))
		cond_resched();
	return mfu_first_deadline(cache, &shard) != KTIME_MAX;
}

/* Put a copy of a viewed entry, with a new lifetime, in its place. -EAGAIN if it has changed. */
static int mfu_touch_copy(struct mfu_shard *shard, const struct mfu_view *view, u64 ttl_ns)
{
	struct mfu_cache *cache = shard->cache;
	struct mfu_entry *entry, *old;
	ktime_t now;

	entry = mfu_entry_alloc(cache->host, &view->key, view->value_len, view->tag, ttl_ns,
				cache->node_extra);
	if (!entry)
		return -ENOMEM;
	memcpy(mfu_entry_value(entry), view->value, view->value_len);
	entry->version = view->version;
	if (ttl_ns)
		mfu_entry_timer(entry)->deadline = mfu_deadline(cache->clock(), ttl_ns);

	mfu_shard_lock(shard);
	old = mfu_shard_find(shard, &view->key, &now);
	if (old && old->version == view->version) {
		entry->node.bits |= old->node.bits & MFU_ENTRY_SCAN;
		mfu_shard_swap(shard, old, entry);
		entry = NULL;
	}
	mfu_shard_unlock(shard);
	if (!entry)
		return 0;
	mfu_entry_release(entry);
	return -EAGAIN;
}

/*
 * Give a key a new lifetime, or none if @ttl_ns is 0, and change nothing else. That takes a
 * copy of the entry if it gains or loses its timer, or if lookups under RCU can see it.
 *
 * Return: 0, -ENOENT, -ENOMEM, or -EINTR if the caller is being killed.
 */
int mfu_cache_touch(struct mfu_cache *cache, const struct mfu_key *key, u64 ttl_ns)
{
	struct mfu_shard *shard = mfu_shard_of(cache, key->hash);
	struct mfu_view view;
	int err;

	do {
		struct mfu_timer *timer;
		struct mfu_entry *entry;
		ktime_t now = 0;

		mfu_shard_lock(shard);
		entry = mfu_shard_find(shard, key, &now);
		timer = entry ? mfu_entry_timer(entry) : NULL;
		err = entry ? 0 : -ENOENT;
		if (timer && ttl_ns && !cache->rings) {
			mfu_table_remove(cache->table, entry);
			mfu_timer_stop(&shard->timers, timer);
			timer->deadline = mfu_deadline(now, ttl_ns);
			mfu_timer_start(&shard->timers, timer, &cache->deadline);
		} else if (timer || (entry && ttl_ns)) {
			mfu_view_init(&view, entry, now);
			err = -EAGAIN;
		}
		mfu_shard_unlock(shard);
		if (!err || err == -ENOENT)
			return err;
		err = mfu_touch_copy(shard, &view, ttl_ns);
		mfu_view_release(&view);
		cond_resched();
	} while (err == -EAGAIN && !fatal_signal_pending(current));
	return err == -EAGAIN ? -EINTR : err;
}
