// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Staging: a cache that keeps each entry until its readers have read it, as a
 * pipe does.
 *
 * The cache has a fixed number of reader slots, which the ABI calls places. An
 * entry is "owed" to a slot until the reader there has read it, and each entry
 * has a bitmask of such slots. A put sets the bits of the slots that have a
 * reader, and of those that never had one. A reader's first read of the entry
 * clears its bit, and a reader that leaves clears its bit in every entry. An
 * entry with no bit left is "done".
 *
 * policy/staged.c orders the entries by their masks, and lets only those that
 * are done be evicted. If too few entries are done, a put waits; see
 * put_queue.c. A staging cache has one shard, whose lock guards all this state.
 */
#include <linux/bitops.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/sched.h>

#include "readers.h"

/* The bit of a member's reader slot, or 0 if the member is no reader. */
static u64 mfu_reader_bit(const struct mfu_member *member)
{
	if (!member->reader_slot)
		return 0;
	return 1ULL << (member->reader_slot - 1);
}

/* Whether the cache holds more than its limits allow. */
static bool mfu_over_limits(const struct mfu_shard *shard)
{
	const struct mfu_put_queue *queue = &shard->cache->staging->put_queue;

	if (shard->regions[MFU_MAIN].held.bytes > queue->window)
		return true;
	return mfu_amount_any(mfu_limits_excess(queue->limits));
}

/* Clear @bit, which must be set, in an entry's mask. May remove the entry. */
static void mfu_clear_owed_bit(struct mfu_shard *shard, struct mfu_entry *entry,
			       u64 bit)
{
	const u64 owed = *mfu_node_owed(&entry->node) & ~bit;
	struct mfu_cache *cache = shard->cache;

	mfu_staged_set_owed(mfu_policy_of(shard, entry), &entry->node, owed);
	mfu_staging_count_behind(cache->staging, bit, -1);
	if (owed)
		return;
	mfu_put_queue_sub_owed(&cache->staging->put_queue,
			       mfu_entry_weight(entry));
	/* A resize or a put may have left this entry above the limits. */
	if (mfu_over_limits(shard))
		mfu_shard_remove(shard, entry, MFU_EXIT_CAPACITY);
}

/* Record that a reader has read an entry. This may remove the entry. */
void mfu_mark_entry_read(struct mfu_shard *shard, struct mfu_entry *entry,
			 const struct mfu_member *member)
{
	const u64 bit = mfu_reader_bit(member);

	if (*mfu_node_owed(&entry->node) & bit)
		mfu_clear_owed_bit(shard, entry, bit);
}

/**
 * mfu_staging_mark_read() - record that a reader has read an entry
 * @cache: a staging cache
 * @member: the caller's role; nothing is recorded for one that is no reader
 * @key: the entry's key
 * @version: the version that was read; a newer one stays unread
 */
void mfu_staging_mark_read(struct mfu_cache *cache,
			   const struct mfu_member *member,
			   const struct mfu_key *key, u64 version)
{
	struct mfu_shard *shard = cache->shards[0];
	struct mfu_entry *entry;

	mfu_shard_lock(shard);
	entry = mfu_index_find(&shard->index, key);
	if (entry && entry->version == version)
		mfu_mark_entry_read(shard, entry, member);
	mfu_shard_unlock(shard);
}

/* Give @member a reader slot, by choice one that entries were kept for. */
int mfu_take_reader_slot(struct mfu_staging *staging, struct mfu_member *member)
{
	u64 vacant = staging->untaken;

	if (!vacant) {
		vacant = U64_MAX >> (64 - staging->reader_slots);
		vacant &= ~(staging->present | staging->leaving);
	}
	if (!vacant)
		return -EBUSY;
	WRITE_ONCE(member->reader_slot, fls64(vacant));
	staging->untaken &= ~mfu_reader_bit(member);
	staging->present |= mfu_reader_bit(member);
	return 0;
}

/**
 * mfu_staging_join() - become a reader or a writer of a staging cache
 * @cache: the cache
 * @member: zeroed; gets the role, until mfu_staging_leave()
 * @writer: become a writer, and not a reader
 *
 * Return: 0, -EINVAL if this is a stream or no staging cache, or -EBUSY if no
 * reader slot is free.
 */
int mfu_staging_join(struct mfu_cache *cache, struct mfu_member *member,
		     bool writer)
{
	struct mfu_staging *staging = cache->staging;
	int err = 0;

	if (!staging || staging->stream)
		return -EINVAL;
	mfu_shard_lock(cache->shards[0]);
	if (writer) {
		member->writer = true;
		staging->writers++;
		WRITE_ONCE(staging->ended, false);
	} else {
		err = mfu_take_reader_slot(staging, member);
	}
	mfu_shard_unlock(cache->shards[0]);
	return err;
}

/* The first entry in a slot of the index whose mask has @bit, or NULL. */
static struct mfu_entry *mfu_find_owed(const struct hlist_head *slot, u64 bit)
{
	struct mfu_entry *entry;

	hlist_for_each_entry(entry, slot, index_link)
		if (*mfu_node_owed(&entry->node) & bit)
			return entry;
	return NULL;
}

/* Clear @bit in a few entries from @position on. Returns true at the end. */
static bool mfu_clear_owed_bits(struct mfu_shard *shard, u64 bit, u64 *position)
{
	const struct mfu_staging *staging = shard->cache->staging;
	unsigned int step;

	for (step = 0; step < MFU_STEP; step++) {
		struct mfu_entry *entry;
		u64 next = *position;

		if (next == MFU_WALK_END || !staging->behind[__ffs64(bit)])
			return true;
		/*
		 * A removal may merge two slots, so look the slot up each time.
		 */
		entry = mfu_find_owed(mfu_index_walk(&shard->index, &next), bit);
		if (entry)
			mfu_clear_owed_bit(shard, entry, bit);
		else
			*position = next;
	}
	return false;
}

/* Free a reader's slot. This drops the shard's lock between batches. */
void mfu_free_reader_slot(struct mfu_shard *shard, struct mfu_member *member)
	__must_hold(&shard->lock)
{
	struct mfu_staging *staging = shard->cache->staging;
	const u64 bit = mfu_reader_bit(member);
	u64 position = 0;

	WRITE_ONCE(member->reader_slot, 0);
	staging->present &= ~bit;
	staging->leaving |= bit;
	while (!mfu_clear_owed_bits(shard, bit, &position)) {
		mfu_shard_unlock(shard);
		cond_resched();
		mfu_shard_lock(shard);
	}
	staging->leaving &= ~bit;
}

/**
 * mfu_staging_leave() - end the role of a reader or a writer
 * @cache: a staging cache
 * @member: the role, which may have ended already
 *
 * This ignores fatal signals, because many readers leave by being killed.
 */
void mfu_staging_leave(struct mfu_cache *cache, struct mfu_member *member)
{
	struct mfu_staging *staging = cache->staging;
	struct mfu_shard *shard = cache->shards[0];
	bool must_wake = false;

	mfu_shard_lock(shard);
	if (member->writer) {
		member->writer = false;
		staging->writers--;
		must_wake = !staging->writers;
		WRITE_ONCE(staging->ended, !staging->writers);
	}
	if (member->reader_slot) {
		mfu_free_reader_slot(shard, member);
		/* The other readers may all be waiting for a queued put. */
		must_wake = mfu_put_queue_new_round(&staging->put_queue);
	}
	mfu_shard_unlock(shard);
	if (must_wake)
		mfu_cache_wake_all(cache);
}

/**
 * mfu_staging_describe() - tell a member's role, and how far it is behind
 * @cache: a staging cache
 * @member: a reader or a writer
 * @who: gets the role, and for a reader the number of entries owed to it
 */
void mfu_staging_describe(struct mfu_cache *cache,
			  const struct mfu_member *member,
			  struct mfu_ioc_who *who)
{
	mfu_shard_lock(cache->shards[0]);
	who->role = member->writer ? MFU_JOIN_WRITER : MFU_JOIN_READER;
	if (member->reader_slot)
		who->behind = cache->staging->behind[member->reader_slot - 1];
	mfu_shard_unlock(cache->shards[0]);
}
