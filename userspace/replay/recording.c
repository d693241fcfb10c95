// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See recording.h. */
#include "shim.h"

#include <stdlib.h>
#include <sys/param.h>

#include "recording.h"

#define STEPS_MAX	(UINT32_MAX - 1)

static const char *key_of(const struct recording *recording, uint32_t id,
			  size_t *len)
{
	*len = recording->key_ends[id + 1] - recording->key_ends[id];
	return recording->keys + recording->key_ends[id];
}

static void grow_table(struct recording *recording)
{
	const size_t size = MAX(2 * recording->table_size, 1024);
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

static uint32_t add_key(struct recording *recording, const char *key,
			size_t len)
{
	const uint32_t id = recording->distinct++;
	size_t *ends;

	ends = grow(recording->key_ends, &recording->key_ends_room, id + 2ULL,
		    sizeof(*ends));
	ends[0] = 0;
	ends[id + 1] = ends[id] + len;
	recording->key_ends = ends;
	recording->keys = grow(recording->keys, &recording->keys_room,
			       ends[id + 1], 1);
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

static void add_step(struct recording *recording, const char *key,
		     const struct request *request)
{
	const size_t nr = recording->nr++;

	if (recording->timed) {
		recording->timings[nr].time = request->time;
		recording->timings[nr].ttl_ms = request->ttl_ms;
	}
	recording->steps[nr] = (struct step){
		.id = id_of(recording, key, request->key_len),
		.size = request->size,
		.op = request->op,
		.scan = request->scan,
		.keeps_ttl = request->keeps_ttl,
	};
}

void recording_add(struct recording *recording, const struct block *block)
{
	const size_t total = recording->nr + block->nr;

	if (block->nr > STEPS_MAX - recording->nr)
		die("opt and automatic capacities take %s requests at most; %s",
		    with_commas(STEPS_MAX).text, "give --policy and --capacity");
	recording->steps = grow(recording->steps, &recording->steps_room,
				total, sizeof(struct step));
	if (recording->timed)
		recording->timings = grow(recording->timings,
					  &recording->timings_room,
					  total, sizeof(struct timing));
	for (size_t i = 0; i < block->nr; i++) {
		const struct request *request = &block->requests[i];

		add_step(recording, block->keys + request->key, request);
	}
}

static void play_fill(struct source *source, struct block *block)
{
	struct recording *recording = (struct recording *)source;

	while (recording->played < recording->nr && !block_full(block)) {
		const size_t nr = recording->played++;
		const struct step *step = &recording->steps[nr];
		size_t len;
		const char *key = key_of(recording, step->id, &len);
		struct request *request = block_add(block, key, len);

		request->size = step->size;
		request->op = step->op;
		request->scan = step->scan;
		request->keeps_ttl = step->keeps_ttl;
		if (recording->timed) {
			request->time = recording->timings[nr].time;
			request->ttl_ms = recording->timings[nr].ttl_ms;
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
	recording->source = (struct source){
		.fill = play_fill,
		.progress = play_progress,
	};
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
