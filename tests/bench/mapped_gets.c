// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Gets from a mapped cache, from the best case to ordinary ones. Each cost
 * includes the kernel's counting of the hit, and the check of the value.
 */
#include <sys/resource.h>

#include "libmfu.h"
#include "measure.h"

#define GENERAL		"wtinylfu:window=50"
#define HOUR_NS		3600000000000ULL
#define LONG_KEY	40
/* A multiple of a ring and of a batch. */
#define CALLS		(shrink > 1 ? 4096 : 25600)

struct workload {
	const char *policy;
	size_t entries, key_len, value_len;
	uint64_t ttl_ns;
	double skew;
};

struct long_key {
	struct key start;
	char rest[LONG_KEY - KEY_LEN];
};

static char buf[BATCH * VALUE_LEN];

static struct long_key *draw_keys(const struct workload *load, size_t nr, bool in_order)
{
	uint32_t *drawn = draw(nr, load->entries, load->skew);
	struct long_key *keys = allocate(nr, sizeof(*keys));

	for (size_t i = 0; i < nr; i++) {
		const struct key start = key_of(in_order ? i : drawn[i]);

		keys[i] = (struct long_key){ start, ":1:views.page.GET.en-gb" };
	}
	free(drawn);
	return keys;
}

static inline void get(struct mfu *cache, const struct workload *load, const struct long_key *key)
{
	MUST(mfu_get(cache, key, load->key_len, buf, sizeof(buf)) == (ssize_t)load->value_len &&
	     !memcmp(buf, value_of(&key->start), load->value_len));
}

/* A full cache whose entries have all been read. */
static struct mfu *warm_cache(const struct workload *load, const char *name)
{
	struct long_key *keys = draw_keys(load, load->entries, true);
	struct mfu_config_ext ext = { .config = MFU_CONFIG_INIT, .mapped = TABLE_SIZE };
	struct mfu *cache;

	ext.config.policy = load->policy;
	ext.config.capacity = load->entries;
	MUST(!mfu_create_ext(name, &ext, sizeof(ext), &cache));
	for (size_t i = 0; i < load->entries; i++)
		MUST(!mfu_put_ttl(cache, &keys[i], load->key_len, value_of(&keys[i].start),
				  load->value_len, load->ttl_ns));
	for (size_t i = 0; i < 2 * load->entries + 512; i++)
		get(cache, load, &keys[i % load->entries]);
	free(keys);
	return cache;
}

static double mapped_get(struct workload load)
{
	struct long_key *keys = draw_keys(&load, CALLS, false);
	struct mfu *cache = warm_cache(&load, NULL);
	const uint64_t start = now();
	double cost;

	for (size_t i = 0; i < CALLS; i++)
		get(cache, &load, &keys[i]);
	cost = since(start, CALLS);
	mfu_close(cache);
	free(keys);
	return cost;
}

static double batched_get(struct workload load)
{
	struct long_key *keys = draw_keys(&load, CALLS, false);
	struct mfu *cache = warm_cache(&load, NULL);
	struct mfu_op ops[BATCH];
	uint64_t start;
	double cost;

	for (size_t i = 0; i < BATCH; i++)
		ops[i] = (struct mfu_op){
			.code = MFU_GET,
			.key_len = KEY_LEN,
			.buf = buf + i * VALUE_LEN,
			.buf_len = VALUE_LEN,
		};
	start = now();
	for (const struct long_key *first = keys; first < keys + CALLS; first += BATCH) {
		for (size_t i = 0; i < BATCH; i++)
			ops[i].key = &first[i];
		MUST(mfu_batch(cache, ops, BATCH) == BATCH);
		for (size_t i = 0; i < BATCH; i++)
			MUST(!ops[i].result &&
			     !memcmp(ops[i].buf, value_of(&first[i].start), VALUE_LEN));
	}
	cost = since(start, CALLS);
	mfu_close(cache);
	free(keys);
	return cost;
}

static double lmdb_get(struct workload load)
{
	struct long_key *all = draw_keys(&load, load.entries, true);
	struct long_key *keys = draw_keys(&load, CALLS, false);
	uint64_t start;
	double cost;

	lmdb_key_len = load.key_len;
	MUST(lmdb_store.open(load.entries, load.value_len));
	for (size_t i = 0; i < load.entries; i++)
		lmdb_store.put(&all[i].start);
	for (size_t i = 0; i < load.entries; i++)
		MUST(lmdb_store.get(&all[i].start));
	start = now();
	for (size_t i = 0; i < CALLS; i++)
		MUST(lmdb_store.get(&keys[i].start));
	cost = since(start, CALLS);
	lmdb_store.close();
	lmdb_key_len = KEY_LEN;
	free(all);
	free(keys);
	return cost;
}

/* Each of the other handles has read from the table once, and is idle now. */
static double incr_beside(size_t idle)
{
	const struct workload load = { "mfu", 100, KEY_LEN, VALUE_LEN, 0, 0 };
	struct mfu *cache = warm_cache(&load, "bench");
	struct mfu **others = allocate(idle + 1, sizeof(struct mfu *));
	struct long_key *keys = draw_keys(&load, 1, true);
	uint64_t start = 0;
	int64_t sum;
	double cost;

	MUST(!mfu_resize(cache, &(uint64_t){ 101 }, NULL));
	for (size_t i = 0; i < idle; i++) {
		MUST(!mfu_open("bench", O_RDONLY, &others[i]));
		get(others[i], &load, keys);
	}
	for (int i = 1; i <= 1010; i++) {
		/* The first few find that the others are idle. */
		if (i == 11)
			start = now();
		MUST(!mfu_incr(cache, "counter", 7, 1, 0, &sum) && sum == i);
	}
	cost = since(start, 1000);
	while (idle--)
		mfu_close(others[idle]);
	MUST(!mfu_destroy("bench"));
	mfu_close(cache);
	free(others);
	free(keys);
	return cost;
}

static void report(const char *what, double cost, double rival, double goal)
{
	char text[100];

	snprintf(text, sizeof(text), "%s (%.0f / %.0f)", what, cost, rival);
	against_target(text, cost / rival, AT_MOST, goal);
}

/* Small entries, read with no skew. */
static struct workload small_entries(const char *policy)
{
	return (struct workload){ policy, 50000 / shrink, KEY_LEN, VALUE_LEN, 0, 0 };
}

void report_mapped_gets(double bpf_lookup)
{
	const size_t entries = 50000 / shrink;
	const struct workload page = { GENERAL, entries / 2, LONG_KEY, 300, HOUR_NS, 0 };
	const struct workload block = { GENERAL, entries / 25, LONG_KEY, 4096, HOUR_NS, 0 };
	struct workload zipf = small_entries("mfu");
	struct workload timed = small_entries("mfu");

	zipf.skew = 0.99;
	timed.ttl_ns = HOUR_NS;
	report("mapped, mfu, over BPF", mapped_get(small_entries("mfu")), bpf_lookup, 0.20);
	report("mapped, Zipf keys", mapped_get(zipf), bpf_lookup, 0.20);
	report("mapped, a lifetime", mapped_get(timed), bpf_lookup, 0.20);
	report("mapped, " GENERAL, mapped_get(small_entries(GENERAL)), bpf_lookup, 0.38);
	report("mapped, auto", mapped_get(small_entries("auto")), bpf_lookup, 0.38);
	report("mapped, in a batch", batched_get(small_entries("mfu")), bpf_lookup, 0.22);
	report("mapped, 300 bytes, over LMDB", mapped_get(page), lmdb_get(page), 0.70);
	report("mapped, 4 KiB, over LMDB", mapped_get(block), lmdb_get(block), 0.95);
	MUST(!setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 4096, 4096 }));
	report("incr, 1,023 idle handles over none", incr_beside(1023), incr_beside(0), 1.10);
}
