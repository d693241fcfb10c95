// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Listing every entry, a few at a time, while the cache is in use. All the
 * state of a listing is in the caller's cursor.
 *
 * The upper half of cursor[0] is the shard. In a plain listing, the lower half
 * is a position of mfu_index_walk(), which stays valid however the cache
 * changes.
 *
 * In a listing in eviction order, the lower half is the hash of the last entry
 * returned. cursor[1] has the low half of that entry's version, and a state in
 * its upper half. Such a listing can miss entries that move. So if any entry
 * moved, a plain listing of the shard follows.
 */
#include <linux/bitrev.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/sched.h>

#include "map/map.h"
#include "shard.h"

/* The states of an ordered listing, besides the values of mfu_order_stamp(). */
enum { MFU_ORDER_START, MFU_ORDER_DISTURBED, MFU_ORDER_PLAIN };

/* The stamp changes whenever the entries may have changed their order. */
static u32 mfu_order_stamp(const struct mfu_shard *shard)
{
	const u64 aged = shard->regions[MFU_MAIN].policy->aged;

	return 1U << 31 | (u32)(shard->hits + shard->version + aged);
}

/* List the next slot of the index that has entries. Returns how many. */
static int mfu_list_slot(struct mfu_shard *shard, u64 *position,
			 struct mfu_view *views)
{
	const ktime_t now = shard->cache->clock();
	unsigned int step;
	int found = 0;

	for (step = 0; step < MFU_STEP && !found; step++) {
		const u32 from = *position;
		const struct hlist_head *slot;
		struct mfu_entry *entry;

		if (*position >= MFU_WALK_END)
			break;
		slot = mfu_index_walk(&shard->index, position);
		hlist_for_each_entry(entry, slot, index_link) {
			if (WARN_ON_ONCE(found == MFU_LIST_VIEWS))
				break;
			if (bitrev32(entry->node.hash) < from)
				continue;
			if (mfu_entry_expired(entry, now))
				continue;
			mfu_shard_describe(shard, entry, now, &views[found]);
			found++;
		}
	}
	return found;
}

/* The entry that follows @entry in eviction order, or the first after NULL. */
static struct mfu_entry *mfu_entry_after(struct mfu_shard *shard,
					 struct mfu_entry *entry)
{
	unsigned int region = shard->cache->nr_regions;
	struct mfu_node *node = NULL;

	if (entry) {
		region = mfu_region_nr(entry) + 1;
		node = &entry->node;
	}
	while (region--) {
		struct mfu_policy *policy = shard->regions[region].policy;

		node = policy->ops->next(policy, node);
		if (node)
			return mfu_entry_of(node);
	}
	return NULL;
}

/* The entry that an ordered listing returned last, or NULL if it has left. */
static struct mfu_entry *mfu_list_last(struct mfu_shard *shard, u32 hash,
				       u32 version)
{
	const struct hlist_head *slot = mfu_index_slot(&shard->index, hash);
	struct mfu_entry *entry;

	hlist_for_each_entry(entry, slot, index_link)
		if (entry->node.hash == hash && (u32)entry->version == version)
			return entry;
	return NULL;
}

/*
 * List the next entry in eviction order. @order is cursor[1]. Returns 0 or 1.
 */
static int mfu_list_next(struct mfu_shard *shard, u64 *position, u64 *order,
			 struct mfu_view *view)
{
	const ktime_t now = shard->cache->clock();
	struct mfu_entry *entry;
	u32 state = *order >> 32;

	if (state == MFU_ORDER_START) {
		state = mfu_order_stamp(shard);
		entry = mfu_entry_after(shard, NULL);
	} else {
		entry = mfu_list_last(shard, *position, *order);
		if (!entry || state != mfu_order_stamp(shard))
			state = MFU_ORDER_DISTURBED;
		if (entry)
			entry = mfu_entry_after(shard, entry);
	}

	if (!entry) {
		*position = state == MFU_ORDER_DISTURBED ? 0 : MFU_WALK_END;
		*order = (u64)MFU_ORDER_PLAIN << 32;
		return 0;
	}
	/* Leave the cursor on the previous entry, which is still cached. */
	if (mfu_entry_expired(entry, now)) {
		mfu_shard_remove(shard, entry, MFU_EXIT_EXPIRED);
		return 0;
	}
	*position = entry->node.hash;
	*order = (u64)state << 32 | (u32)entry->version;
	mfu_shard_describe(shard, entry, now, view);
	return 1;
}

/**
 * mfu_cache_list() - run one step of a listing, as in &struct mfu_ioc_list
 * @cache: the cache
 * @cursor: is advanced, so keep a copy in order to repeat the step
 * @ordered: list in eviction order
 * @views: room for MFU_LIST_VIEWS entries, which the caller must release
 *
 * Return: the number of views filled in, which may be 0; -EINVAL for a cursor
 * that is at its end or does not belong to this cache.
 */
int mfu_cache_list(struct mfu_cache *cache, u64 cursor[2], bool ordered,
		   struct mfu_view *views)
{
	const bool unordered = cursor[1] >> 32 == MFU_ORDER_PLAIN;
	const u64 nr = cursor[0] >> 32;
	u64 position = (u32)cursor[0];
	struct mfu_shard *shard;
	int found, at;

	if (nr >= cache->nr_shards || (cursor[1] && !ordered))
		return -EINVAL;
	if (!cursor[0] && !cursor[1])
		mfu_map_drain(cache);
	shard = cache->shards[nr];
	mfu_shard_lock_aged(shard);
	if (ordered && !unordered)
		found = mfu_list_next(shard, &position, &cursor[1], views);
	else
		found = mfu_list_slot(shard, &position, views);
	mfu_shard_unlock(shard);

	for (at = 0; at < found; at++)
		views[at].unordered = unordered;
	if (position == MFU_WALK_END)
		cursor[1] = 0;
	/* The end of one shard carries into the number of the next. */
	cursor[0] = (nr << 32) + position;
	if (cursor[0] >> 32 == cache->nr_shards)
		cursor[0] = MFU_LIST_END;
	return found;
}
