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
	{ "mfu:aging=halve:period=40",
	  .sign = 1, .aging = MODEL_HALVE, .period = 40 },
	{ "lfu:aging=halve:period=64",
	  .sign = -1, .aging = MODEL_HALVE, .period = 64 },
	{ "mfu:aging=halve:period=7:tie=mru",
	  .sign = 1, .newest = true, .aging = MODEL_HALVE, .period = 7 },
	{ "lfu:aging=halve:period=1",
	  .sign = -1, .aging = MODEL_HALVE, .period = 1 },
	{ "mfu:aging=window:period=40",
	  .sign = 1, .aging = MODEL_WINDOW, .period = 40 },
	{ "lfu:aging=window:period=9:tie=mru",
	  .sign = -1, .newest = true, .aging = MODEL_WINDOW, .period = 9 },
	{ "mfu:aging=dynamic:period=40",
	  .sign = 1, .aging = MODEL_DYNAMIC, .period = 40 },
	{ "lfu:aging=dynamic", .sign = -1, .aging = MODEL_DYNAMIC },
	{ "lfu:aging=dynamic:tie=mru",
	  .sign = -1, .newest = true, .aging = MODEL_DYNAMIC },
	{ "lru:scan=25", .sign = 0, .scan = 25 },
	{ "fifo:scan=50", .sign = 0, .fixed = true, .scan = 50 },
	{ "lfu:aging=halve:period=30:scan=30",
	  .sign = -1, .aging = MODEL_HALVE, .period = 30, .scan = 30 },
	{ "mfu:aging=window:period=30:scan=30",
	  .sign = 1, .aging = MODEL_WINDOW, .period = 30, .scan = 30 },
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
	const struct model_policy *policy = a->scan ? &model_policies[0] : model->policy;
	const s64 lead = policy->sign * ((s64)a->score - (s64)b->score);

	if (a->scan != b->scan)
		return a->scan;
	if (lead)
		return lead > 0;
	if (policy->newest)
		return a->stamp > b->stamp;
	return a->stamp < b->stamp;
}

#define for_each_entry(entry, of) \
	for ((entry) = (of)->entries; (entry) < (of)->entries + (of)->stats.entries; (entry)++)

/* The entry of one region that leaves first, leaving aside the key @spare. */
static struct model_entry *model_first(struct model *model, int spare, bool scan)
{
	struct model_entry *victim = NULL;
	struct model_entry *entry;

	for_each_entry(entry, model) {
		if ((int)entry->key == spare || entry->scan != scan)
			continue;
		if (!victim || model_leaves_before(model, entry, victim))
			victim = entry;
	}
	return victim;
}

/* The entry that leaves next, leaving aside the key @spare, which may be -1. */
struct model_entry *model_victim(struct model *model, int spare)
{
	struct model_entry *victim = model_first(model, spare, true);

	if (victim)
		return victim;
	return model_first(model, spare, false);
}

/* The count of the entry that scores highest, in whichever region has the higher. */
u64 model_max_freq(const struct model *model)
{
	const struct model_entry *top = NULL;
	const struct model_entry *entry;
	const int sign = model->policy->sign;
	u64 highest = 0;

	for_each_entry(entry, model) {
		if (entry->scan)
			highest = max(highest, entry->count);
		else if (sign && (!top || model_leaves_before(model, entry, top) == (sign > 0)))
			top = entry;
	}
	if (top)
		highest = max(highest, top->count);
	return highest;
}

/* Of the main region's entries stamped up to @stamp, the oldest with the lowest count. */
static struct model_entry *model_next_to_halve(struct model *model, u64 stamp)
{
	struct model_entry *next = NULL;
	struct model_entry *entry;

	for_each_entry(entry, model) {
		if (entry->scan || entry->stamp > stamp)
			continue;
		if (!next || entry->count < next->count)
			next = entry;
		else if (entry->count == next->count && entry->stamp < next->stamp)
			next = entry;
	}
	return next;
}

/* Entries whose counts merge are stamped anew, in the order of their old counts. */
static void model_halve(struct model *model)
{
	const u64 before = model->stamp;

	for (;;) {
		struct model_entry *entry = model_next_to_halve(model, before);

		if (!entry)
			return;
		entry->stamp = ++model->stamp;
		entry->count = max_t(u64, entry->count / 2, 1);
		entry->score = entry->count;
	}
}

/* An access to @born comes into the window, and the one from a period ago leaves it. */
static void model_slide(struct model *model, u64 born)
{
	struct model_entry *entry;

	swap(born, model->log[model->accesses % model->policy->period]);
	for_each_entry(entry, model) {
		if (entry->scan || entry->born != born)
			continue;
		entry->recent--;
		if (!entry->recent)
			continue;
		entry->count--;
		entry->score = entry->count;
		entry->stamp = ++model->stamp;
	}
}

/* Every count that goes up does so here, from 0 for a new entry. */
static void model_access(struct model *model, struct model_entry *entry)
{
	const struct model_policy *policy = model->policy;

	if (!entry->count || !policy->fixed || entry->scan)
		entry->stamp = ++model->stamp;
	if (!entry->born)
		entry->born = entry->stamp;
	if (policy->aging == MODEL_WINDOW && !entry->scan) {
		entry->recent++;
		entry->count = entry->recent;
	} else {
		entry->count++;
	}
	entry->score = entry->count;
	if (!entry->scan) {
		entry->score += model->floor;
		model->peak = max(model->peak, entry->score);
	}

	model->accesses++;
	if (policy->aging == MODEL_WINDOW)
		model_slide(model, entry->born);
	if (!policy->period || model->accesses % policy->period)
		return;
	model->stats.periods++;
	if (policy->aging == MODEL_HALVE)
		model_halve(model);
	if (policy->aging == MODEL_DYNAMIC)
		model->floor = model->peak;
}

/* It moves another entry into the gap. */
static void model_remove(struct model *model, struct model_entry *entry, __u64 *counter)
{
	model->stats.bytes -= entry->size;
	model->stats.entries--;
	*entry = model->entries[model->stats.entries];
	(*counter)++;
}

static void model_evict_entry(struct model *model, struct model_entry *entry, __u64 *counter)
{
	if (model->policy->aging == MODEL_DYNAMIC && model->policy->sign < 0 && !entry->scan)
		model->floor = max(model->floor, entry->score);
	model_remove(model, entry, counter);
}

/* A region's part of a limit. */
static s64 model_share(const struct model *model, u32 limit, bool scan)
{
	const u32 part = limit * model->policy->scan / 100;

	return scan ? part : limit - part;
}

/* Evict from a region until this much more fits. Returns how many left. */
static int model_make_room(struct model *model, bool scan, int spare, s64 entries, s64 bytes)
{
	const s64 capacity = model_share(model, model->stats.capacity, scan);
	const s64 max_bytes = model_share(model, model->stats.max_bytes, scan);
	struct model_entry *entry;
	int evicted = 0;

	for_each_entry(entry, model) {
		if (entry->scan == scan) {
			entries++;
			bytes += entry->size;
		}
	}
	while (entries > capacity || bytes > max_bytes) {
		entry = model_first(model, spare, scan);
		entries--;
		bytes -= entry->size;
		model_evict_entry(model, entry, &model->stats.evicted_capacity);
		evicted++;
	}
	return evicted;
}

/* @stale says that the version given with MFU_OP_IF_VERSION is not the entry's. */
int model_put(struct model *model, u32 key, u32 size, u64 ttl_ns, u32 flags, bool stale)
{
	struct mfu_ioc_stats *stats = &model->stats;
	struct model_entry *entry = model_find(model, key);
	const bool enabled = stats->capacity && stats->max_bytes;
	const bool present = entry;
	bool scan = model->policy->scan && flags & MFU_OP_SCAN;
	s64 growth = size;
	s64 max_bytes;
	int evicted;

	if (present) {
		scan = entry->scan;
		growth -= entry->size;
	}
	max_bytes = model_share(model, stats->max_bytes, scan);

	if (enabled && size > stats->max_bytes)
		return -EFBIG;
	if (!present && flags & (MFU_OP_IF_PRESENT | MFU_OP_IF_VERSION))
		return -ENOENT;
	if (present && flags & MFU_OP_IF_ABSENT)
		return -EEXIST;
	if (stale && flags & MFU_OP_IF_VERSION)
		return -ESTALE;
	if (enabled && size > max_bytes && (present || !scan))
		return -EFBIG;
	if (size > max_bytes || !model_share(model, stats->capacity, scan)) {
		stats->not_stored++;
		return MFU_PUT_NOT_STORED;
	}

	evicted = model_make_room(model, scan, key, !present, growth);
	if (present) {
		entry = model_find(model, key);
		stats->updates++;
	} else {
		entry = &model->entries[stats->entries++];
		*entry = (struct model_entry){ .key = key, .scan = scan };
		stats->inserts++;
	}
	stats->bytes += growth;
	entry->size = size;
	if (!present || !(flags & MFU_OP_KEEP_TTL))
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

int model_touch(struct model *model, u32 key, u64 ttl_ns)
{
	struct model_entry *entry = model_find(model, key);

	if (!entry)
		return -ENOENT;
	entry->ttl_ns = ttl_ns;
	return 0;
}

int model_evict(struct model *model)
{
	struct model_entry *victim = model_victim(model, -1);
	int key;

	if (!victim)
		return -ENOENT;
	key = victim->key;
	model_evict_entry(model, victim, &model->stats.evicted_explicit);
	return key;
}

void model_resize(struct model *model, u64 capacity, u64 max_bytes)
{
	model->stats.capacity = capacity;
	model->stats.max_bytes = max_bytes;
	model_make_room(model, false, -1, 0, 0);
	model_make_room(model, true, -1, 0, 0);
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
