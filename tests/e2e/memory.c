// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Memory cgroups, and pressure on the whole system. */
#include <sys/prctl.h>

#include "cgroup.h"

#define CGROUP	"limited"
#define LIMIT	(16 * MIB)

static char value[MIB];
static struct mfu *cache;
static long value_len;

static void make_limited(void)
{
	make_cgroup(CGROUP, "memory.max", LIMIT);
}

static void in_cgroup(void *action)
{
	enter_cgroup(CGROUP);
	become(ALICE);
	(*(void (**)(void))action)();
}

static void run_limited(void (*action)(void))
{
	finish(spawn(in_cgroup, &action));
	CHECK_EQ(oom_kills(CGROUP), 0);
}

static void put_twice_the_limit(void)
{
	fill_sized(cache, 0, 2 * LIMIT / value_len, value_len);
}

static void use_half_the_limit(void)
{
	touch_memory(LIMIT / 2);
}

TEST(a_cgroup_reclaims_the_entries_that_it_is_charged_for)
{
	static const char *const policies[] = { "lru", "lru:promote=buffered" };

	for (int i = 0; i < 4; i++) {
		const long before = memory_in_use();

		cache = new_cache(policies[i % 2], MFU_UNLIMITED, MFU_UNLIMITED, 1);
		value_len = i < 2 ? 2000 : 200000;
		make_limited();
		run_limited(put_twice_the_limit);
		CHECK_IN(stats_of(cache).bytes, LIMIT / 2, LIMIT);
		CHECK_IN(cgroup_usage(CGROUP), stats_of(cache).bytes, LIMIT);
		CHECK_EQ(mfu_freq(cache, &(uint64_t){ 0 }, 8), -ENOENT);
		CHECK_EQ(mfu_freq(cache, &(uint64_t){ 2 * LIMIT / value_len - 1 }, 8), 1);
		run_limited(use_half_the_limit);
		CHECK_IN(stats_of(cache).bytes, LIMIT / 8, LIMIT / 2);
		mfu_close(cache);
		AWAIT(memory_in_use() <= before);
	}
}

TEST(a_cgroup_reclaims_no_entry_of_another)
{
	const uint64_t first = 1000000;

	cache = new_cache("lru", MFU_UNLIMITED, MFU_UNLIMITED, 4);
	fill(cache, first, first + 2000);
	value_len = 2000;
	make_limited();
	run_limited(put_twice_the_limit);
	CHECK_IN(stats_of(cache).bytes, LIMIT / 2, LIMIT);
	for (uint64_t key = first; key < first + 2000; key++)
		CHECK(get_number(cache, key));
}

static void keep_putting(void *stop)
{
	for (uint64_t key = 0; !*(volatile bool *)stop; key++)
		fill_sized(cache, key, key + 1, 2000);
}

TEST(a_writer_that_is_moved_is_charged_anew)
{
	bool *stop = before_hole(sizeof(*stop));
	int pid;

	cache = new_cache("lru", MFU_UNLIMITED, 4 * LIMIT, 1);
	make_limited();
	pid = spawn(keep_putting, stop);
	AWAIT(stats_of(cache).inserts > 100);
	write_file(cgroup_file(CGROUP, "cgroup.procs"), "%d", pid);
	AWAIT(stats_of(cache).evicted_reclaim > 1000);
	*stop = true;
	finish(pid);
}

static void put_in_child_cgroup(void *nr)
{
	enter_cgroup(CGROUP "/child");
	fill_sized(cache, (long)nr * 1000, (long)nr * 1000 + 1000, 2000);
}

TEST(a_parent_reclaims_what_removed_cgroups_left)
{
	cache = new_cache("lru", MFU_UNLIMITED, MFU_UNLIMITED, 2);
	make_limited();
	/* On the debug kernel these entries would not all fit. */
	write_file(cgroup_file(CGROUP, "memory.max"), "max");
	write_file(cgroup_file(CGROUP, "cgroup.subtree_control"), "+memory");
	for (long nr = 0; nr < 6; nr++) {
		make_cgroup(CGROUP "/child", "memory.max", LIMIT);
		finish(spawn(put_in_child_cgroup, (void *)nr));
	}
	CHECK_EQ(rmdir(cgroup_file(CGROUP, "child")), 0);
	CHECK_EQ(stats_of(cache).entries, 6000);
	write_file(cgroup_file(CGROUP, "memory.max"), "%ld", LIMIT / 4);
	CHECK_IN(stats_of(cache).bytes, LIMIT / 32, LIMIT / 4);
}

/*
 * Each step of this reclaim waits for a grace period. So it must be few steps,
 * whatever the writer does.
 */
TEST(a_small_request_to_reclaim_does_little)
{
	struct mfu_config_ext config = { .config = MFU_CONFIG_INIT, .mapped = MIB };
	bool *stop = before_hole(sizeof(*stop));
	int64_t start;
	int pid;

	make_cgroup(CGROUP, "memory.max", 8 * LIMIT);
	if (access(cgroup_file(CGROUP, "memory.reclaim"), W_OK))
		skip_test("this kernel has no memory.reclaim");
	config.config.policy = "lru:promote=buffered";
	config.config.capacity = 4000;
	CHECK_EQ(mfu_create_ext(NULL, &config, sizeof(config), &cache), 0);
	enter_cgroup(CGROUP);
	pid = spawn(keep_putting, stop);
	enter_cgroup(".");
	AWAIT(stats_of(cache).evicted_capacity);
	start = milliseconds();
	reclaim_from(CGROUP, "100K");
	printf("# figure: reclaiming 100K took %lld ms\n", (long long)(milliseconds() - start));
	*stop = true;
	finish(pid);
	CHECK_IN(stats_of(cache).evicted_reclaim * 2000, 0, 2 * MIB);
}

static void put_more_than_fits(void)
{
	CHECK_EQ(mfu_put(cache, "k", 1, before_hole(MFU_VALUE_MAX), MFU_VALUE_MAX), -ENOMEM);
	CHECK_EQ(put(cache, "k", "v"), 0);
	touch_memory(64 * KIB);
}

TEST(a_put_that_cannot_be_charged_kills_nobody)
{
	cache = new_cache("mfu", MFU_UNLIMITED, MFU_UNLIMITED, 1);
	make_limited();
	/*
	 * On the newest kernels, this races with the work item that frees the
	 * pages of the failed put.
	 */
	for (int round = 0; round < 5; round++)
		run_limited(put_more_than_fits);
}

/* Like any kernel memory, caches can take a cgroup's last page, so this must not fault. */
static void create_until_refused(void *unused)
{
	struct mfu_config config = MFU_CONFIG_INIT;
	struct mfu *last = NULL;
	int ret;

	CHECK_EQ(mlockall(MCL_CURRENT), 0);
	enter_cgroup(CGROUP);
	config.shards = 256;
	for (;;) {
		ret = mfu_create(NULL, &config, &cache);
		if (ret)
			break;
		last = cache;
	}
	mfu_close(last);
	CHECK_EQ(ret, -ENOMEM);
	/* It was the cgroup that refused, and not the module's own ceiling. */
	CHECK_IN(memory_in_use(), LIMIT / 2, LIMIT);
}

TEST(caches_are_charged_to_whoever_made_them)
{
	make_limited();
	finish(spawn(create_until_refused, NULL));
	CHECK_EQ(oom_kills(CGROUP), 0);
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
	const int procs = open(cgroup_file(CGROUP, "cgroup.procs"), O_WRONLY);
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
	make_cgroup(CGROUP, "memory.max", 0);
	finish(spawn(get_long_key_without_memory, key));
}

/* MemAvailable leaves out each CPU's free pages, which since 6.7 can be an eighth of all. */
static long spare_memory(void)
{
	FILE *zones = fopen("/proc/zoneinfo", "r");
	char line[256];
	long pages = 0;

	CHECK(zones);
	while (fgets(line, sizeof(line), zones)) {
		const char *count = strstr(line, " count:");

		if (count)
			pages += strtol(count + strlen(" count:"), NULL, 10);
	}
	fclose(zones);
	return read_field("/proc/meminfo", "MemAvailable:") * KIB + pages * PAGE;
}

TEST(a_program_gets_the_memory_that_a_cache_held)
{
	const long most = spare_memory() / 3 * 2;
	uint64_t nr;

	/* The first half of the keys is used twice, so that it is the one to go. */
	cache = new_cache("mfu", MFU_UNLIMITED, MFU_UNLIMITED, 4);
	for (nr = 0; (long)stats_of(cache).bytes < most; nr++) {
		value_len = nr % 8 ? 12000 : 500000;
		fill_sized(cache, nr, nr + 1, value_len);
	}
	CHECK(nr > 0);
	for (uint64_t key = 0; key < nr / 2; key++)
		if (mfu_get(cache, &key, sizeof(key), value, sizeof(value)) < 0)
			CHECK(stats_of(cache).misses <= stats_of(cache).evicted_reclaim);

	touch_memory(most);

	/*
	 * Together they want about four thirds of the memory, so about half the
	 * cache goes; not all.
	 */
	CHECK_IN(stats_of(cache).evicted_reclaim, nr / 4, nr * 4 / 5);
	CHECK_EQ(stats_of(cache).entries + stats_of(cache).evicted_reclaim, nr);
	CHECK(stats_of(cache).evicted_reclaim < nr / 2 || stats_of(cache).max_freq < 2);
	CHECK_EQ(mfu_freq(cache, &(uint64_t){ 0 }, 8), -ENOENT);
}
