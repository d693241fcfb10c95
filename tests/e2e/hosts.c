// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The cache on hosts with swap, monitors and timers. These need a guest of 256 MiB with brd, the
 * RAM disk, and no other use of swap.
 */
#include "cgroup.h"

static struct mfu *cache;
static char value[5000];

static long memory_stat(const char *cgroup, const char *name)
{
	return read_field(cgroup_file(cgroup, "memory.stat"), name);
}

static void use_heap_and_put(void *value_len)
{
	const long len = *(long *)value_len;
	const long pages = 24 * MIB / PAGE;
	const long first = 12000;
	const long puts = 24000;
	long swapped_in = 0;
	volatile char *heap;

	enter_cgroup("service");
	heap = touch_memory(pages * PAGE);
	for (long key = 0; key < puts; key++) {
		if (key == first)
			swapped_in = -memory_stat("service", "pgmajfault ");
		heap[key % pages * PAGE]++;
		if (key % (len / 4000) == 0)
			fill_sized(cache, key, key + 1, len);
	}
	swapped_in += memory_stat("service", "pgmajfault ");
	printf("# figure: %ld of %ld touches swapped in\n", swapped_in, puts - first);
	CHECK_IN(swapped_in, 0, (puts - first) / 50);
	CHECK_IN(stats_of(cache).bytes, 24 * MIB, 40 * MIB);
}

TEST(entries_go_before_memory_that_is_in_use)
{
	start_swapping();
	for (int run = 0; run < 3; run++) {
		const char *limit = run == 1 ? "memory.high" : "memory.max";
		long value_len = run == 2 ? MIB / 2 : 4000;

		cache = new_cache("lru", MFU_UNLIMITED, MFU_UNLIMITED, 0);
		make_cgroup("service", limit, 64 * MIB);
		finish(spawn(use_heap_and_put, &value_len));
		mfu_close(cache);
	}
	CHECK_EQ(swapoff(SWAP), 0);
}

static void read_and_put(void *unused)
{
	enter_cgroup("reader");
	read_disk(80 * MIB);
	fill_sized(cache, 0, 8000, 4000);
	CHECK_IN(stats_of(cache).entries, 7600, 8000);
}

TEST(page_cache_goes_first_with_swap_too)
{
	start_swapping();
	cache = new_cache("lru", MFU_UNLIMITED, MFU_UNLIMITED, 0);
	make_cgroup("reader", "memory.max", 64 * MIB);
	finish(spawn(read_and_put, NULL));
	CHECK_EQ(swapoff(SWAP), 0);
}

TEST(entries_count_as_reclaimable_unless_they_are_staged)
{
	struct mfu_config_ext staging = { .config = MFU_CONFIG_INIT, .readers = 1 };
	long before;

	make_cgroup("monitored", "memory.max", 1024 * MIB);
	enter_cgroup("monitored");
	before = read_field("/proc/meminfo", "SReclaimable:");
	fill_sized(new_cache("lru", MFU_UNLIMITED, MFU_UNLIMITED, 0), 0, 8000, 5000);
	CHECK_EQ(mfu_create_ext(NULL, &staging, sizeof(staging), &cache), 0);
	fill_sized(cache, 0, 4000, 5000);
	CHECK_IN((read_field("/proc/meminfo", "SReclaimable:") - before) * KIB, 36 * MIB, 46 * MIB);
	CHECK_IN(memory_stat("monitored", "slab_reclaimable "), 36 * MIB, 46 * MIB);
	CHECK_IN(memory_stat("monitored", "slab_unreclaimable "), 18 * MIB, 24 * MIB);
}

/* Each cgroup leaves an entry in each cache, which makes more pairs than 16 bits could number. */
TEST(removed_cgroups_use_up_no_ids)
{
	enum { CACHES = 500, CGROUPS = 140 };
	struct mfu *caches[CACHES];

	for (int nr = 0; nr < CACHES; nr++)
		caches[nr] = new_cache("lru", 1000, MIB, 1);
	for (uint64_t run = 0; run < CGROUPS; run++) {
		make_cgroup("timer", "memory.max", 64 * MIB);
		enter_cgroup("timer");
		for (int nr = 0; nr < CACHES; nr++)
			CHECK_EQ(put_number(caches[nr], run), 0);
		enter_cgroup(".");
	}
	write_file("/proc/sys/vm/drop_caches", "2");
	for (int nr = 0; nr < CACHES; nr++)
		CHECK_EQ(stats_of(caches[nr]).evicted_reclaim, CGROUPS);
}

TEST(drop_caches_empties_every_cache)
{
	struct mfu *caches[100];

	for (int nr = 0; nr < 100; nr++) {
		caches[nr] = new_cache("lru", 1000, MIB, 0);
		fill_sized(caches[nr], 0, 1 + nr, 1000);
	}
	write_file("/proc/sys/vm/drop_caches", "2");
	for (int nr = 0; nr < 100; nr++)
		CHECK_EQ(stats_of(caches[nr]).entries, 0);
}

/*
 * The hits in a thousand, on keys that are popular for a while, where LRU does
 * well and frequency misleads.
 */
static long hits_in_cgroup(const char *policy)
{
	const long requests = 60000;
	uint64_t random = 1;
	long hits = 0;

	cache = new_cache(policy, MFU_UNLIMITED, MFU_UNLIMITED, 0);
	make_cgroup("limited", "memory.max", 8 * MIB);
	enter_cgroup("limited");
	for (long at = 0; at < requests; at++) {
		const uint64_t key = at / 3 + random64(&random) % 1200;
		const bool hit = mfu_get(cache, &key, sizeof(key), value, sizeof(value)) > 0;

		if (!hit)
			fill_sized(cache, key, key + 1, 4000);
		hits += hit && at >= requests / 2;
	}
	enter_cgroup(".");
	CHECK(stats_of(cache).evicted_reclaim > 0);
	mfu_close(cache);
	return hits * 1000 / (requests / 2);
}

TEST(auto_adapts_when_the_cgroup_is_the_limit)
{
	const long lru = hits_in_cgroup("lru");
	const long automatic = hits_in_cgroup("auto");

	printf("# figure: auto hits %ld in 1000, and lru %ld\n", automatic, lru);
	/* If LRU hit next to nothing, any policy would pass. */
	CHECK_IN(lru, 100, 1000);
	CHECK_IN(automatic, lru - 30, 1000);
}

TEST(memory_reclaim_takes_about_what_it_asks_for)
{
	uint64_t before;
	long left;

	make_cgroup("asked", "memory.max", 1024 * MIB);
	if (access(cgroup_file("asked", "memory.reclaim"), W_OK))
		skip_test("this kernel has no memory.reclaim");
	cache = new_cache("lru", MFU_UNLIMITED, MFU_UNLIMITED, 0);
	enter_cgroup("asked");
	fill_sized(cache, 0, 8000, 4000);
	enter_cgroup(".");
	before = stats_of(cache).bytes;
	reclaim_from("asked", "1M");
	left = (long)(before - stats_of(cache).bytes);
	printf("# figure: %ld KiB left\n", left / KIB);
	CHECK_IN(left, MIB / 2, 2 * MIB);
}
