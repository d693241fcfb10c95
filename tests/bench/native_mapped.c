// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * libmfu's reader of the mapped table, over the core in this process, against
 * LMDB. The times include the core's counting of every hit.
 */
#include "core_calls.h"

#include <math.h>

#include "mapped.h"
#include "measure.h"

#define ENTRIES	50000
#define ROUNDS	5
#define RINGS	16

static struct mfu_cache *cache;
static struct mfu_rings *buffers;
static struct mapping mapping;

static int64_t flush_ring(const struct mapping *from, uint32_t ring)
{
	MUST(!mfu_rings_drain_one(cache, buffers, ring));
	return ktime_get_boottime();
}

static bool native_open(size_t capacity, size_t value_len)
{
	const struct mfu_settings settings = {
		.limits = { capacity, MFU_NO_LIMIT },
		.policy = "mfu",
		.seed = { 1, 2 },
		.name = "",
		.table = aligned_alloc(4096, TABLE_SIZE),
		.table_size = TABLE_SIZE,
	};
	const size_t rings_size = RINGS * sizeof(struct mfu_map_ring);
	char why[MFU_WHY_SIZE];

	mapping = (struct mapping){
		.sets = settings.table,
		.nr_sets = TABLE_SIZE / sizeof(struct mfu_map_set) - 1,
		.rings = aligned_alloc(L1_CACHE_BYTES, rings_size),
		.ring_mask = RINGS - 1,
		.flush = flush_ring,
	};
	MUST(mapping.sets && mapping.rings);
	mapping.last = &mapping.sets[mapping.nr_sets];
	memset(settings.table, 0, TABLE_SIZE);
	memset(mapping.rings, 0, rings_size);
	cache = mfu_cache_create(&settings, why);
	MUST(!IS_ERR(cache));
	buffers = mfu_rings_attach(cache, mapping.rings, RINGS);
	return !IS_ERR(buffers);
}

static void native_put(const struct key *key)
{
	core_put(cache, key, value_of(key));
}

static bool native_get(const struct key *key)
{
	char value[VALUE_LEN];
	struct copy got;

	if (!mapping_get(&mapping, key, KEY_LEN, value, sizeof(value), NULL, &got))
		MUST(core_get(cache, key, value));
	return !memcmp(value, value_of(key), VALUE_LEN);
}

static void native_close(void)
{
	mfu_rings_detach(cache, buffers);
	mfu_cache_destroy(cache);
	free((void *)mapping.sets);
	free(mapping.rings);
}

static const struct store native_store = {
	.name = "mfu",
	.open = native_open,
	.put = native_put,
	.get = native_get,
	.close = native_close,
	.maps = true,
};

struct reads {
	const struct store *store;
	const uint32_t *keys;
	size_t nr;
};

static void *read_keys(void *arg)
{
	const struct reads *reads = arg;

	for (size_t i = 0; i < reads->nr; i++)
		MUST(reads->store->get((struct key[]){ key_of(reads->keys[i]) }));
	return NULL;
}

/* Lower @best to the nanoseconds that a read takes, if it is less. */
static void time_reads(struct reads reads, int threads, double *best)
{
	struct reads other = { reads.store, reads.keys + reads.nr, reads.nr };
	const uint64_t start = now();
	pthread_t thread;

	if (threads > 1)
		MUST(!pthread_create(&thread, NULL, read_keys, &other));
	read_keys(&reads);
	if (threads > 1)
		MUST(!pthread_join(thread, NULL));
	*best = fmin(*best, since(start, threads * reads.nr));
}

void report_mapped(size_t requests)
{
	const struct store *const stores[] = { &native_store, &lmdb_store };
	uint32_t *uniform = draw(requests, ENTRIES, 0);
	uint32_t *zipf = draw(2 * requests, ENTRIES, 0.99);
	double alike[2] = { INFINITY, INFINITY };
	double skewed[2] = { INFINITY, INFINITY };
	double two = INFINITY;

	make_pattern();
	for (int i = 0; i < 2; i++) {
		MUST(stores[i]->open(ENTRIES, VALUE_LEN));
		fill(stores[i], ENTRIES);
		warm_up(stores[i], ENTRIES);
	}
	for (int round = 0; round < ROUNDS; round++) {
		for (int i = 0; i < 2; i++) {
			time_reads((struct reads){ stores[i], uniform, requests }, 1, &alike[i]);
			time_reads((struct reads){ stores[i], zipf, requests }, 1, &skewed[i]);
		}
		time_reads((struct reads){ &native_store, zipf, requests }, 2, &two);
	}
	against_target("a mapped get over an LMDB read, uniform",
		       alike[0] / alike[1], AT_MOST, 0.7);
	against_target("the same with Zipf keys", skewed[0] / skewed[1], AT_MOST, 0.7);
	against_target("two threads over one, Zipf, mapped", skewed[0] / two, AT_LEAST, 1.7);
	printf("  %-54s %8.0f, and %.0f with Zipf keys\n",
	       "nanoseconds for a mapped get", alike[0], skewed[0]);
	for (int i = 0; i < 2; i++)
		stores[i]->close();
	free(uniform);
	free(zipf);
}
