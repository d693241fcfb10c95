// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Memory cgroups, and pressure on the whole system. */
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#include "e2e.h"

#define CGROUP	"/sys/fs/cgroup/limited"
#define LIMIT	(16 * MIB)

static char value[MIB];
static struct mfu *cache;
static long value_len;

static void make_cgroup(void)
{
	write_file("/sys/fs/cgroup/cgroup.subtree_control", "+memory");
	rmdir(CGROUP);
	CHECK_EQ(mkdir(CGROUP, 0755), 0);
	write_file(CGROUP "/memory.max", "%ld", LIMIT);
}

/* The user is refused, and is still able to use some memory of their own. */
static void in_cgroup(void *action)
{
	int ret;

	write_file(CGROUP "/cgroup.procs", "0");
	become(ALICE);
	for (uint64_t nr = 0; !(ret = (*(int (**)(uint64_t))action)(nr)); nr++)
		;
	CHECK_EQ(ret, -ENOMEM);
	/* It was the cgroup that refused, and not the module's own ceiling. */
	CHECK_IN(memory_in_use(), LIMIT / 2, LIMIT);
	memset(before_hole(MIB), 1, MIB);
}

static void exhaust_cgroup(int (*action)(uint64_t nr))
{
	make_cgroup();
	finish(spawn(in_cgroup, &action));
	CHECK_EQ(read_field(CGROUP "/memory.events", "oom_kill "), 0);
}

static int put_one(uint64_t nr)
{
	return mfu_put(cache, &nr, sizeof(nr), value, value_len);
}

TEST(entries_are_charged_to_whoever_put_them)
{
	cache = new_cache("mfu", MFU_UNLIMITED, MFU_UNLIMITED, 1);
	for (value_len = 2000; value_len < MIB; value_len *= 100) {
		exhaust_cgroup(put_one);
		CHECK_IN(stats_of(cache).bytes, LIMIT / 2, LIMIT);
		CHECK_IN(read_field(CGROUP "/memory.current", ""), stats_of(cache).bytes, LIMIT);
		CHECK_EQ(mfu_clear(cache), 0);
	}
}

static int create_one(uint64_t nr)
{
	struct mfu_config config = MFU_CONFIG_INIT;

	config.shards = 256;
	return mfu_create(NULL, &config, &cache);
}

TEST(caches_are_charged_to_whoever_made_them)
{
	exhaust_cgroup(create_one);
}

/* On arm64 the top byte of a pointer may hold a tag, which user copies must ignore. */
static const void *tagged(const void *pointer)
{
	if (prctl(PR_SET_TAGGED_ADDR_CTRL, PR_TAGGED_ADDR_ENABLE, 0, 0, 0))
		return pointer;
	return (const void *)(uintptr_t)((uintptr_t)pointer | 0x5aULL << 56);
}

/* The process brings its pages along, so it can run in a cgroup that grants nothing. */
static void get_long_key_without_memory(void *key)
{
	const void *pointer = tagged(key);
	const int procs = open(CGROUP "/cgroup.procs", O_WRONLY);
	ssize_t got, refused;

	CHECK_EQ(mlockall(MCL_CURRENT), 0);
	CHECK_EQ(write(procs, "0", 1), 1);
	refused = mfu_put(cache, "new", 3, value, 4000);
	got = mfu_get(cache, pointer, MFU_KEY_MAX, value, 5);
	_exit(refused != -ENOMEM || got != 5);
}

TEST(a_get_of_a_long_key_needs_no_memory)
{
	static char key[MFU_KEY_MAX] = "long";

	cache = new_cache("mfu", 10, MIB, 1);
	CHECK_EQ(mfu_put(cache, key, sizeof(key), "value", 5), 0);
	make_cgroup();
	write_file(CGROUP "/memory.max", "0");
	finish(spawn(get_long_key_without_memory, key));
}

TEST(a_program_gets_the_memory_that_a_cache_held)
{
	const long spare = read_field("/proc/meminfo", "MemAvailable:") * KIB, most = spare / 3 * 2;
	uint64_t nr;
	char *memory;

	/* The first half of the keys is used twice, so that it is the one to go. */
	cache = new_cache("mfu", MFU_UNLIMITED, MFU_UNLIMITED, 4);
	for (nr = 0; (long)stats_of(cache).bytes < most; nr++) {
		value_len = nr % 8 ? 12000 : 500000;
		CHECK_EQ(put_one(nr), 0);
	}
	for (uint64_t key = 0; key < nr / 2; key++)
		if (mfu_get(cache, &key, sizeof(key), value, sizeof(value)) < 0)
			CHECK(stats_of(cache).misses <= stats_of(cache).evicted_reclaim);

	memory = mmap(NULL, most, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	CHECK(memory != MAP_FAILED);
	for (long offset = 0; offset < most; offset += PAGE)
		memory[offset] = 1;

	/* Together they want four thirds of the memory, so half the cache must go; not all of it. */
	CHECK_IN(stats_of(cache).evicted_reclaim, nr * 2 / 5, nr * 4 / 5);
	CHECK(stats_of(cache).evicted_reclaim < nr / 2 || stats_of(cache).max_freq < 2);
	CHECK_EQ(mfu_freq(cache, &(uint64_t){ 0 }, 8), -ENOENT);
}
