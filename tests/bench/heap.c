// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * MFU as it is usually written: a hash map, and a max-heap that gets a new item
 * on every access. Items that are out of date are dropped when they surface, or
 * all at once when the heap has grown to twice the capacity.
 *
 * It has the same hash function and the same order as the core, and like any
 * shared cache a lock. It has every advantage besides: one hold of the lock for a
 * get, keys and values of one size, and entries and table allocated once.
 */
#include "shim.h"

#include "heap.h"

struct entry {
	uint32_t next;		/* in its chain; entries are numbered from 1 */
	uint32_t hash;
	uint64_t priority;
	struct key key;
	char value[VALUE_LEN];
};

/* A priority is the count, and below it the time inverted, so that the oldest is highest. */
#define TIME_BITS	36
#define TIME_MASK	((1ULL << TIME_BITS) - 1)

struct item {
	uint64_t priority;
	uint32_t entry;
};

struct heap_cache {
	spinlock_t lock;	/* guards the rest */
	struct entry *entries;
	uint32_t *table;
	struct item *heap;
	size_t capacity, used, mask, items;
	uint64_t time;
};

static const hsiphash_key_t hash_key = { { 1, 2 } };

struct heap_cache *heap_create(size_t capacity)
{
	struct heap_cache *cache = allocate(1, sizeof(*cache));

	cache->capacity = capacity;
	cache->mask = (1ULL << fls64(capacity)) - 1;
	cache->entries = allocate(capacity + 1, sizeof(struct entry));
	cache->table = allocate(cache->mask + 1, sizeof(uint32_t));
	cache->heap = allocate(2 * capacity + 1, sizeof(struct item));
	return cache;
}

void heap_destroy(struct heap_cache *cache)
{
	free(cache->entries);
	free(cache->table);
	free(cache->heap);
	free(cache);
}

static bool is_current(const struct heap_cache *cache, struct item item)
{
	return cache->entries[item.entry].priority == item.priority;
}

static void sink(struct heap_cache *cache, size_t at, struct item item)
{
	struct item *heap = cache->heap;

	for (size_t child = 2 * at + 1; child < cache->items; at = child, child = 2 * at + 1) {
		child += child + 1 < cache->items &&
			 heap[child + 1].priority > heap[child].priority;
		if (heap[child].priority < item.priority)
			break;
		heap[at] = heap[child];
	}
	heap[at] = item;
}

static void clean(struct heap_cache *cache)
{
	size_t kept = 0;

	for (size_t i = 0; i < cache->items; i++)
		if (is_current(cache, cache->heap[i]))
			cache->heap[kept++] = cache->heap[i];
	cache->items = kept;
	for (size_t i = kept / 2; i--;)
		sink(cache, i, cache->heap[i]);
}

static void count_access(struct heap_cache *cache, uint32_t nr)
{
	struct entry *entry = &cache->entries[nr];
	struct item *heap = cache->heap;
	size_t at;

	entry->priority = ((entry->priority | TIME_MASK) + 1) | (TIME_MASK - cache->time++);
	if (cache->items == 2 * cache->capacity)
		clean(cache);
	at = cache->items++;
	while (at && heap[(at - 1) / 2].priority < entry->priority) {
		heap[at] = heap[(at - 1) / 2];
		at = (at - 1) / 2;
	}
	heap[at] = (struct item){ entry->priority, nr };
}

static uint32_t evict(struct heap_cache *cache)
{
	struct item top;
	uint32_t *link;

	do {
		top = cache->heap[0];
		sink(cache, 0, cache->heap[--cache->items]);
	} while (!is_current(cache, top));
	link = &cache->table[cache->entries[top.entry].hash & cache->mask];
	while (*link != top.entry)
		link = &cache->entries[*link].next;
	*link = cache->entries[top.entry].next;
	return top.entry;
}

bool heap_get(struct heap_cache *cache, const struct key *key, void *value, bool counted)
{
	const uint32_t hash = hsiphash(key, KEY_LEN, &hash_key);
	uint32_t nr;

	spin_lock(&cache->lock);
	for (nr = cache->table[hash & cache->mask]; nr; nr = cache->entries[nr].next) {
		const struct entry *entry = &cache->entries[nr];

		if (entry->hash == hash && !memcmp(&entry->key, key, KEY_LEN)) {
			memcpy(value, entry->value, VALUE_LEN);
			if (counted)
				count_access(cache, nr);
			break;
		}
	}
	spin_unlock(&cache->lock);
	return nr;
}

void heap_insert(struct heap_cache *cache, const struct key *key, const void *value)
{
	const uint32_t hash = hsiphash(key, KEY_LEN, &hash_key);
	struct entry *entry;
	uint32_t nr;

	spin_lock(&cache->lock);
	if (cache->used < cache->capacity)
		nr = ++cache->used;
	else
		nr = evict(cache);
	entry = &cache->entries[nr];
	*entry = (struct entry){ cache->table[hash & cache->mask], hash, 0, *key, "" };
	memcpy(entry->value, value, VALUE_LEN);
	cache->table[hash & cache->mask] = nr;
	count_access(cache, nr);
	spin_unlock(&cache->lock);
}
