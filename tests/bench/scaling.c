// SPDX-License-Identifier: GPL-2.0 OR MIT
/* How the module's time and memory depend on the size of a cache. */
#include <linux/perf_event.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "libmfu.h"
#include "measure.h"

#define MILLION		(1000000 / shrink)
#define AGING_CALLS	(200000 / shrink)

/* The least of three, since a single call is easily interrupted. */
static double evict_cost(size_t count)
{
	uint64_t least = UINT64_MAX;
	struct key hot[BATCH], key;
	char value[VALUE_LEN];

	mfu_store.open(50000 / shrink, VALUE_LEN);
	fill(&mfu_store, 50000 / shrink);
	for (int round = 0; round < 3; round++) {
		struct mfu_op op = {
			.code = MFU_EVICT, .key_buf = &key, .key_buf_len = KEY_LEN,
			.buf = value, .buf_len = VALUE_LEN,
		};
		size_t left = count - 1;
		uint64_t cost;

		for (int i = 0; i < BATCH; i++)
			hot[i] = key_of(round);
		while (left) {
			if (left < BATCH) {
				mfu_store.get(hot);
				left--;
			} else {
				mfu_store.get_batch(hot);
				left -= BATCH;
			}
		}
		cost = now();
		MUST(!mfu_run(mfu_store_cache, &op));
		cost = now() - cost;
		MUST(op.count == count && !memcmp(&key, hot, KEY_LEN));
		if (cost < least)
			least = cost;
	}
	mfu_store.close();
	return (double)least;
}

void report_scaling(void)
{
	const struct costs small = measure(&mfu_store, 1000, VALUE_LEN, 12800 / shrink);
	const struct costs large = measure(&mfu_store, MILLION, VALUE_LEN, 12800 / shrink);

	against_target("a hit with 1,000,000 entries, over 1,000",
		       large.hit / small.hit, AT_MOST, 1.15);
	against_target("a put with 1,000,000 entries, over 1,000",
		       large.put / small.put, AT_MOST, 1.15);
	against_target("evicting a count of 1,000,000, over a count of 2",
		       evict_cost(MILLION) / evict_cost(2), AT_MOST, 1.05);
}

/* The bytes in slabs, vmalloc and per-CPU areas, once RCU has freed its part. */
static double kernel_bytes(void)
{
	static const char *const names[] = { "Slab:", "VmallocUsed:", "Percpu:" };
	FILE *meminfo;
	double bytes = 0;
	char line[128];

	sleep(shrink > 1 ? 0 : 3);
	meminfo = fopen("/proc/meminfo", "r");
	MUST(meminfo);
	while (fgets(line, sizeof(line), meminfo))
		for (int i = 0; i < 3; i++)
			if (!strncmp(line, names[i], strlen(names[i])))
				bytes += 1024 * strtod(line + strlen(names[i]), NULL);
	fclose(meminfo);
	MUST(bytes > 0);
	return bytes;
}

/* Returns the memory taken, and sets @payload. */
static double memory_for(size_t entries, size_t key_len, size_t shortest, size_t longest,
			 double *payload)
{
	double bytes = -kernel_bytes();

	*payload = 0;
	mfu_store.open(entries, 0);
	for (uint64_t nr = 0; nr < entries; nr++) {
		const size_t len = shortest + mfu_mix(nr) % (longest - shortest + 1);

		MUST(!mfu_put(mfu_store_cache, (uint64_t[]){ nr, 0 }, key_len, pattern, len));
		*payload += (double)(key_len + len);
	}
	bytes += kernel_bytes();
	mfu_store.close();
	return bytes;
}

void report_memory(void)
{
	const size_t entries = MILLION;
	double payload, bytes;

	bytes = memory_for(entries, 8, 8, 8, &payload);
	against_target("bytes an entry beyond 8 + 8",
		       (bytes - payload) / (double)entries, AT_MOST, 80);
	bytes = memory_for(entries, KEY_LEN, VALUE_LEN, VALUE_LEN, &payload);
	against_target("bytes an entry beyond 16 + 64",
		       (bytes - payload) / (double)entries, AT_MOST, 80);
	bytes = memory_for(entries / 5, KEY_LEN, 10, 2000, &payload);
	against_target("values of 10 to 2,000 bytes: memory over payload",
		       bytes / payload, AT_MOST, 1.25);
}

void report_auto(void)
{
	static const char *const policies[] = { "wtinylfu", "auto" };
	double hit[2], bytes[2], payload;

	/* Not shrunk, since the share of the keys that auto samples depends on the size. */
	for (int i = 0; i < 2; i++) {
		mfu_store_policy = policies[i];
		hit[i] = measure(&mfu_store, 50000, VALUE_LEN, 12800).hit;
		bytes[i] = memory_for(50000, KEY_LEN, VALUE_LEN, VALUE_LEN, &payload) / 50000;
	}
	mfu_store_policy = "mfu";
	against_target("a hit under auto, over wtinylfu",
		       hit[1] / hit[0], AT_MOST, 1.15);
	against_target("bytes an entry under auto, beyond wtinylfu",
		       bytes[1] - bytes[0], AT_MOST, 40);
}

/*
 * Each call's cost is the lesser of two runs that do the same. That leaves out
 * the interrupts, which fall on other calls each time.
 */
static void keep_least_cost(uint32_t *cost, uint64_t start)
{
	const uint64_t spent = now() - start;

	if (!*cost || spent < *cost)
		*cost = spent;
}

static uint32_t dearest(const uint32_t *costs, size_t nr)
{
	uint32_t most = 0;

	for (size_t i = 0; i < nr; i++)
		if (costs[i] > most)
			most = costs[i];
	return most;
}

/* Counts this task's calls of the page allocator. Return: -1 where tracefs is not mounted. */
static int open_page_counter(void)
{
	struct perf_event_attr attr = { .type = PERF_TYPE_TRACEPOINT, .size = sizeof(attr) };
	FILE *id = fopen("/sys/kernel/tracing/events/kmem/mm_page_alloc/id", "r");
	char text[16];

	if (!id)
		return -1;
	MUST(fgets(text, sizeof(text), id));
	fclose(id);
	attr.config = strtoul(text, NULL, 10);
	return (int)syscall(SYS_perf_event_open, &attr, 0, -1, -1, 0);
}

static bool counter_has_changed(int counter)
{
	static uint64_t count;
	const uint64_t before = count;

	MUST(read(counter, &count, sizeof(count)) == sizeof(count));
	return count != before;
}

/* Leaves out the puts that move @counter in either run, unless that is -1. */
static void report_filling(const char *what, int counter)
{
	uint32_t *costs = allocate(MILLION, sizeof(*costs));

	for (int run = 0; run < 2; run++) {
		mfu_store.open(MILLION, VALUE_LEN);
		for (size_t nr = 0; nr < MILLION; nr++) {
			const struct key key = key_of(nr);
			const uint64_t start = now();

			mfu_store.put(&key);
			keep_least_cost(&costs[nr], start);
			if (counter >= 0 && counter_has_changed(counter))
				costs[nr] = 1;
		}
		mfu_store.close();
	}
	printf("  %-44s", what);
	for (size_t end = MILLION / 100; end <= MILLION; end *= 10)
		printf(" %9u", dearest(costs, end));
	putchar('\n');
	free(costs);
}

/* A key among the first half, or quarter, or eighth ... of the entries, or among all. */
static struct key skewed_key(size_t nr, size_t entries)
{
	const size_t range = entries >> mfu_mix(~nr) % 20;

	if (!range)
		return key_of(0);
	return key_of(mfu_mix(nr) % range);
}

/* Skewed gets, through ten periods. */
static uint32_t dearest_while_aging(size_t entries)
{
	uint32_t *costs = allocate(AGING_CALLS, sizeof(*costs));
	uint32_t most;

	for (int run = 0; run < 2; run++) {
		mfu_store.open(entries, VALUE_LEN);
		fill(&mfu_store, entries);
		for (size_t i = 0; i < AGING_CALLS; i++) {
			const struct key key = skewed_key(i, entries);
			const uint64_t start = now();

			MUST(mfu_store.get(&key));
			keep_least_cost(&costs[i], start);
		}
		mfu_store.close();
	}
	most = dearest(costs, AGING_CALLS);
	free(costs);
	return most;
}

void report_dearest(void)
{
	static const char *const kinds[] = { "halve", "window" };
	static char policy[64];
	int pages;

	printf("\n%-46s %9zu %9zu %9zu\n", "The dearest single call, at up to so many entries",
	       MILLION / 100, MILLION / 10, MILLION);
	report_filling("a put, while filling", -1);
	pages = open_page_counter();
	if (pages >= 0) {
		report_filling("of those, one for which no slab took pages", pages);
		close(pages);
	}
	for (int i = 0; i < 2; i++) {
		sprintf(policy, "mfu:aging=%s:period=%zu", kinds[i], AGING_CALLS / 10);
		mfu_store_policy = policy;
		printf("  a get, under %-31s", policy);
		for (size_t entries = MILLION / 100; entries <= MILLION; entries *= 10)
			printf(" %9u", dearest_while_aging(entries));
		putchar('\n');
	}
}
