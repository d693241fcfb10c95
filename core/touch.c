// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Changing the lifetime of an entry. */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/sched/signal.h>

#include "map/map.h"
#include "shard.h"

/*
 * Replace the entry of @view with a copy that has a new lifetime. Returns 0,
 * -ENOMEM, or -EAGAIN if the entry has changed.
 */
static int mfu_touch_copy(struct mfu_shard *shard, const struct mfu_view *view,
			  u64 ttl_ns)
{
	struct mfu_cache *cache = shard->cache;
	struct mfu_entry *entry, *old;
	ktime_t now;

	entry = mfu_entry_alloc(&cache->format, &view->key, view->value_len,
				view->tag, ttl_ns);
	if (!entry)
		return -ENOMEM;
	if (mfu_entry_has_blob(entry)) {
		*mfu_entry_blob_ptr(entry) = mfu_entry_blob(view->pinned);
		mfu_blob_get(mfu_entry_blob(entry));
	} else {
		memcpy(mfu_entry_value(entry), view->value, view->value_len);
	}
	entry->version = view->version;
	if (ttl_ns) {
		now = cache->clock();
		mfu_entry_timer(entry)->deadline = mfu_deadline(now, ttl_ns);
	}

	mfu_shard_lock(shard);
	old = mfu_shard_find(shard, &view->key, &now);
	if (!old || old->version != view->version) {
		mfu_shard_unlock(shard);
		mfu_entry_release(entry);
		return -EAGAIN;
	}
	entry->node.bits |= old->node.bits & MFU_ENTRY_SCAN;
	mfu_shard_swap(shard, old, entry);
	mfu_shard_unlock(shard);
	return 0;
}

/*
 * Change an entry's lifetime in place, under the shard's lock. Returns as
 * mfu_cache_touch(), or -EAGAIN with @view filled in if the entry has to be
 * copied: because it gains or loses its timer, or lookups under RCU can see it.
 */
static int mfu_touch_locked(struct mfu_shard *shard, const struct mfu_key *key,
			    const u64 *version, u64 ttl_ns,
			    struct mfu_view *view)
{
	struct mfu_cache *cache = shard->cache;
	struct mfu_timer *timer;
	struct mfu_entry *entry;
	ktime_t now = 0;

	entry = mfu_shard_find(shard, key, &now);
	if (!entry)
		return -ENOENT;
	if (version && *version != entry->version)
		return -ESTALE;
	timer = mfu_entry_timer(entry);
	if (!timer && !ttl_ns)
		return 0;
	if (!timer || !ttl_ns || mfu_map_reads_under_rcu(cache)) {
		mfu_view_init(view, entry, now);
		return -EAGAIN;
	}
	mfu_map_remove(cache, entry);
	mfu_timer_stop(&shard->timers, timer);
	timer->deadline = mfu_deadline(now, ttl_ns);
	mfu_timer_start(&shard->timers, timer, &cache->deadline);
	return 0;
}

/**
 * mfu_cache_touch() - give a key a new lifetime, and change nothing else
 * @cache: the cache
 * @key: the key
 * @version: the version that the entry must have, or NULL for any
 * @ttl_ns: the new lifetime, or 0 for none
 *
 * Return: 0, -ENOENT, -ESTALE for another version, -ENOMEM, or -EINTR if the
 * caller is being killed.
 */
int mfu_cache_touch(struct mfu_cache *cache, const struct mfu_key *key,
		    const u64 *version, u64 ttl_ns)
{
	struct mfu_shard *shard = mfu_shard_of(cache, key->hash);
	struct mfu_view view;
	int err;

	do {
		mfu_shard_lock(shard);
		err = mfu_touch_locked(shard, key, version, ttl_ns, &view);
		mfu_shard_unlock(shard);
		if (err != -EAGAIN)
			return err;
		err = mfu_touch_copy(shard, &view, ttl_ns);
		mfu_view_release(&view);
		if (err != -EAGAIN)
			return err;
		cond_resched();
	} while (!fatal_signal_pending(current));
	return -EINTR;
}
