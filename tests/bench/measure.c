// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The cost of each call of one store. */
#include <math.h>

#include "measure.h"

char pattern[VALUE_MAX + 4096];
size_t shrink = 1;
bool counting;

void make_pattern(void)
{
	for (size_t i = 0; i < sizeof(pattern); i++)
		pattern[i] = (char)mfu_mix(i);
}

uint32_t *draw(size_t nr, size_t keys, double skew)
{
	uint32_t *drawn = allocate(nr, sizeof(*drawn));
	double *sums = allocate(keys + 1, sizeof(*sums));

	MUST(keys > 0);
	for (size_t key = 1; key <= keys; key++)
		sums[key] = sums[key - 1] + pow((double)key, -skew);
	for (size_t i = 0; i < nr; i++) {
		const double point = ldexp((double)(mfu_mix(i + 1) >> 11), -53) * sums[keys];
		size_t rank = 0;

		for (size_t step = 1ULL << (63 - __builtin_clzll(keys)); step; step /= 2)
			if (rank + step < keys && sums[rank + step] <= point)
				rank += step;
		/* The popular keys are not those that were put first. */
		drawn[i] = rank * 2654435761 % keys;
	}
	free(sums);
	return drawn;
}

void fill(const struct store *store, size_t entries)
{
	for (size_t nr = 0; nr < entries; nr++)
		store->put((struct key[]){ key_of(nr) });
}

void warm_up(const struct store *store, size_t entries)
{
	for (size_t nr = 0; nr < 2 * entries; nr++)
		MUST(store->get((struct key[]){ key_of(nr % entries) }));
}

static int ascending(const void *left, const void *right)
{
	const uint64_t a = *(const uint64_t *)left;
	const uint64_t b = *(const uint64_t *)right;

	return (a > b) - (a < b);
}

static void time_each_hit(const struct store *store, const struct key *keys, size_t calls,
			  struct costs *costs)
{
	uint64_t *times = allocate(calls, sizeof(*times));

	for (size_t i = 0; i < calls; i++) {
		const uint64_t start = now();

		MUST(store->get(&keys[i]));
		times[i] = now() - start;
	}
	qsort(times, calls, sizeof(*times), ascending);
	costs->percentiles[0] = times[calls / 2];
	costs->percentiles[1] = times[calls * 99 / 100];
	costs->percentiles[2] = times[calls * 999 / 1000];
	free(times);
}

double since(uint64_t start, size_t calls)
{
	return (double)(now() - start) / (double)calls;
}

struct costs measure(const struct store *store, size_t entries, size_t value_len, size_t calls)
{
	struct key *keys;
	struct costs costs = {};
	uint64_t start;

	if (!store->open(entries, value_len))
		return costs;
	keys = allocate(calls, sizeof(*keys));
	fill(store, entries);
	if (store->maps)
		warm_up(store, entries);
	for (size_t i = 0; i < calls; i++)
		keys[i] = key_of(mfu_mix(i + 1) % entries);
	start = now();
	for (size_t i = 0; i < calls; i++)
		MUST(store->get(&keys[i]));
	costs.hit = since(start, calls);
	if (!counting)
		time_each_hit(store, keys, calls, &costs);
	if (store->get_batch && value_len == VALUE_LEN) {
		start = now();
		for (size_t i = 0; i + BATCH <= calls; i += BATCH)
			store->get_batch(&keys[i]);
		costs.batched = since(start, calls / BATCH * BATCH);
	}

	for (size_t i = 0; i < calls; i++)
		keys[i] = key_of(entries + i);
	start = now();
	for (size_t i = 0; i < calls; i++)
		MUST(!store->get(&keys[i]));
	costs.miss = since(start, calls);
	/* To the brim first, for a store that was given slack. */
	for (size_t i = 0; i < calls / 4; i++)
		store->put((struct key[]){ key_of(entries + calls + i) });
	start = now();
	for (size_t i = 0; i < calls; i++)
		store->put(&keys[i]);
	costs.put = since(start, calls);
	MUST(store->get(&keys[calls - 1]));
	store->close();
	free(keys);
	return costs;
}
