// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Changing the lifetime of an entry. */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/sched/signal.h>

#include "staging/owed.h"
#include "shard.h"

/* Replace the entry of @view with a copy that has a new lifetime. Returns -EAGAIN if it has changed. */
static int mfu_touch_copy(struct mfu_shard *shard, const struct mfu_view *view, u64 ttl_ns)
{
	struct mfu_cache *cache = shard->cache;
	struct mfu_entry *entry, *old;
	ktime_t now;

	entry = mfu_entry_alloc(cache->host, &view->key, view->value_len, view->tag, ttl_ns,
				cache->node_extra, !view->value, cache->table);
	if (!entry)
		return -ENOMEM;
	if (view->value) {
		memcpy(mfu_entry_value(entry), view->value, view->value_len);
	} else {
		*mfu_entry_blob_slot(entry) = mfu_entry_blob(view->pinned);
		mfu_blob_get(mfu_entry_blob(entry));
	}
	entry->version = view->version;
	if (ttl_ns)
		mfu_entry_timer(entry)->deadline = mfu_deadline(cache->clock(), ttl_ns);

	mfu_shard_lock(shard);
	old = mfu_shard_find(shard, &view->key, &now);
	if (old && old->version == view->version) {
		entry->node.bits |= old->node.bits & MFU_ENTRY_SCAN;
		if (cache->staging) {
			*mfu_entry_owed(entry) = *mfu_entry_owed(old);
			*mfu_entry_owed(old) = 0;
		}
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
 * Give a key a new lifetime, or none if @ttl_ns is 0, and change nothing else. The entry has to be
 * copied if it gains or loses its timer, or if lookups under RCU can see it. Unless @version is
 * NULL, the entry must have that version.
 *
 * Return: 0, -ENOENT, -ESTALE for another version, -ENOMEM, or -EINTR if the caller is being
 * killed.
 */
int mfu_cache_touch(struct mfu_cache *cache, const struct mfu_key *key, const u64 *version, u64 ttl_ns)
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
		if (entry && version && *version != entry->version) {
			err = -ESTALE;
		} else if (timer && ttl_ns && !cache->rings) {
			mfu_table_remove(cache->table, entry);
			mfu_timer_stop(&shard->timers, timer);
			timer->deadline = mfu_deadline(now, ttl_ns);
			mfu_timer_start(&shard->timers, timer, &cache->deadline);
		} else if (timer || (entry && ttl_ns)) {
			mfu_view_init(&view, entry, now);
			err = -EAGAIN;
		}
		mfu_shard_unlock(shard);
		if (err != -EAGAIN)
			return err;
		err = mfu_touch_copy(shard, &view, ttl_ns);
		mfu_view_release(&view);
		cond_resched();
	} while (err == -EAGAIN && !fatal_signal_pending(current));
	return err == -EAGAIN ? -EINTR : err;
}
