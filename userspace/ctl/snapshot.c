// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A copy of a cache's keys, in eviction order.
 *
 * Only the plain listing misses no entry, so it supplies the entries and their ranks. The ordered
 * listing then breaks ties between equal ranks. On a cache that is in use, it may not reach every
 * entry.
 */
#include <endian.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "snapshot.h"

#define COMPARE(a, b)	(((a) > (b)) - ((a) < (b)))

struct mfu_cursor *open_cursor(const struct args *args, struct mfu *cache, unsigned int flags)
{
	struct mfu_cursor *cursor = NULL;
	const int err = mfu_cursor_open(cache, flags, &cursor);

	if (err)
		die_cache(cache_name(args), "list", err);
	return cursor;
}

bool next_item(const struct args *args, struct mfu_cursor *cursor, struct mfu_item *item)
{
	int ret;

	/*
	 * Callers accept a partial order, so go on if the order changes, and skip unordered items.
	 */
	do
		ret = mfu_cursor_next(cursor, item);
	while (ret == -ESTALE || (ret > 0 && item->flags & MFU_UNORDERED));
	if (ret < 0)
		die_cache(cache_name(args), "list", ret);
	return ret;
}

size_t spell_stream_key(const void *key, char *text)
{
	uint64_t number;

	memcpy(&number, key, sizeof(number));
	number = be64toh(number);
	return sprintf(text, "%" PRIu64, number);
}

void spell_stream_item(struct mfu_item *item, struct label *number)
{
	item->key_len = spell_stream_key(item->key, number->text);
	item->key = number->text;
}

/* A version is unique within its shard. */
static int by_identity(const void *left, const void *right)
{
	const struct mfu_item *a = left;
	const struct mfu_item *b = right;

	if (a->shard != b->shard)
		return COMPARE(a->shard, b->shard);
	return COMPARE(a->version, b->version);
}

static int by_eviction(const void *left, const void *right)
{
	const struct listed *a = left;
	const struct listed *b = right;

	if (a->item.flags != b->item.flags)
		return COMPARE(b->item.flags, a->item.flags);
	if (a->item.rank != b->item.rank)
		return COMPARE(b->item.rank, a->item.rank);
	if (a->position != b->position)
		return COMPARE(a->position, b->position);
	return by_identity(left, right);
}

static void find_positions(const struct args *args, struct mfu *cache,
			   struct listed *all, size_t nr)
{
	struct mfu_cursor *cursor = open_cursor(args, cache, MFU_IN_ORDER);
	size_t position = 0;
	struct mfu_item item;
	uint32_t shard = 0;

	qsort(all, nr, sizeof(*all), by_identity);
	/* Entries that keep moving could keep the listing going for ever. */
	for (size_t steps = 0; steps < 2 * nr; steps++) {
		struct listed *found;

		if (!next_item(args, cursor, &item))
			break;
		if (item.shard != shard)
			position = 0;
		position++;
		shard = item.shard;
		found = bsearch(&item, all, nr, sizeof(*all), by_identity);
		if (found)
			found->position = position;
	}
	mfu_cursor_close(cursor);
}

struct snapshot take_snapshot(const struct args *args, struct mfu *cache)
{
	struct mfu_cursor *cursor = open_cursor(args, cache, 0);
	const bool stream = read_stats(args, cache).stream;
	struct snapshot snapshot = {};
	struct mfu_item item;
	size_t room = 0;

	while (next_item(args, cursor, &item)) {
		struct label number;
		void *key;

		if (stream)
			spell_stream_item(&item, &number);
		key = need(malloc(item.key_len));
		memcpy(key, item.key, item.key_len);
		item.key = key;
		snapshot.entries = grow(snapshot.entries, &room, snapshot.nr + 1,
					sizeof(*snapshot.entries));
		snapshot.entries[snapshot.nr++] = (struct listed){ item, SIZE_MAX };
	}
	mfu_cursor_close(cursor);
	if (snapshot.entries) {
		find_positions(args, cache, snapshot.entries, snapshot.nr);
		qsort(snapshot.entries, snapshot.nr, sizeof(*snapshot.entries), by_eviction);
	}
	return snapshot;
}

void free_snapshot(const struct snapshot *snapshot)
{
	for (size_t i = 0; i < snapshot->nr; i++)
		free((void *)snapshot->entries[i].item.key);
	free(snapshot->entries);
}

void print_entry(const void *key, size_t key_len, uint64_t count)
{
	char *text = escape(key, key_len);

	printf("%s\t%" PRIu64 "\n", text, count);
	free(text);
}
