// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Staging: a cache that keeps each entry until its readers have read it, as a pipe does.
 *
 * The cache has a fixed number of reader slots, called places. An entry is "owed" to a place until
 * the reader there has read it, and each entry has a bitmask of such places. A put sets the bits of
 * the places that have a reader, and of those that never had one. A reader's first read of the
 * entry clears its bit, and a reader that leaves clears its bit in every entry. An entry with no
 * bit left is "done".
 *
 * An entry's count is 1 plus the number of places that it is not owed to. So the entries that are
 * done have the highest possible count, and MFU evicts them first:
 *
 *   3 places:   [count 1] <-> [count 3] <-> [count 4]   <- maxFreq
 *               owed to 3     owed to 1       done
 *
 * Only the mask decides whether an entry may be evicted. If too few entries are done, a put waits;
 * see line.c. A staging cache has one shard, whose lock guards all of this state.
 */
#include <linux/bitops.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/sched.h>

#include "staging.h"

/* Returns NULL if out of memory. Context: may sleep. */
struct mfu_staging *mfu_staging_create(u32 places)
{
	struct mfu_staging *staging = mfu_zalloc(sizeof(*staging));

	if (staging) {
		staging->places = places;
		staging->untaken = U64_MAX >> (64 - places);
		INIT_LIST_HEAD(&staging->line);
	}
	return staging;
}

/* Move an entry to the bucket of the count that its mask gives. */
void mfu_staging_recount(struct mfu_shard *shard, struct mfu_entry *entry)
{
	struct mfu_policy *policy = shard->regions[MFU_MAIN].policy;

	policy->ops->set_count(policy, &entry->node,
			       1 + shard->cache->staging->places - hweight64(*mfu_entry_owed(entry)));
}

/*
 * Decide whether a put may proceed. If it may, evicting entries that are done will free enough
 * room.
 * Return: 0, -EPIPE, MFU_RETRY_EXPIRE, or as mfu_line_enter().
 */
int mfu_staging_admit(struct mfu_put_state *put, struct mfu_entry *old)
{
	struct mfu_cache *cache = put->shard->cache;
	const u32 weight = mfu_entry_weight(put->entry);
	struct mfu_amount need = { 1, weight };

	if (!(cache->staging->present | cache->staging->untaken))
		return -EPIPE;
	/* Remove expired entries first, since no reader can read them. */
	if (mfu_room_expiry_due(put))
		return MFU_RETRY_EXPIRE;
	if (old && *mfu_entry_owed(old))
		need = (struct mfu_amount){ 0, max_t(s64, need.bytes - mfu_entry_weight(old), 0) };
	return mfu_line_enter(cache, put->args->turn, need, weight);
}

/* Set the mask of a new entry before it is linked. A restored entry that was done stays done. */
void mfu_staging_add(struct mfu_put_state *put)
{
	struct mfu_cache *cache = put->shard->cache;
	struct mfu_staging *staging = cache->staging;
	const bool done = put->args->flags & MFU_OP_RESTORE && put->args->count > staging->places;

	*mfu_entry_owed(put->entry) = done ? 0 : staging->present | staging->untaken;
	if (!done) {
		staging->owed.entries++;
		staging->owed.bytes += mfu_entry_weight(put->entry);
	}
	if (put->args->turn)
		mfu_line_leave(cache, put->args->turn);
}

/* Clear the bit @place, which must be set, in an entry's mask. This may remove the entry. */
static void mfu_owe_no_more(struct mfu_shard *shard, struct mfu_entry *entry, u64 place)
{
	const struct mfu_limits *limits = &shard->cache->limits[MFU_MAIN];
	const struct mfu_amount *held = &shard->regions[MFU_MAIN].held;

	*mfu_entry_owed(entry) &= ~place;
	mfu_staging_recount(shard, entry);
	if (*mfu_entry_owed(entry))
		return;
	mfu_owed_end(shard->cache, entry);
	/* Finish a resize, which could not evict this entry while it was owed. */
	if (held->entries > atomic64_read(&limits->max_entries) || held->bytes > atomic64_read(&limits->max_bytes))
		mfu_shard_remove(shard, entry, MFU_EXIT_CAPACITY);
}

static u64 mfu_place_of(const struct mfu_member *member)
{
	return member->reader ? 1ULL << (member->reader - 1) : 0;
}

/* Record that a reader has read this version of a key. Context: takes the shard's lock. */
void mfu_staging_mark_read(struct mfu_cache *cache, const struct mfu_member *member, const struct mfu_key *key,
			u64 version)
{
	struct mfu_shard *shard = cache->shards[0];
	struct mfu_entry *entry;

	mfu_shard_lock(shard);
	entry = mfu_index_find(&shard->index, key);
	if (entry && entry->version == version && *mfu_entry_owed(entry) & mfu_place_of(member))
		mfu_owe_no_more(shard, entry, mfu_place_of(member));
	mfu_shard_unlock(shard);
}

/*
 * Make a zeroed @member a reader or a writer. Returns 0, -EINVAL if this is not a staging cache, or
 * -EBUSY if no place is free.
 */
int mfu_staging_join(struct mfu_cache *cache, struct mfu_member *member, bool writer)
{
	struct mfu_staging *staging = cache->staging;
	int err = 0;

	if (!staging)
		return -EINVAL;
	mfu_shard_lock(cache->shards[0]);
	if (writer) {
		member->writer = true;
		staging->writers++;
		WRITE_ONCE(staging->ended, false);
	} else {
		const u64 vacant = U64_MAX >> (64 - staging->places) & ~(staging->present | staging->leaving);

		WRITE_ONCE(member->reader, fls64(staging->untaken ?: vacant));
		staging->untaken &= ~mfu_place_of(member);
		staging->present |= mfu_place_of(member);
		err = member->reader ? 0 : -EBUSY;
	}
	mfu_shard_unlock(cache->shards[0]);
	return err;
}

/* Clear a place's bit from a few entries. Returns whether the walk is over. */
static bool mfu_forgive_some(struct mfu_shard *shard, u64 place, u64 *position)
{
	unsigned int step;

	for (step = 0; step < MFU_STEP; step++) {
		struct mfu_entry *entry;
		u64 next = *position;

		if (next == MFU_WALK_END || !shard->cache->staging->owed.entries)
			return true;
		hlist_for_each_entry(entry, mfu_index_walk(&shard->index, &next), index_link)
			if (*mfu_entry_owed(entry) & place)
				break;
		/* Look up the slot again after each removal, which may merge it into another. */
		if (entry)
			mfu_owe_no_more(shard, entry, place);
		else
			*position = next;
	}
	return false;
}

/*
 * Remove a reader or a writer, unless it has already left. This ignores fatal signals, because many
 * readers leave by being killed. Context: may sleep.
 */
void mfu_staging_leave(struct mfu_cache *cache, struct mfu_member *member)
{
	struct mfu_staging *staging = cache->staging;
	struct mfu_shard *shard = cache->shards[0];
	u64 place, position = 0;
	bool ended;

	mfu_shard_lock(shard);
	ended = member->writer && !--staging->writers;
	if (ended)
		WRITE_ONCE(staging->ended, true);
	member->writer = false;
	place = mfu_place_of(member);
	WRITE_ONCE(member->reader, 0);
	staging->present &= ~place;
	staging->leaving |= place;
	while (place && !mfu_forgive_some(shard, place, &position)) {
		mfu_shard_unlock(shard);
		cond_resched();
		mfu_shard_lock(shard);
	}
	staging->leaving &= ~place;
	mfu_shard_unlock(shard);
	if (ended)
		wake_up_all(&cache->all_waiters);
}

void mfu_staging_stats(const struct mfu_staging *staging, struct mfu_ioc_stats *stats)
{
	stats->places = staging->places;
	stats->readers = hweight64(staging->present);
	stats->writers = staging->writers;
	stats->owed = staging->owed.entries;
	stats->owed_bytes = staging->owed.bytes;
	stats->puts_waited = staging->puts_waited;
}
