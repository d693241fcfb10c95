// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Writes the table that readers map; see mapped.h.
 *
 * A copy never moves, and only the holder of a shard's lock adds copies of that shard's keys. So
 * that holder can check that a key has no copy without taking the set's lock. Readers cannot write
 * to the table, so its contents are trusted.
 */
#include <linux/build_bug.h>
#include <linux/kernel.h>
#include <linux/sched.h>

#include "../cache.h"
#include "table.h"
#include "mfu_host.h"

/* The marks of lines at which no copy starts. */
#define MFU_LINE_FREE		0
#define MFU_LINE_CONTINUED	2

static_assert(MFU_COPY_MAX == MFU_SMALL_MAX);

/* A key's set, the lock of that set, and the key's mark. */
struct mfu_home {
	struct mfu_map_set *set;
	spinlock_t *lock;
	u32 mark;
};

/* @memory must be zeroed, and the caller still owns it. Returns NULL if out of memory. May sleep. */
struct mfu_table *mfu_table_create(void *memory, size_t size, u64 seed, u32 node_extra)
{
	struct mfu_table *table = mfu_zalloc(sizeof(*table));
	unsigned int nr;

	if (!table)
		return NULL;
	table->nr_segments = mfu_arena_size(size) / MFU_SEGMENT_SIZE;
	table->segments = mfu_zalloc((table->nr_segments ?: 1) * sizeof(*table->segments));
	if (!table->segments) {
		mfu_free(table, sizeof(*table));
		return NULL;
	}
	table->place_offset = node_extra + sizeof(u64);
	spin_lock_init(&table->arena_lock);
	INIT_LIST_HEAD(&table->active);
	table->sets = memory;
	table->nr_sets = size / sizeof(*table->sets) - 1;
	spin_lock_init(&table->readers_lock);
	table->seed = seed;
	for (nr = 0; nr < MFU_TABLE_LOCKS; nr++)
		spin_lock_init(&table->locks[nr].lock);
	return table;
}

/* @table may be NULL. Context: may sleep. */
void mfu_table_destroy(struct mfu_table *table)
{
	u32 nr;

	if (!table)
		return;
	for (nr = 0; nr < table->nr_segments && table->segments[nr]; nr++) {
		mfu_free_segment(table->segments[nr]);
		cond_resched();
	}
	mfu_free(table->segments, (table->nr_segments ?: 1) * sizeof(*table->segments));
	mfu_free(table, sizeof(*table));
}

/*
 * Promise the readers of a mapped cache that the current time is before @horizon, so that they need
 * not read the clock for an entry that expires later. A @horizon of 0 withdraws the promise.
 * Context: any.
 */
void mfu_cache_set_horizon(struct mfu_cache *cache, ktime_t horizon)
{
	atomic64_set((atomic64_t *)cache->table->sets[cache->table->nr_sets].lines[0], horizon);
}

/* Mark the table as closed, so that readers stop using it. Context: any. */
void mfu_table_close(struct mfu_table *table)
{
	WRITE_ONCE(table->sets[table->nr_sets].seq, 1);
}

static struct mfu_map_copy *mfu_copy_at(struct mfu_map_set *set, unsigned int line)
{
	return (void *)set->lines + line * MFU_LINE_SIZE;
}

/* Fill in @home. Returns false for a large entry that was never in the arena, and so has no copy. */
static __always_inline bool mfu_home_of(struct mfu_table *table, const struct mfu_entry *entry,
					 struct mfu_home *home)
{
	u64 hash;
	u32 nr;

	if (entry->node.bits & MFU_ENTRY_LARGE && !*mfu_entry_place(table, entry))
		return false;
	hash = mfu_map_hash(table->seed, entry->data, mfu_entry_key_len(entry));
	nr = mfu_map_set_nr(hash, table->nr_sets);
	*home = (struct mfu_home){ &table->sets[nr], &table->locks[nr % MFU_TABLE_LOCKS].lock,
				     mfu_map_mark(hash) };
	return true;
}

/* Return the line that has the key's mark, or MFU_SET_LINES. Marks are unique within a set. */
static __always_inline unsigned int mfu_home_find(const struct mfu_home *home)
{
	unsigned int line = 0;

	while (line < MFU_SET_LINES && READ_ONCE(home->set->marks[line]) != home->mark)
		line++;
	return line;
}

static void mfu_write_begin(const struct mfu_home *home) __acquires(home->lock)
{
	spin_lock(home->lock);
	WRITE_ONCE(home->set->seq, home->set->seq + 1);
	/* A reader that sees any change to the set must also see the odd sequence count. */
	smp_wmb();
}

static void mfu_write_end(const struct mfu_home *home) __releases(home->lock)
{
	/* A reader that acquires the even count sees every change. */
	smp_store_release(&home->set->seq, home->set->seq + 1);
	spin_unlock(home->lock);
}

/* Zero the copy that occupies this line, if any. */
static void mfu_wipe(struct mfu_map_set *set, unsigned int line)
{
	if (set->marks[line] == MFU_LINE_FREE)
		return;
	while (set->marks[line] == MFU_LINE_CONTINUED)
		line--;
	do {
		WRITE_ONCE(set->marks[line], MFU_LINE_FREE);
		memset(set->lines[line], 0, MFU_LINE_SIZE);
	} while (++line < MFU_SET_LINES && set->marks[line] == MFU_LINE_CONTINUED);
}

/* Find @lines consecutive free lines, and return the first. In a full set, drop copies round-robin. */
static unsigned int mfu_take_lines(struct mfu_map_set *set, unsigned int lines)
{
	unsigned int line, first = 0;

	for (line = 0; line < MFU_SET_LINES; line++) {
		if (set->marks[line] != MFU_LINE_FREE)
			first = line + 1;
		else if (line + 1 - first == lines)
			return first;
	}
	first = set->seq / 2 % (MFU_SET_LINES / lines) * lines;
	for (line = first; line < first + lines; line++)
		mfu_wipe(set, line);
	return first;
}

/* Add a copy of an entry after a hit, unless it has one. Large entries come only from arena.c. */
void mfu_table_add(struct mfu_table *table, struct mfu_entry *entry)
{
	const struct mfu_timer *timer = mfu_entry_timer(entry);
	const u32 len = mfu_entry_weight(entry), key_len = mfu_entry_key_len(entry);
	const bool large = len > MFU_COPY_MAX;
	const u32 size = large ? sizeof(u64) : len;
	const unsigned int lines = DIV_ROUND_UP(sizeof(struct mfu_map_copy) + size, MFU_LINE_SIZE);
	struct mfu_map_copy *copy;
	struct mfu_home home;
	unsigned int first, line;

	if (READ_ONCE(table->sets[table->nr_sets].seq) || !mfu_home_of(table, entry, &home) ||
	    mfu_home_find(&home) < MFU_SET_LINES)
		return;
	mfu_write_begin(&home);
	if (mfu_home_find(&home) == MFU_SET_LINES) {
		first = mfu_take_lines(home.set, lines);
		for (line = first; line < first + lines; line++)
			WRITE_ONCE(home.set->marks[line], line == first ? home.mark : MFU_LINE_CONTINUED);
		copy = mfu_copy_at(home.set, first);
		copy->ticket = mfu_ticket(entry->node.hash, entry->version);
		copy->version = entry->version;
		copy->deadline = timer ? timer->deadline : 0;
		copy->tag = mfu_entry_tag(entry);
		copy->key_len = key_len;
		copy->value_len = len - key_len;
		memcpy((void *)copy + sizeof(*copy), large ? (void *)mfu_entry_place(table, entry) : entry->data, size);
	}
	mfu_write_end(&home);
}

/* This may also drop the copy of another key with the same mark, which is harmless. */
void mfu_table_remove_slow(struct mfu_table *table, const struct mfu_entry *entry)
{
	struct mfu_home home;
	unsigned int line;

	if (!mfu_home_of(table, entry, &home) || mfu_home_find(&home) == MFU_SET_LINES)
		return;
	mfu_write_begin(&home);
	line = mfu_home_find(&home);
	if (line < MFU_SET_LINES)
		mfu_wipe(home.set, line);
	mfu_write_end(&home);
}

void mfu_arena_wipe_slow(struct mfu_table *table, const struct mfu_entry *entry)
{
	void *bytes;

	/*
	 * The entry's line has been removed, perhaps by another CPU that needed the room. A reader
	 * that sees the zeros below must also see that removal's update of the set's sequence
	 * count.
	 */
	smp_mb();
	spin_lock(&table->arena_lock);
	bytes = mfu_place_bytes(table, *mfu_entry_place(table, entry));
	if (bytes)
		memset(bytes, 0, mfu_entry_weight(entry));
	spin_unlock(&table->arena_lock);
}
