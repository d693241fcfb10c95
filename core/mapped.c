// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Writes the table that readers map; see mapped.h.
 *
 * A copy never moves, and only the holder of a shard's lock adds copies of that shard's keys. So
 * the holder can tell without the set's lock that a key has no copy. Readers cannot write the table, so
 * it is trusted.
 */
#include <linux/build_bug.h>
#include <linux/kernel.h>

#include "mfu_host.h"
#include "mapped.h"

/* The marks of lines at which no copy starts. */
#define MFU_LINE_FREE		0
#define MFU_LINE_CONTINUED	2

static_assert(MFU_COPY_MAX == MFU_SMALL_MAX);

/* Where a key belongs. */
struct mfu_place {
	struct mfu_map_set *set;
	spinlock_t *lock;
	u32 mark;
};

/* @memory is zeroed, and stays the caller's. Returns NULL for want of memory. May sleep. */
struct mfu_table *mfu_table_create(void *memory, size_t size, u64 seed)
{
	struct mfu_table *table = mfu_zalloc(sizeof(*table));
	unsigned int nr;

	if (!table)
		return NULL;
	table->sets = memory;
	table->nr_sets = size / sizeof(*table->sets) - 1;
	spin_lock_init(&table->readers_lock);
	table->seed = seed;
	for (nr = 0; nr < MFU_TABLE_LOCKS; nr++)
		spin_lock_init(&table->locks[nr].lock);
	return table;
}

/* Readers find nothing from now on. Context: any. */
void mfu_table_close(struct mfu_table *table)
{
	WRITE_ONCE(table->sets[table->nr_sets].seq, 1);
}

static struct mfu_map_copy *mfu_copy_at(struct mfu_map_set *set, unsigned int line)
{
	return (void *)set->lines + line * MFU_LINE_SIZE;
}

/* Returns whether the entry is small enough to have a copy. */
static __always_inline bool mfu_place_of(struct mfu_table *table, const struct mfu_entry *entry,
					 struct mfu_place *place)
{
	u64 hash;
	u32 nr;

	if (entry->node.bits & MFU_ENTRY_LARGE)
		return false;
	hash = mfu_map_hash(table->seed, entry->data, mfu_entry_key_len(entry));
	nr = mfu_map_set_nr(hash, table->nr_sets);
	*place = (struct mfu_place){ &table->sets[nr], &table->locks[nr % MFU_TABLE_LOCKS].lock,
				     mfu_map_mark(hash) };
	return true;
}

/* The line that has the mark, or MFU_SET_LINES. No set has a mark twice, whatever the keys. */
static __always_inline unsigned int mfu_place_find(const struct mfu_place *place)
{
	unsigned int line = 0;

	while (line < MFU_SET_LINES && READ_ONCE(place->set->marks[line]) != place->mark)
		line++;
	return line;
}

static void mfu_write_begin(const struct mfu_place *place) __acquires(place->lock)
{
	spin_lock(place->lock);
	WRITE_ONCE(place->set->seq, place->set->seq + 1);
	/* A reader that sees any change also sees the odd count, when it checks that afterwards. */
	smp_wmb();
}

static void mfu_write_end(const struct mfu_place *place) __releases(place->lock)
{
	/* A reader that acquires the even count sees every change. */
	smp_store_release(&place->set->seq, place->set->seq + 1);
	spin_unlock(place->lock);
}

/* Wipe the copy that has this line, if any. */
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

/* Find @lines free lines in a row, and return the first. In a full set, wipe each place in turn. */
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

/* Copy an entry that has just been read, unless it is large or has a copy. */
void mfu_table_add(struct mfu_table *table, struct mfu_entry *entry)
{
	const struct mfu_timer *timer = mfu_entry_timer(entry);
	const u32 len = mfu_entry_weight(entry), key_len = mfu_entry_key_len(entry);
	const unsigned int lines = DIV_ROUND_UP(sizeof(struct mfu_map_copy) + len, MFU_LINE_SIZE);
	struct mfu_map_copy *copy;
	struct mfu_place place;
	unsigned int first, line;

	if (READ_ONCE(table->sets[table->nr_sets].seq) || !mfu_place_of(table, entry, &place) ||
	    mfu_place_find(&place) < MFU_SET_LINES)
		return;
	mfu_write_begin(&place);
	if (mfu_place_find(&place) == MFU_SET_LINES) {
		first = mfu_take_lines(place.set, lines);
		for (line = first; line < first + lines; line++)
			WRITE_ONCE(place.set->marks[line], line == first ? place.mark : MFU_LINE_CONTINUED);
		copy = mfu_copy_at(place.set, first);
		copy->ticket = mfu_ticket(entry->node.hash, entry->version);
		copy->version = entry->version;
		copy->deadline = timer ? timer->deadline : 0;
		copy->tag = mfu_entry_tag(entry);
		copy->key_len = key_len;
		copy->value_len = len - key_len;
		memcpy((void *)copy + sizeof(*copy), entry->data, len);
	}
	mfu_write_end(&place);
}

/* It may wipe the copy of another key that has the same mark, which does no harm. */
void mfu_table_remove_slow(struct mfu_table *table, const struct mfu_entry *entry)
{
	struct mfu_place place;
	unsigned int line;

	if (!mfu_place_of(table, entry, &place) || mfu_place_find(&place) == MFU_SET_LINES)
		return;
	mfu_write_begin(&place);
	line = mfu_place_find(&place);
	if (line < MFU_SET_LINES)
		mfu_wipe(place.set, line);
	mfu_write_end(&place);
}
