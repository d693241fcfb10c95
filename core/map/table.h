/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The mapped table holds copies of recently read entries, which processes read without a system
 * call. uapi/linux/mfu.h has its layout.
 *
 * Context: except to create or close the table, the caller holds the lock of the entry's shard.
 */
#ifndef MFU_CORE_MAPPED_H
#define MFU_CORE_MAPPED_H

#include <linux/spinlock.h>

#include "../entry.h"

#define MFU_TABLE_LOCKS	64

struct mfu_table {
	struct mfu_map_set *sets;
	u32 nr_sets;
	u64 seed;
	u32 place_offset;		/* how far in front of a large entry its place is */

	spinlock_t readers_lock ____cacheline_aligned;	/* guards the next three, for ring.c */
	u32 nr_readers;
	u32 nr_active;			/* also read without the lock */
	struct list_head active;	/* the readers' rings that are not parked */

	spinlock_t arena_lock ____cacheline_aligned;	/* guards the arena; see arena.c */
	u32 arena_head;			/* the offset of the next copy */
	u32 nr_segments;
	void **segments;		/* each is NULL until it is first used */

	/* The keys of a set come from any shard, so writers of a set take one of these hashed locks. */
	struct {
		spinlock_t lock;	/* see above */
	} ____cacheline_aligned locks[MFU_TABLE_LOCKS];
};

struct mfu_table *__must_check mfu_table_create(void *memory, size_t size, u64 seed, u32 node_extra);
void mfu_table_destroy(struct mfu_table *table);
void mfu_table_close(struct mfu_table *table);
void mfu_table_add(struct mfu_table *table, struct mfu_entry *entry);
void mfu_table_remove_slow(struct mfu_table *table, const struct mfu_entry *entry);

/* A large entry's place in the arena, which may be stale; 0 if it was never copied there. */
static inline u64 *mfu_entry_place(const struct mfu_table *table, const struct mfu_entry *entry)
{
	return (void *)entry - table->place_offset;
}

/* Call this before an entry is changed or removed. @table may be NULL. */
static inline void mfu_table_remove(struct mfu_table *table, const struct mfu_entry *entry)
{
	if (unlikely(table))
		mfu_table_remove_slow(table, entry);
}

/*
 * A ticket is the record of a hit in a ring; see ring.c. The top bit distinguishes it from a free
 * slot.
 */
static inline u64 mfu_ticket(u32 hash, u64 version)
{
	return 1ULL << 63 | version << 32 | hash;
}

#define MFU_GENERATION	(1ULL << MFU_PLACE_SHIFT)

static inline u32 mfu_place_offset(u64 place)
{
	return (place & (MFU_GENERATION - 1)) * MFU_LINE_SIZE;
}

static inline void *mfu_segment_at(const struct mfu_table *table, u32 offset)
{
	return table->segments[offset / MFU_SEGMENT_SIZE];
}

/* The bytes at a place in the arena, or NULL if the segment has since been reused. */
static inline void *mfu_place_bytes(const struct mfu_table *table, u64 place)
{
	const u32 offset = mfu_place_offset(place);
	void *segment = mfu_segment_at(table, offset);

	if (!place || (atomic64_read(segment) ^ place) >= MFU_GENERATION)
		return NULL;
	return segment + offset % MFU_SEGMENT_SIZE;
}

void mfu_arena_wipe_slow(struct mfu_table *table, const struct mfu_entry *entry);

/* Zero a removed entry's bytes in the arena. Context: no shard's lock is held. @table may be NULL. */
static inline void mfu_arena_wipe(struct mfu_table *table, const struct mfu_entry *entry)
{
	if (unlikely(table) && mfu_entry_pin(entry))
		mfu_arena_wipe_slow(table, entry);
}

#endif
