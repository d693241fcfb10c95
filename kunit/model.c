// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The model: an array in no order, searched from end to end. */
#include <linux/errno.h>
#include <linux/kernel.h>

#include "model.h"

const struct model_policy model_policies[] = {
	{ "mfu", .sign = 1 },
	{ "mfu:tie=mru", .sign = 1, .newest = true },
	{ "lfu", .sign = -1 },
	{ "lfu:tie=mru", .sign = -1, .newest = true },
	{ "lru", .sign = 0 },
	{ "mru", .sign = 0, .newest = true },
	{ "fifo", .sign = 0, .fixed = true },
};

struct model_entry *model_find(struct model *model, u32 key)
{
	unsigned int i;

	for (i = 0; i < model->stats.entries; i++)
		if (model->entries[i].key == key)
			return &model->entries[i];
	return NULL;
}

bool model_leaves_before(const struct model *model, const struct model_entry *a,
			 const struct model_entry *b)
{
	const s64 lead = model->policy->sign * ((s64)a->count - (s64)b->count);

	if (lead)
		return lead > 0;
	return model->policy->newest ? a->stamp > b->stamp : a->stamp < b->stamp;
}

/* The entry that leaves next, leaving aside the key @spare, which may be -1. */
struct model_entry *model_victim(struct model *model, int spare)
{
	struct model_entry *victim = NULL, *entry;

	for (entry = model->entries; entry < model->entries + model->stats.entries; entry++)
		if ((int)entry->key != spare &&
		    (!victim || model_leaves_before(model, entry, victim)))
			victim = entry;
	return victim;
}

u64 model_max_freq(const struct model *model)
{
	u64 highest = 0;
	unsigned int i;

	for (i = 0; model->policy->sign && i < model->stats.entries; i++)
		highest = max(highest, model->entries[i].count);
	return highest;
}

/* Every count that goes up does so here, from 0 for a new entry. */
static void model_access(struct model *model, struct model_entry *entry)
{
	if (!entry->count || !model->policy->fixed)
		entry->stamp = ++model->stamp;
	entry->count++;
}

/* It moves another entry into the gap. */
static void model_remove(struct model *model, struct model_entry *entry, __u64 *counter)
{
	model->stats.bytes -= entry->size;
	*entry = model->entries[--model->stats.entries];
	++*counter;
}

/* Evict until this much more fits. Returns how many left. */
static int model_make_room(struct model *model, int spare, u64 entries, s64 bytes)
{
	struct mfu_ioc_stats *stats = &model->stats;
	int evicted = 0;

	while (stats->entries + entries > stats->capacity ||
	       stats->bytes + bytes > stats->max_bytes) {
		model_remove(model, model_victim(model, spare), &stats->evicted_capacity);
		evicted++;
	}
	return evicted;
}

/* @stale says that the version given with MFU_OP_IF_VERSION is not the entry's. */
int model_put(struct model *model, u32 key, u32 size, u64 ttl_ns, u32 flags, bool stale)
{
	struct mfu_ioc_stats *stats = &model->stats;
	struct model_entry *entry = model_find(model, key);
	const bool present = entry, off = !stats->capacity || !stats->max_bytes;
	const s64 growth = (s64)size - (present ? entry->size : 0);
	int evicted;

	if (!off && size > stats->max_bytes)
		return -EFBIG;
	if (!present && flags & (MFU_OP_IF_PRESENT | MFU_OP_IF_VERSION))
		return -ENOENT;
	if (present && flags & MFU_OP_IF_ABSENT)
		return -EEXIST;
	if (stale && flags & MFU_OP_IF_VERSION)
		return -ESTALE;
	if (off) {
		stats->not_stored++;
		return MFU_PUT_NOT_STORED;
	}

	evicted = model_make_room(model, key, !present, growth);
	if (present) {
		entry = model_find(model, key);
		stats->updates++;
	} else {
		entry = &model->entries[stats->entries++];
		*entry = (struct model_entry){ .key = key };
		stats->inserts++;
	}
	stats->bytes += growth;
	entry->size = size;
	entry->ttl_ns = ttl_ns;
	model_access(model, entry);
	return MFU_PUT_RESULT(present ? MFU_PUT_UPDATED : MFU_PUT_INSERTED, evicted);
}

int model_get(struct model *model, u32 key)
{
	struct model_entry *entry = model_find(model, key);

	if (!entry) {
		model->stats.misses++;
		return -ENOENT;
	}
	model->stats.hits++;
	model_access(model, entry);
	return 0;
}

int model_delete(struct model *model, u32 key)
{
	struct model_entry *entry = model_find(model, key);

	if (!entry)
		return -ENOENT;
	model_remove(model, entry, &model->stats.deleted);
	return 0;
}

int model_evict(struct model *model)
{
	struct model_entry *victim = model_victim(model, -1);
	const int key = victim ? (int)victim->key : -ENOENT;

	if (victim)
		model_remove(model, victim, &model->stats.evicted_explicit);
	return key;
}

void model_resize(struct model *model, u64 capacity, u64 max_bytes)
{
	model->stats.capacity = capacity;
	model->stats.max_bytes = max_bytes;
	model_make_room(model, -1, 0, 0);
}

void model_clear(struct model *model)
{
	while (model->stats.entries)
		model_remove(model, model->entries, &model->stats.cleared);
}

/* Here an entry leaves the moment that it expires. No result may show that the core waits. */
void model_advance(struct model *model, u64 ns)
{
	unsigned int i = model->stats.entries;

	while (i--) {
		struct model_entry *entry = &model->entries[i];

		if (entry->ttl_ns > ns)
			entry->ttl_ns -= ns;
		else if (entry->ttl_ns)
			model_remove(model, entry, &model->stats.expired);
	}
}
