// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See recording.h. */
#include "shim.h"

#include <stdlib.h>

#include "recording.h"

#define STEPS_MAX	(UINT32_MAX - 1)

static const char *key_of(const struct recording *recording, uint32_t id, size_t *len)
{
	*len = recording->key_ends[id + 1] - recording->key_ends[id];
	return recording->keys + recording->key_ends[id];
}

static void grow_table(struct recording *recording)
{
	const size_t size = recording->table_size ? 2 * recording->table_size : 1024;
	uint64_t *table = xcalloc(size, sizeof(*table));

	for (size_t i = 0; i < recording->table_size; i++) {
		size_t slot = recording->table[i] >> 32;

		if (!recording->table[i])
			continue;
		while (table[slot & (size - 1)])
			slot++;
		table[slot & (size - 1)] = recording->table[i];
	}
	free(recording->table);
	recording->table = table;
	recording->table_size = size;
}

static uint32_t add_key(struct recording *recording, const char *key, size_t len)
{
	const uint32_t id = recording->distinct++;
	size_t *ends = grow(recording->key_ends, &recording->key_ends_room, id + 2ULL, sizeof(*ends));

	ends[0] = 0;
	ends[id + 1] = ends[id] + len;
	recording->key_ends = ends;
	recording->keys = grow(recording->keys, &recording->keys_room, ends[id + 1], 1);
	memcpy(recording->keys + ends[id], key, len);
	return id;
}

static uint32_t id_of(struct recording *recording, const char *key, size_t len)
{
	const uint64_t hash = hsiphash(key, len, &(hsiphash_key_t){});

	if (recording->distinct >= recording->table_size / 4 * 3)
		grow_table(recording);
	for (size_t slot = hash;; slot++) {
		uint64_t *cell = &recording->table[slot & (recording->table_size - 1)];
		const char *known;
		size_t known_len;

		if (!*cell)
			*cell = hash << 32 | (add_key(recording, key, len) + 1);
		if (*cell >> 32 != hash)
			continue;
		known = key_of(recording, (uint32_t)*cell - 1, &known_len);
		if (known_len == len && !memcmp(known, key, len))
			return (uint32_t)*cell - 1;
	}
}

void recording_add(struct recording *recording, const struct block *block)
{
	if (block->nr > STEPS_MAX - recording->nr)
		die("opt and automatic capacities take %s requests at most; give --policy and --capacity",
		    with_commas(STEPS_MAX).text);
	recording->steps = grow(recording->steps, &recording->steps_room, recording->nr + block->nr,
				sizeof(struct step));
	if (recording->timed)
		recording->timings = grow(recording->timings, &recording->timings_room, recording->nr + block->nr,
					  sizeof(struct timing));
	for (const struct request *at = block->requests; at < block->requests + block->nr; at++) {
		if (recording->timed)
			recording->timings[recording->nr] = (struct timing){ at->time, at->ttl_ms };
		recording->steps[recording->nr++] = (struct step){
			id_of(recording, block->keys + at->key, at->key_len),
			at->size, at->op, at->scan, at->keeps_ttl,
		};
	}
}

static void play_fill(struct source *source, struct block *block)
{
	struct recording *recording = (struct recording *)source;

	while (recording->played < recording->nr && !block_full(block)) {
		const struct step *step = &recording->steps[recording->played++];
		size_t len;
		const char *key = key_of(recording, step->id, &len);
		struct request *request = block_add(block, key, len);

		request->size = step->size;
		request->op = step->op;
		request->scan = step->scan;
		request->keeps_ttl = step->keeps_ttl;
		if (recording->timed) {
			request->time = recording->timings[recording->played - 1].time;
			request->ttl_ms = recording->timings[recording->played - 1].ttl_ms;
		}
	}
}

static double play_progress(const struct source *source)
{
	const struct recording *recording = (const struct recording *)source;

	return (double)recording->played / (double)recording->nr;
}

/* The source is part of the recording, and needs no closing. */
struct source *recording_play(struct recording *recording)
{
	recording->source = (struct source){ .fill = play_fill, .progress = play_progress };
	return &recording->source;
}

void recording_free(const struct recording *recording)
{
	free(recording->steps);
	free(recording->timings);
	free(recording->keys);
	free(recording->key_ends);
	free(recording->table);
}
