// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Gets from the mapped table: never stale, still counted, and nothing to write to. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>

#include "cgroup.h"
#include "reload.h"

#define SECOND	1000000000ULL

static struct mfu *cache;

static int create_mapped(const char *name, uint64_t size)
{
	struct mfu_config_ext ext = { .config = MFU_CONFIG_INIT, .mapped = size };

	return mfu_create_ext(name, &ext, sizeof(ext), &cache);
}

/* Put a key, and read it until it comes from the table. */
static void publish(const char *key, const char *value, uint64_t ttl_ns)
{
	const uint64_t before = stats_of(cache).mapped_hits;
	struct mfu_op op = op_on(MFU_PUT, key, value);

	op.ttl_ns = ttl_ns;
	CHECK(mfu_run(cache, &op) >= 0);
	CHECK(gets_value(cache, key, value));
	CHECK(gets_value(cache, key, value));
	/* A reader that is held up between its two clocks leaves a lifetime to the kernel. */
	if (ttl_ns)
		AWAIT(stats_of(cache).mapped_hits > before || !gets_value(cache, key, value));
	CHECK_EQ(stats_of(cache).mapped_hits, before + 1);
}

static ssize_t get(const char *key)
{
	char buf[300];

	return mfu_get(cache, key, strlen(key), buf, sizeof(buf));
}

static void read_without_ioctls(void *arg)
{
	struct sock_filter refuse[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_ioctl, 0, 1),
		BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | EPERM),
		BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),
	};

	/* The first hit on each CPU opens that CPU's ring, with a system call. */
	pin_to_cpu(0);
	CHECK(gets_value(cache, "k", "value"));
	/* The debug kernel has no seccomp. */
	if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){ 4, refuse }))
		CHECK_EQ(errno, EINVAL);
	else
		CHECK_EQ(get("absent"), -EPERM);
	for (int i = 1; i < 100; i++)
		CHECK(gets_value(cache, "k", "value"));
}

TEST(a_get_needs_no_system_call_and_still_counts)
{
	struct mfu_op_ext put = { .op = op_on(MFU_PUT, "k", "value"), .tag = 7 };
	struct mfu_op_ext got;
	char buf[8] = "unread";

	CHECK_EQ(create_mapped(NULL, MIB), 0);
	CHECK_EQ(mfu_run_ext(cache, &put, sizeof(put)), 0);
	CHECK_EQ(get("k"), 5);
	finish(spawn(read_without_ioctls, NULL));
	CHECK_EQ(mfu_get(cache, "k", 1, buf, 4), 5);
	CHECK(!strcmp(buf, "unread"));
	CHECK_EQ(mfu_get(cache, "k", 1, NULL, 9), -EFAULT);
	CHECK_EQ(mfu_get(cache, "", 0, buf, 8), -EINVAL);
	got = (struct mfu_op_ext){ .op = op_on(MFU_GET, "k", NULL) };
	CHECK_EQ(mfu_run_ext(cache, &got, sizeof(got)), 0);
	CHECK_EQ(got.tag, 7);
	CHECK_EQ(got.op.version, put.op.version);
	CHECK_EQ(got.op.value_len, 5);
	CHECK(!got.op.ttl_ns);
	CHECK_EQ(freq(cache, "k"), 103);
	CHECK_EQ(stats_of(cache).hits, 102);
	CHECK_EQ(stats_of(cache).mapped_hits, 101);
}

TEST(nothing_is_stale)
{
	CHECK_EQ(create_mapped("stale", MIB), 0);
	publish("k", "old", 0);
	publish("k", "new", 0);
	CHECK_EQ(mfu_delete(cache, "k", 1), 0);
	CHECK_EQ(get("k"), -ENOENT);
	publish("k", "evicted", 0);
	CHECK(!strcmp(take(cache, MFU_EVICT), "k"));
	CHECK_EQ(get("k"), -ENOENT);
	publish("k", "cleared", 0);
	CHECK_EQ(mfu_clear(cache), 0);
	CHECK_EQ(get("k"), -ENOENT);
	for (int timed = 0; timed < 2; timed++) {
		publish("k", "touched", timed * 1000 * SECOND);
		CHECK_EQ(mfu_touch(cache, "k", 1, 1), 0);
		CHECK_EQ(get("k"), -ENOENT);
	}
	publish("k", "reclaimed", 0);
	write_file("/proc/sys/vm/drop_caches", "4");
	write_file("/proc/sys/vm/drop_caches", "2");
	CHECK_EQ(get("k"), stats_of(cache).evicted_reclaim ? -ENOENT : 9);
	publish("k", "destroyed", 0);
	CHECK_EQ(mfu_destroy("stale"), 0);
	CHECK_EQ(get("k"), -EIDRM);
}

/* This reads all through the deadline, well before the sweep comes. */
static void read_until_expired(void *arg)
{
	const uint64_t before = stats_of(cache).mapped_hits;
	struct mfu_op op = op_on(MFU_PUT, "k", "v");
	int64_t latest;

	if (arg)
		CHECK_EQ(setns(*(int *)arg, 0), 0);
	op.ttl_ns = SECOND / 4;
	CHECK(mfu_run(cache, &op) >= 0);
	latest = milliseconds() + 251;
	while (milliseconds() <= latest && get("k") == 1)
		usleep(1000);
	CHECK_EQ(get("k"), -ENOENT);
	publish("long", "v", 1000 * SECOND);
	CHECK(stats_of(cache).mapped_hits > before);
}

/* A child is born in the new namespace, and this process enters it later. Both have our handle. */
static void in_time_namespace(void *offset)
{
	int fd;

	CHECK_EQ(unshare(CLONE_NEWTIME), 0);
	write_file("/proc/self/timens_offsets", "%d %ld 0", CLOCK_BOOTTIME, (long)offset);
	finish(spawn(read_until_expired, NULL));
	fd = open("/proc/self/ns/time_for_children", O_RDONLY);
	read_until_expired(&fd);
}

TEST(nothing_expired_is_read_in_any_time_namespace)
{
	CHECK_EQ(create_mapped(NULL, MIB), 0);
	read_until_expired(NULL);
	finish(spawn(in_time_namespace, (void *)-1L));
	finish(spawn(in_time_namespace, (void *)100000L));
}

static void get_once_and_die(void *arg)
{
	cache = open_named("dying", O_RDONLY);
	CHECK_EQ(get("k"), 1);
	raise((int)(long)arg);
}

TEST(no_hit_is_lost_by_a_reader_that_dies_or_stops)
{
	int pid, status;

	CHECK_EQ(create_mapped("dying", MIB), 0);
	publish("k", "v", 0);
	finish(spawn(get_once_and_die, NULL));
	pid = spawn(get_once_and_die, (void *)SIGKILL);
	CHECK_EQ(waitpid(pid, &status, 0), pid);
	CHECK(WIFSIGNALED(status));
	pid = spawn(get_once_and_die, (void *)SIGSTOP);
	CHECK(waitpid(pid, &status, WUNTRACED) > 0);
	CHECK(WIFSTOPPED(status));
	CHECK_EQ(freq(cache, "k"), 6);
	CHECK_EQ(mfu_destroy("dying"), 0);
	CHECK_EQ(kill(pid, SIGCONT), 0);
	finish(pid);
}

#define READS	5000

static void *read_often(void *arg)
{
	for (uint64_t nr = 0; nr < READS; nr++)
		CHECK(get_number(cache, nr % 10));
	return NULL;
}

static void read_in_two_threads(void *arg)
{
	pthread_t thread;

	CHECK_EQ(pthread_create(&thread, NULL, read_often, NULL), 0);
	read_often(NULL);
	CHECK_EQ(pthread_join(thread, NULL), 0);
}

TEST(threads_and_children_share_rings_and_lose_nothing)
{
	int pids[3];

	CHECK_EQ(create_mapped(NULL, MIB), 0);
	fill(cache, 0, 10);
	for (int i = 0; i < 3; i++)
		pids[i] = spawn(read_in_two_threads, NULL);
	for (int i = 0; i < 3; i++)
		finish(pids[i]);
	CHECK_EQ(stats_of(cache).hits, 6 * READS);
	CHECK_EQ(stats_of(cache).max_freq, 1 + 6 * READS / 10);
	CHECK(stats_of(cache).mapped_hits > 0);
}

static int map_error(int fd, size_t size, int prot, int flags, off_t offset)
{
	if (mmap(NULL, size, prot, flags, fd, offset) == MAP_FAILED)
		return errno;
	return 0;
}

TEST(the_table_cannot_be_written_and_keeps_no_old_value)
{
	const int memory = open("/proc/self/mem", O_RDWR);
	struct mfu_ioc_map map;
	char *table;
	int fd;

	CHECK_EQ(raw(mfu_fd(new_cache("mfu", 1, 1, 1)), MFU_IOC_MAP, &map), -ENODEV);
	CHECK_EQ(create_mapped("guarded", 64 * KIB), 0);
	CHECK_EQ(raw(mfu_fd(open_named("guarded", O_WRONLY)), MFU_IOC_MAP, &map), -EBADF);
	fd = raw(mfu_fd(open_named("guarded", O_RDONLY)), MFU_IOC_MAP, &map);
	CHECK_EQ(fcntl(fd, F_GETFD), FD_CLOEXEC);
	CHECK_EQ(map_error(fd, PAGE, PROT_WRITE, MAP_SHARED, 0), EPERM);
	CHECK_EQ(map_error(fd, PAGE, PROT_WRITE, MAP_PRIVATE, 0), EINVAL);
	CHECK_EQ(map_error(fd, map.rings_size + 1, PROT_READ, MAP_SHARED, map.table_size), EINVAL);
	table = mmap(NULL, map.table_size, PROT_READ, MAP_SHARED, fd, 0);
	CHECK(table != MAP_FAILED);
	CHECK(mprotect(table, PAGE, PROT_WRITE));
	CHECK_EQ(errno, EACCES);
	CHECK(pwrite(memory, "x", 1, (uintptr_t)table) < 0);
	CHECK(mremap(table, map.table_size, 2 * map.table_size, MREMAP_MAYMOVE) == MAP_FAILED);
	CHECK_EQ(raw(fd, MFU_IOC_FLUSH, &(struct mfu_ioc_flush){ .ring = map.nr_rings }), -EINVAL);
	CHECK_EQ(raw(fd, MFU_IOC_FLUSH, &(struct mfu_ioc_flush){ .flags = 2 }), -EINVAL);
	CHECK_EQ(raw(fd, MFU_IOC_CLEAR, NULL), -ENOTTY);

	publish("k", "a secret", 0);
	CHECK(memmem(table, map.table_size, "a secret", 8));
	CHECK_EQ(put(cache, "k", "v"), 0);
	CHECK(!memmem(table, map.table_size, "secret", 6));
	CHECK_EQ(mfu_destroy("guarded"), 0);
}

TEST(large_values_are_served_and_wiped)
{
	static char value[16 * KIB], key[MFU_KEY_MAX], got[sizeof(value)];
	struct mfu_ioc_map map;
	off_t arena_offset;
	long before;
	char *arena;
	int fd;

	CHECK_EQ(create_mapped(NULL, MIB), 0);
	fd = raw(mfu_fd(cache), MFU_IOC_MAP, &map);
	arena_offset = map.table_size + map.rings_size;
	CHECK_EQ(map_error(fd, PAGE, PROT_WRITE, MAP_SHARED, arena_offset), EPERM);
	arena = mmap(NULL, map.arena_size, PROT_READ, MAP_SHARED, fd, arena_offset);
	CHECK(arena != MAP_FAILED);
	CHECK(mprotect(arena, PAGE, PROT_WRITE));
	memcpy(value + sizeof(value) - 9, "a secret", 9);
	CHECK_EQ(mfu_put(cache, key, sizeof(key), value, sizeof(value)), 0);
	before = memory_in_use();
	for (int i = 0; i < 3; i++) {
		memset(got, 1, sizeof(got));
		CHECK_EQ(mfu_get(cache, key, sizeof(key), got, sizeof(got)), sizeof(value));
		CHECK(!memcmp(got, value, sizeof(value)));
	}
	CHECK_EQ(mfu_get(cache, key, sizeof(key), NULL, 0), sizeof(value));
	CHECK_EQ(stats_of(cache).mapped_hits, 2);
	/*
	 * A get whose buffer holds its key goes to the module, since a failed
	 * copy would spoil the key.
	 */
	memset(got, 0, sizeof(key));
	CHECK_EQ(mfu_get(cache, got, sizeof(key), got, sizeof(got)), sizeof(value));
	CHECK_EQ(stats_of(cache).mapped_hits, 2);
	CHECK_IN(memory_in_use() - before, 0, MFU_SEGMENT_SIZE + (long)PAGE);
	CHECK(memmem(arena, MFU_SEGMENT_SIZE, "a secret", 8));
	CHECK_EQ(mfu_delete(cache, key, sizeof(key)), 0);
	CHECK(!memmem(arena, MFU_SEGMENT_SIZE, "a secret", 8));
	CHECK_EQ(mfu_get(cache, key, sizeof(key), got, sizeof(got)), -ENOENT);
}

TEST(a_batch_reads_the_table_and_keeps_its_order)
{
	struct mfu_op ops[200];
	char values[200][4];

	CHECK_EQ(create_mapped("batched", MIB), 0);
	publish("k", "old", 1000 * SECOND);
	for (int nr = 0; nr < 200; nr++) {
		const enum mfu_code code = nr == 190 ? MFU_PUT : MFU_GET;

		ops[nr] = op_on(code, nr % 2 ? "absent" : "k", "new");
		ops[nr].buf = values[nr];
	}
	CHECK_EQ(mfu_batch(cache, ops, 200), 200);
	for (int nr = 0; nr < 200; nr++) {
		if (nr % 2) {
			CHECK_EQ(ops[nr].result, -ENOENT);
		} else if (nr == 190) {
			CHECK_EQ(ops[nr].result, MFU_UPDATED);
		} else {
			CHECK_EQ(ops[nr].result, 0);
			CHECK(!memcmp(values[nr], nr < 190 ? "old" : "new", 3));
			CHECK_EQ(ops[nr].ttl_ns != 0, nr < 190);
		}
	}
	/*
	 * What follows a miss must not be read before it, so the table answers
	 * only publish() and the first of each 128.
	 */
	CHECK_IN(stats_of(cache).mapped_hits, 1, 3);
	CHECK_EQ(stats_of(cache).hits, 101);
	CHECK_EQ(mfu_destroy("batched"), 0);
	CHECK_EQ(mfu_batch(cache, ops, 2), -EIDRM);
}

TEST(the_horizon_stays_ahead_of_the_time_or_is_cleared)
{
	struct mfu_ioc_flush flush = {};
	const volatile __u64 *horizon;
	struct mfu_ioc_map map;
	char *table;
	int fd;

	CHECK_EQ(create_mapped(NULL, 64 * KIB), 0);
	fd = raw(mfu_fd(cache), MFU_IOC_MAP, &map);
	table = mmap(NULL, map.table_size, PROT_READ, MAP_SHARED, fd, 0);
	horizon = ((struct mfu_map_set *)(table + map.table_size))[-1].lines[0];
	CHECK_EQ(mfu_put_ttl(cache, "k", 1, "v", 1, 1000 * SECOND), 0);
	CHECK_EQ(*horizon, 0);
	AWAIT(!raw(fd, MFU_IOC_FLUSH, &flush) && *horizon >= flush.now + 4 * SECOND);
	/* An entry that expires before the horizon is still checked by the clock. */
	read_until_expired(NULL);
	AWAIT(!*horizon);
}

/* Results that three readers each need once, with room for twelve and at most eight unread. */
TEST(idle_handles_delay_no_hit)
{
	struct mfu *readers[3];

	CHECK_EQ(create_mapped("idle", MIB), 0);
	CHECK_EQ(mfu_resize(cache, &(uint64_t){ 12 }, NULL), 0);
	pin_to_cpu(0);
	for (int nr = 0; nr < 103; nr++)
		readers[nr % 3] = open_named("idle", O_RDONLY);
	for (uint64_t key = 0; key < 300; key++) {
		for (int nr = 0; nr < 3; nr++) {
			const uint64_t lag = 2UL * nr + 4;

			if (key >= lag)
				CHECK(get_number(readers[nr], key - lag));
		}
		CHECK_EQ(put_number(cache, key), 0);
	}
	CHECK(stats_of(cache).mapped_hits > 500);
	CHECK_EQ(mfu_destroy("idle"), 0);
}

static void *scribble(void *rings)
{
	uint64_t random = 1;

	for (int i = 0; i < 300000; i++) {
		const uint64_t word = random64(&random);
		const size_t at = word % (sizeof(struct mfu_map_ring) / 8);

		((volatile uint64_t *)rings)[at] = word | (word << 1 & 1ULL << 63);
	}
	return NULL;
}

TEST(rings_may_hold_anything_and_outlive_all_else)
{
	struct mfu_ioc_map map;
	pthread_t thread;
	void *rings;
	int fd;

	CHECK_EQ(create_mapped("noisy", 64 * KIB), 0);
	publish("k", "v", 0);
	fd = raw(mfu_fd(cache), MFU_IOC_MAP, &map);
	rings = mmap(NULL, map.rings_size, PROT_WRITE, MAP_SHARED, fd, map.table_size);
	CHECK(rings != MAP_FAILED);
	CHECK(!close(fd));
	CHECK_EQ(pthread_create(&thread, NULL, scribble, rings), 0);
	do
		CHECK_EQ(freq(cache, "k"), 3);
	while (pthread_tryjoin_np(thread, NULL));

	CHECK_EQ(mfu_destroy("noisy"), 0);
	mfu_close(cache);
	CHECK(syscall(SYS_delete_module, "mfu", O_NONBLOCK));
	CHECK_EQ(errno, EWOULDBLOCK);
	scribble(rings);
	CHECK_EQ(munmap(rings, map.rings_size), 0);
	reload("");
}

TEST(past_the_most_readers_a_handle_makes_system_calls)
{
	struct mfu_ioc_map map;

	CHECK_EQ(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 2000, 2000 }), 0);
	CHECK_EQ(create_mapped(NULL, 64 * KIB), 0);
	publish("k", "v", 0);
	for (int nr = 1; nr < MFU_READERS_MAX; nr++)
		CHECK(raw(mfu_fd(cache), MFU_IOC_MAP, &map) >= 0);
	CHECK_EQ(raw(mfu_fd(cache), MFU_IOC_MAP, &map), -ENOSPC);
	CHECK_EQ(mfu_from_fd(dup(mfu_fd(cache)), &cache), 0);
	CHECK(gets_value(cache, "k", "v"));
	CHECK_EQ(stats_of(cache).mapped_hits, 1);
}

TEST(the_table_is_charged_and_bounded)
{
	const long before = memory_in_use();

	CHECK_EQ(create_mapped(NULL, 1), -EINVAL);
	CHECK_EQ(create_mapped(NULL, MFU_MAPPED_MAX + 1ULL), -EINVAL);
	CHECK_EQ(create_mapped(NULL, MFU_MAPPED_MAX), -ENOMEM);
	make_cgroup("mapper", "memory.max", 12 * MIB);
	enter_cgroup("mapper");
	CHECK_EQ(create_mapped(NULL, 16 * MIB), -ENOMEM);
	/* The newest kernels free the pages of a failed vmalloc() a moment later. */
	AWAIT(cgroup_usage("mapper") < 2 * MIB);
	CHECK_EQ(create_mapped(NULL, 8 * MIB), 0);
	CHECK_IN(cgroup_usage("mapper"), 8 * MIB, 10 * MIB);
	CHECK_IN(memory_in_use() - before, 7 * MIB, 9 * MIB);
	CHECK_EQ(oom_kills("mapper"), 0);
}
