// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Writes the table that readers map; see table.h.
 *
 * A copy never moves, and only the holder of a shard's lock adds copies of that
 * shard's keys. So that holder can check that a key has no copy without taking
 * the set's lock. Readers cannot write to the table, so its contents are
 * trusted.
 */
#include <linux/build_bug.h>
#include <linux/kernel.h>
#include <linux/sched.h>

#include "mfu_host.h"
#include "table.h"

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

static size_t mfu_segments_size(const struct mfu_table *table)
{
	return max_t(u32, table->nr_segments, 1) * sizeof(*table->segments);
}

/* Returns NULL if out of memory. Context: may sleep. */
struct mfu_table *mfu_table_create(const struct mfu_settings *settings,
				   const struct mfu_entry_format *format)
{
	const size_t size = settings->table_size;
	struct mfu_table *table;
	unsigned int nr;

	table = mfu_zalloc(sizeof(*table));
	if (!table)
		return NULL;
	table->nr_segments = mfu_arena_size(size) / MFU_SEGMENT_SIZE;
	table->segments = mfu_zalloc(mfu_segments_size(table));
	if (!table->segments) {
		mfu_free(table, sizeof(*table));
		return NULL;
	}
	table->format = format;
	spin_lock_init(&table->arena_lock);
	INIT_LIST_HEAD(&table->active);
	table->sets = settings->table;
	table->nr_sets = size / sizeof(*table->sets) - 1;
	spin_lock_init(&table->rings_lock);
	table->seed = settings->table_seed;
	for (nr = 0; nr < MFU_TABLE_LOCKS; nr++)
		spin_lock_init(&table->locks[nr].lock);
	return table;
}

/* Context: may sleep. */
void mfu_table_destroy(struct mfu_table *table)
{
	u32 nr;

	for (nr = 0; nr < table->nr_segments && table->segments[nr]; nr++) {
		mfu_free_segment(table->segments[nr]);
		cond_resched();
	}
	mfu_free(table->segments, mfu_segments_size(table));
	mfu_free(table, sizeof(*table));
}

/* The set after the last holds no copies, but the state of the whole table. */
static struct mfu_map_set *mfu_status_set(const struct mfu_table *table)
{
	return &table->sets[table->nr_sets];
}

/**
 * mfu_cache_set_horizon() - publish an upper bound on the current time
 * @cache: a mapped cache
 * @horizon: the bound, or 0 to withdraw it
 *
 * A mapped get need not read the clock for an entry that expires later.
 *
 * Context: any.
 */
void mfu_cache_set_horizon(struct mfu_cache *cache, ktime_t horizon)
{
	struct mfu_map_set *status = mfu_status_set(cache->table);

	atomic64_set((atomic64_t *)status->lines[0], horizon);
}

/**
 * mfu_cache_close() - tell processes to stop using the mapped table, if any
 * @cache: a cache that is being destroyed
 *
 * Context: any.
 */
void mfu_cache_close(struct mfu_cache *cache)
{
	if (cache->table)
		WRITE_ONCE(mfu_status_set(cache->table)->seq, 1);
}

static struct mfu_map_copy *mfu_copy_at(struct mfu_map_set *set,
					unsigned int line)
{
	return (void *)set->lines + line * MFU_LINE_SIZE;
}

/*
 * Fill in @home. Returns false for a large entry that was never in the arena,
 * and so has no copy.
 */
static __always_inline bool mfu_home_of(struct mfu_table *table,
					const struct mfu_entry *entry,
					struct mfu_home *home)
{
	u64 hash;
	u32 nr;

	if (mfu_entry_is_large(entry) && !*mfu_entry_arena_ref(table, entry))
		return false;
	hash = mfu_map_hash(table->seed, entry->data, mfu_entry_key_len(entry));
	nr = mfu_map_set_nr(hash, table->nr_sets);
	home->set = &table->sets[nr];
	home->lock = &table->locks[nr % MFU_TABLE_LOCKS].lock;
	home->mark = mfu_map_mark(hash);
	return true;
}

/*
 * Return the line that has the key's mark, or MFU_SET_LINES. Marks are unique
 * within a set.
 */
static __always_inline unsigned int mfu_home_find(const struct mfu_home *home)
{
	unsigned int line;

	for (line = 0; line < MFU_SET_LINES; line++)
		if (READ_ONCE(home->set->marks[line]) == home->mark)
			break;
	return line;
}

static void mfu_write_begin(const struct mfu_home *home) __acquires(home->lock)
{
	spin_lock(home->lock);
	WRITE_ONCE(home->set->seq, home->set->seq + 1);
	/*
	 * Pairs with the reader's fence: whoever sees a change to the set also
	 * sees the odd count.
	 */
	smp_wmb();
}

static void mfu_write_end(const struct mfu_home *home) __releases(home->lock)
{
	/* Pairs with the reader's acquire of the even count. */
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
		line++;
	} while (line < MFU_SET_LINES && set->marks[line] == MFU_LINE_CONTINUED);
}

/*
 * Find @lines consecutive free lines, and return the first. In a full set, drop
 * copies round-robin.
 */
static unsigned int mfu_take_lines(struct mfu_map_set *set, unsigned int lines)
{
	unsigned int first = 0;
	unsigned int line;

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

/* Write a copy of an entry into its set, which the caller has locked. */
static void mfu_write_copy(struct mfu_table *table, const struct mfu_home *home,
			   struct mfu_entry *entry)
{
	const struct mfu_timer *timer = mfu_entry_timer(entry);
	const u32 weight = mfu_entry_weight(entry);
	const void *data = entry->data;
	unsigned int first, lines, line;
	struct mfu_map_copy *copy;
	u32 size = weight;

	if (weight > MFU_COPY_MAX) {
		data = mfu_entry_arena_ref(table, entry);
		size = sizeof(u64);
	}
	lines = DIV_ROUND_UP(sizeof(*copy) + size, MFU_LINE_SIZE);
	first = mfu_take_lines(home->set, lines);
	WRITE_ONCE(home->set->marks[first], home->mark);
	for (line = first + 1; line < first + lines; line++)
		WRITE_ONCE(home->set->marks[line], MFU_LINE_CONTINUED);

	copy = mfu_copy_at(home->set, first);
	copy->ticket = mfu_ticket(entry->node.hash, entry->version);
	copy->version = entry->version;
	copy->deadline = timer ? timer->deadline : 0;
	copy->tag = mfu_entry_tag(entry);
	copy->key_len = mfu_entry_key_len(entry);
	copy->value_len = weight - mfu_entry_key_len(entry);
	memcpy((void *)copy + sizeof(*copy), data, size);
}

/*
 * Add a copy of an entry after a hit, unless it has one. Large entries come
 * only from arena.c. Context: the caller holds the lock of the entry's shard.
 */
void mfu_table_add(struct mfu_table *table, struct mfu_entry *entry)
{
	const bool closed = READ_ONCE(mfu_status_set(table)->seq);
	struct mfu_home home;

	if (closed || !mfu_home_of(table, entry, &home))
		return;
	if (mfu_home_find(&home) < MFU_SET_LINES)
		return;
	mfu_write_begin(&home);
	if (mfu_home_find(&home) == MFU_SET_LINES)
		mfu_write_copy(table, &home, entry);
	mfu_write_end(&home);
}

/*
 * This may also drop the copy of another key with the same mark, which is
 * harmless.
 */
void mfu_table_remove(struct mfu_table *table, const struct mfu_entry *entry)
{
	struct mfu_home home;
	unsigned int line;

	if (!mfu_home_of(table, entry, &home))
		return;
	if (mfu_home_find(&home) == MFU_SET_LINES)
		return;
	mfu_write_begin(&home);
	line = mfu_home_find(&home);
	if (line < MFU_SET_LINES)
		mfu_wipe(home.set, line);
	mfu_write_end(&home);
}
