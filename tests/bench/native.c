// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The core in a process, in time, where cache misses and contention are real.
 * Each rate is the best of several rounds, which the contenders take in turns.
 */
#include "shim.h"

#include <math.h>

#include "core_calls.h"
#include "heap.h"
#include "measure.h"

#define ROUNDS	5

static size_t entries = 1000000;
static size_t requests = 1000000;

/* One thread's work: a get of each key, and a put if it missed. */
struct job {
	struct mfu_cache *core;
	struct heap_cache *heap;
	const uint32_t *keys;
	size_t nr, hits;
	bool map_only;
};

struct value {
	uint64_t words[VALUE_LEN / 8];
};

static struct value numbered_value(uint64_t nr)
{
	return (struct value){ { nr, [VALUE_LEN / 8 - 1] = ~nr } };
}

static void *work(void *arg)
{
	struct job *job = arg;
	size_t hits = 0;

	for (size_t i = 0; i < job->nr; i++) {
		const struct key key = key_of(job->keys[i]);
		const struct value want = numbered_value(job->keys[i]);
		struct value got;
		bool hit;

		if (job->core)
			hit = core_get(job->core, &key, &got);
		else
			hit = heap_get(job->heap, &key, &got, !job->map_only);
		if (hit) {
			MUST(!memcmp(&got, &want, sizeof(got)));
			hits++;
		} else if (job->core) {
			core_put(job->core, &key, &want);
		} else {
			heap_insert(job->heap, &key, &want);
		}
	}
	job->hits = hits;
	return NULL;
}

/*
 * With @second, another thread takes the next keys to that cache.
 * Keeps the best rate, in millions a second, and returns the hits.
 */
static size_t run(struct job job, struct mfu_cache *second, double *best)
{
	struct job other = { .core = second, .keys = job.keys + job.nr, .nr = second ? job.nr : 0 };
	const uint64_t start = now();
	pthread_t thread;

	if (second)
		MUST(!pthread_create(&thread, NULL, work, &other));
	work(&job);
	if (second)
		MUST(!pthread_join(thread, NULL));
	*best = fmax(*best, 1e3 * (double)(job.nr + other.nr) / (double)(now() - start));
	return job.hits + other.hits;
}

static struct job fill_job(struct job job)
{
	uint32_t *keys = allocate(entries, sizeof(*keys));

	for (size_t i = 0; i < entries; i++)
		keys[i] = i;
	work(&(struct job){ .core = job.core, .heap = job.heap, .keys = keys, .nr = entries });
	free(keys);
	return job;
}

static struct job core_job(const char *policy, u32 shards, const uint32_t *keys)
{
	const struct mfu_settings settings = {
		.limits = { entries, MFU_NO_LIMIT },
		.shards = shards,
		.policy = policy,
		.seed = { 1, 2 },
		.name = "",
	};
	char why[MFU_WHY_SIZE];
	struct mfu_cache *cache = mfu_cache_create(&settings, why);

	MUST(!IS_ERR(cache));
	return fill_job((struct job){ .core = cache, .keys = keys, .nr = requests });
}

/* One shard, so that both must agree on every hit. */
static double against_heap(const char *what, size_t keys)
{
	uint32_t *drawn = draw(2 * requests, keys, 0.99);
	const struct job core = core_job("mfu", 1, drawn);
	const struct job heap = fill_job((struct job){
		.heap = heap_create(entries), .keys = drawn, .nr = requests,
	});
	struct job map = heap;
	double ours = 0;
	double theirs = 0;
	double ceiling = 0;

	map.map_only = true;
	for (int round = 0; round < ROUNDS; round++) {
		const size_t hits = run(core, NULL, &ours);

		MUST(run(heap, NULL, &theirs) == hits);
		if (keys == entries)
			MUST(run(map, NULL, &ceiling) == requests);
	}
	printf("  %-44s core %6.2f, heap %6.2f\n", what, ours, theirs);
	if (keys == entries)
		printf("  %-44s      %6.2f, %.2f times the heap\n",
		       "its hash map alone, which keeps no order", ceiling, ceiling / theirs);
	mfu_cache_destroy(core.core);
	heap_destroy(heap.heap);
	free(drawn);
	return ours / theirs;
}

/* Destroys the cache, and returns the hits that it counted. */
static uint64_t destroy_and_count_hits(struct mfu_cache *cache)
{
	struct mfu_ioc_stats stats = {};

	mfu_cache_stats(cache, MFU_ALL_SHARDS, &stats);
	MUST(!stats.dropped_accesses);
	mfu_cache_destroy(cache);
	return stats.hits;
}

/* Threads that share nothing show how far this machine lets two of them scale. */
enum sharing { ONE_CACHE, A_CACHE_EACH };

static double two_over_one(const char *what, const char *policy, double skew, enum sharing sharing)
{
	uint32_t *drawn = draw(2 * requests, entries, skew);
	const struct job job = core_job(policy, 0, drawn);
	struct mfu_cache *second = job.core;
	double one = 0;
	double two = 0;
	uint64_t hits;

	if (sharing == A_CACHE_EACH)
		second = core_job(policy, 0, NULL).core;
	for (int round = 0; round < ROUNDS; round++) {
		MUST(run(job, NULL, &one) == requests);
		MUST(run(job, second, &two) == 2 * requests);
	}
	hits = destroy_and_count_hits(job.core);
	if (sharing == A_CACHE_EACH)
		hits += destroy_and_count_hits(second);
	MUST(hits == 3ULL * ROUNDS * requests);
	printf("  %-44s one  %6.2f, two  %6.2f, %.2f times\n", what, one, two, two / one);
	free(drawn);
	return two / one;
}

struct writer {
	struct mfu_cache *cache;
	uint64_t next_key;
};

static void *write_mixed(void *arg)
{
	struct writer *writer = arg;
	struct mfu_put_args args = {};
	const uint64_t first = writer->next_key;

	for (uint64_t nr = first; nr < first + requests; nr++) {
		const struct key text = key_of(nr);
		const struct mfu_key key = mfu_cache_key(writer->cache, &text, KEY_LEN);
		const size_t len = 8 + mfu_mix(nr) % 113;
		struct mfu_entry *entry = mfu_cache_prepare(writer->cache, &key, len, &args);
		int ret;

		MUST(!IS_ERR(entry));
		memset(mfu_entry_value(entry), 1, len);
		ret = mfu_cache_put(writer->cache, entry, &args);
		MUST(MFU_PUT_OUTCOME(ret) == MFU_PUT_INSERTED);
	}
	writer->next_key += requests;
	return NULL;
}

/* Nearly every one of these puts writes the byte counter, which all shards share. */
static void report_writers(void)
{
	const struct mfu_ioc_resize by_bytes = {
		.flags = MFU_RESIZE_CAPACITY | MFU_RESIZE_MAX_BYTES,
		.limits = { MFU_NO_LIMIT, entries * (KEY_LEN + VALUE_LEN) },
	};
	struct mfu_cache *cache = core_job("mfu", 0, NULL).core;
	struct writer writers[] = { { cache, 1ULL << 40 }, { cache, 1ULL << 41 } };
	double best[2] = {};

	MUST(!mfu_cache_resize(cache, &by_bytes));
	for (int round = 0; round < 2 * ROUNDS; round++) {
		const int nr = 1 + round % 2;
		const uint64_t start = now();
		pthread_t threads[2];
		double rate;

		for (int i = 0; i < nr; i++)
			MUST(!pthread_create(&threads[i], NULL, write_mixed, &writers[i]));
		for (int i = 0; i < nr; i++)
			MUST(!pthread_join(threads[i], NULL));
		rate = 1e3 * nr * (double)requests / (double)(now() - start);
		best[nr - 1] = fmax(best[nr - 1], rate);
	}
	printf("  %-44s one  %6.2f, two  %6.2f, %.2f times\n",
	       "writers, mixed sizes, full by bytes", best[0], best[1], best[1] / best[0]);
	mfu_cache_destroy(cache);
}

/* A get whose key is already hashed is little but its two holds of the lock. */
static double lock_hold(const uint32_t *drawn, struct mfu_cache *cache)
{
	struct key *texts = allocate(requests, sizeof(*texts));
	struct mfu_key *keys = allocate(requests, sizeof(*keys));
	uint64_t best = UINT64_MAX;
	struct mfu_view view;

	for (size_t i = 0; i < requests; i++) {
		texts[i] = key_of(drawn ? drawn[i] : 0);
		keys[i] = mfu_cache_key(cache, &texts[i], KEY_LEN);
	}
	for (int round = 0; round < ROUNDS; round++) {
		const uint64_t start = now();
		uint64_t spent;

		for (size_t i = 0; i < requests; i++) {
			MUST(!mfu_cache_read(cache, &keys[i], &view));
			mfu_cache_hit(cache, &view);
			mfu_view_release(&view);
		}
		spent = now() - start;
		best = min(best, spent);
	}
	free(keys);
	free(texts);
	return (double)best / (double)requests;
}

static void report_lock_holds(void)
{
	uint32_t *drawn = draw(2 * requests, entries, 0);
	struct mfu_cache *cache = core_job("mfu", 0, NULL).core;
	const double hot = lock_hold(NULL, cache);
	const double cold = lock_hold(drawn, cache);

	printf("  %-44s one key %.0f, uniform %.0f\n",
	       "nanoseconds under the lock for a get", hot, cold);
	mfu_cache_destroy(cache);
	free(drawn);
}

int main(int argc, char **argv)
{
	double heap, heap_hits, uniform, buffered;

	if (argc > 2 || (argc == 2 && strcmp(argv[1], "--quick") != 0))
		errx(2, "usage: %s [--quick]", argv[0]);
	if (argc == 2) {
		entries /= 100;
		requests /= 100;
	}
	setvbuf(stdout, NULL, _IOLBF, 0);
	printf("The core in a process: millions of requests a second; %zu entries\n", entries);
	heap = against_heap("Zipf over 4 times as many keys", 4 * entries);
	heap_hits = against_heap("Zipf, all hits", entries);
	uniform = two_over_one("threads, uniform hits", "mfu", 0, ONE_CACHE);
	two_over_one("  with a cache each", "mfu", 0, A_CACHE_EACH);
	two_over_one("threads, Zipf hits", "mfu", 0.99, ONE_CACHE);
	buffered = two_over_one("threads, Zipf hits, promote=buffered",
				"mfu:promote=buffered", 0.99, ONE_CACHE);
	two_over_one("  with a cache each", "mfu:promote=buffered", 0.99, A_CACHE_EACH);
	report_writers();
	report_lock_holds();

	puts("\nAgainst the targets");
	against_target("over a hash map with a lazy heap, Zipf with evictions", heap, AT_LEAST, 2);
	against_target("the same, all hits", heap_hits, AT_LEAST, 2);
	against_target("two threads over one, uniform", uniform, AT_LEAST, 1.7);
	against_target("two threads over one, Zipf, promote=buffered", buffered, AT_LEAST, 1.6);
	report_mapped(requests);
	return 0;
}
