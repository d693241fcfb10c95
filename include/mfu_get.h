/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The get of mfu_core.h. It is inline, since calls would be a third of its cost. */
#ifndef MFU_GET_H
#define MFU_GET_H

#include <linux/errno.h>
#include <linux/prefetch.h>

#include "mfu_shard.h"
#include "mfu_trace.h"

/**
 * mfu_cache_key() - hash a key
 * @cache: the cache that it is for
 * @data: its bytes, which must outlive the result
 * @len: from 1 to MFU_KEY_MAX
 *
 * Return: the key.
 */
static __always_inline struct mfu_key mfu_cache_key(const struct mfu_cache *cache, const void *data,
						    u32 len)
{
	return (struct mfu_key){ data, len, hsiphash(data, len, &cache->hash_key) };
}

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
	view->departures = shard->departures;
	mfu_view_take(view, entry, now);
	/* Nothing was discarded. */
	spin_unlock(&shard->lock);
	return 0;
}

/**
 * mfu_cache_read() - the first half of a get; counts a miss, but not a hit
 * @cache: the cache
 * @key: the key
 * @view: the entry, without its count, rank, shard and region
 *
 * Return: 0 or -ENOENT.
 */
static __always_inline int __must_check mfu_cache_read(struct mfu_cache *cache,
						       const struct mfu_key *key,
						       struct mfu_view *view)
{
	struct mfu_shard *shard = mfu_shard_of(cache, key->hash);
	int err = cache->buffers ? mfu_buffered_read(shard, key, view) : -EAGAIN;

	if (err == -EAGAIN)
		err = mfu_locked_read(shard, key, view);
	if (err)
		trace_mfu_miss(cache->name, key->hash, 0);
	return err;
}

/**
 * mfu_cache_hit() - the second half of a get: count the access
 * @cache: the cache
 * @view: what mfu_cache_read() gave, not yet released
 *
 * The access goes to whichever entry has the key by now, if any.
 */
static __always_inline void mfu_cache_hit(struct mfu_cache *cache, const struct mfu_view *view)
{
	struct mfu_shard *shard = mfu_shard_of(cache, view->key.hash);
	struct mfu_entry *entry = view->entry;

	trace_mfu_hit(cache->name, view->key.hash, view->key.len + view->value_len);
	if (cache->buffers && mfu_buffered_hit(cache, view))
		return;
	mfu_shard_lock_stocked(shard);
	if (unlikely(!entry || view->departures != shard->departures))
		entry = mfu_index_find(&shard->index, &view->key);
	mfu_shard_hit(shard, entry);
	mfu_shard_unlock(shard);
}

#endif
