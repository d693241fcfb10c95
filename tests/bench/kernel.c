// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The loaded module against its peers, on the same keys and values. The costs
 * include this program's own loop and its check of each answer.
 */
#include <errno.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "libmfu.h"
#include "measure.h"

#define ENTRIES	50000
#define CALLS	(200 * BATCH)

/* The module turns an unknown command away before it does anything else. */
static double empty_ioctl(void)
{
	uint64_t start;
	double cost;

	mfu_store.open(1, 1);
	start = now();
	for (int i = 0; i < CALLS; i++)
		MUST(ioctl(mfu_fd(mfu_store_cache), _IO(0xd7, 0xff)) < 0);
	cost = since(start, CALLS);
	MUST(errno == ENOTTY);
	mfu_store.close();
	return cost;
}

static void print_costs(const char *name, const double *costs, int nr)
{
	printf("  %-16s", name);
	for (int i = 0; i < nr; i++) {
		if (costs[i] > 0)
			printf(" %9.0f", costs[i]);
		else
			printf(" %9s", "-");
	}
	putchar('\n');
}

static void print_small(const char *name, const struct costs *c)
{
	const double costs[] = {
		c->hit, c->miss, c->put, c->batched,
		c->percentiles[0], c->percentiles[1], c->percentiles[2],
	};

	print_costs(name, costs, counting ? 4 : 7);
}

static void wait_for_child(void)
{
	int status;

	MUST(wait(&status) > 0);
	MUST(!status);
}

/*
 * A process keeps the backend of its first cache. So this runs in a child,
 * before any cache is opened.
 */
static struct costs measure_in_process(void)
{
	struct costs *shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE,
				    MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	MUST(shared != MAP_FAILED);
	if (!fork()) {
		MUST(!setenv("MFU_BACKEND", "process", 1));
		MUST(mfu_backend() == MFU_BACKEND_PROCESS);
		*shared = measure(&mfu_store, ENTRIES / shrink, VALUE_LEN, CALLS / shrink);
		_exit(0);
	}
	wait_for_child();
	return *shared;
}

static void put_from_a_passing_cgroup(void)
{
	MUST(!mkdir("/sys/fs/cgroup/mfu-bench", 0755));
	if (!fork()) {
		const int procs = open("/sys/fs/cgroup/mfu-bench/cgroup.procs", O_WRONLY);

		MUST(write(procs, "0", 1) == 1);
		_exit(mfu_put(mfu_store_cache, "first", 5, "", 0));
	}
	wait_for_child();
	MUST(!rmdir("/sys/fs/cgroup/mfu-bench"));
}

/* Values of 8 to 120 bytes, into a cache that is full by its count or by its bytes. */
static double mixed_put(bool by_bytes, bool after_another_cgroup)
{
	const size_t entries = ENTRIES / shrink;
	const size_t calls = CALLS / shrink;
	const size_t warm = 3 * entries;
	struct key *keys = allocate(warm + calls, sizeof(*keys));
	uint8_t *lens = allocate(warm + calls, 1);
	uint64_t start = 0;
	double cost;

	for (size_t i = 0; i < warm + calls; i++) {
		keys[i] = key_of(i);
		lens[i] = 8 + mfu_mix(i + 1) % 113;
	}
	mfu_store.open(entries, VALUE_LEN);
	if (by_bytes)
		MUST(!mfu_resize(mfu_store_cache, &(uint64_t){ MFU_UNLIMITED },
				 &(uint64_t){ entries * (KEY_LEN + VALUE_LEN) }));
	if (after_another_cgroup)
		put_from_a_passing_cgroup();
	for (size_t i = 0; i < warm + calls; i++) {
		if (i == warm)
			start = now();
		MUST(!mfu_put(mfu_store_cache, &keys[i], KEY_LEN, pattern, lens[i]));
	}
	cost = since(start, calls);
	mfu_store.close();
	free(keys);
	free(lens);
	return cost;
}

static void report_mixed(double bpf_put)
{
	const double by_count = mixed_put(false, false);
	const double by_bytes = mixed_put(true, false);

	against_target("a put of 8 to 120 bytes, over the same", by_count / bpf_put, AT_MOST, 0.90);
	against_target("that put into a cache full by bytes", by_bytes / bpf_put, AT_MOST, 1.00);
	against_target("a put after another cgroup wrote first, over without",
		       mixed_put(false, true) / by_count, AT_MOST, 1.02);
	printf("  %-54s %8.0f, and %.0f if full by bytes\n", "a put of 8 to 120 bytes", by_count,
	       by_bytes);
}

/* The sizes vary by a tenth either way, and the cache is full from its start, by bytes. */
static double large_put(void)
{
	const size_t warm = 8;
	const size_t calls = shrink > 1 ? 24 : 200;
	char *value = allocate(2, VALUE_MAX);
	uint64_t start = 0;
	double cost;

	memset(value, 1, 2UL * VALUE_MAX);
	mfu_store.open(1000, VALUE_MAX);
	MUST(!mfu_resize(mfu_store_cache, NULL, &(uint64_t){ 8UL * VALUE_MAX }));
	for (size_t i = 0; i < warm + calls; i++) {
		size_t len;

		if (i == warm)
			start = now();
		len = VALUE_MAX / 10 * 9 + mfu_mix(i + 1) % (VALUE_MAX / 5);
		MUST(!mfu_put(mfu_store_cache, &i, sizeof(i), value, len));
	}
	cost = since(start, calls);
	mfu_store.close();
	free(value);
	return cost;
}

/* Returns what mfu-memcached costs, over what memcached does. */
static struct costs compare_servers(const struct store *stores)
{
	struct costs costs[2];

	for (int i = 0; i < 2; i++) {
		costs[i] = measure(&stores[i], ENTRIES / shrink, VALUE_LEN, CALLS / shrink);
		print_small(stores[i].name, &costs[i]);
	}
	return (struct costs){
		.hit = costs[1].hit / costs[0].hit,
		.put = costs[1].put / costs[0].put,
	};
}

enum { MFU, BPF, MEMCACHED, REDIS, LMDB, MAPPED, SERVED, STORES };

static const struct store *const stores[STORES] = {
	[MFU] = &mfu_store,
	[BPF] = &bpf_store,
	[MEMCACHED] = &memcached_store,
	[REDIS] = &redis_store,
	[LMDB] = &lmdb_store,
	[MAPPED] = &mapped_store,
	[SERVED] = &served_store,
};

/* Returns the cost of a put of 1 MiB to a BPF map. */
static double report_larger_values(void)
{
	const size_t huge_calls = shrink > 1 ? 1 : 16;
	double bpf_put = 0;

	printf("\n  %-16s %9s %9s %9s %9s\n", "larger values",
	       "4K hit", "4K put", "1M hit", "1M put");
	for (int i = MFU; i <= REDIS; i++) {
		const struct costs page = measure(stores[i], 2000 / shrink, 4096, 2000 / shrink);
		const struct costs huge = measure(stores[i], 4, VALUE_MAX, huge_calls);
		const double costs[] = { page.hit, page.put, huge.hit, huge.put };

		if (i == BPF)
			bpf_put = huge.put;
		print_costs(stores[i]->name, costs, 4);
	}
	return bpf_put;
}

static void report_peers(void)
{
	const struct costs process = measure_in_process();
	struct costs small[STORES], meta, binary;
	double bpf_large_put;

	printf("%s per call; %zu entries, 16-byte keys, 64-byte values\n",
	       counting ? "Instructions" : "Nanoseconds", ENTRIES / shrink);
	printf("  %-16s %9s %9s %9s %9s%s\n", "", "hit", "miss", "put", "batched",
	       counting ? "" : "   hit p50       p99     p99.9");
	print_costs("empty ioctl", (double[]){ empty_ioctl() }, 1);
	for (int i = 0; i < STORES; i++) {
		small[i] = measure(stores[i], ENTRIES / shrink, VALUE_LEN, CALLS / shrink);
		print_small(stores[i]->name, &small[i]);
	}
	meta = compare_servers(meta_stores);
	binary = compare_servers(binary_stores);
	print_small("mfu, process", &process);
	bpf_large_put = report_larger_values();

	puts("\nAgainst the targets");
	against_target("a hit, over a BPF lookup",
		       small[MFU].hit / small[BPF].hit, AT_MOST, 0.60);
	against_target("a hit, over memcached's",
		       small[MFU].hit / small[MEMCACHED].hit, AT_MOST, 1.0 / 15);
	against_target("a put of one size, over an update of a full BPF map",
		       small[MFU].put / small[BPF].put, AT_MOST, 0.80);
	against_target("a key in a batch of 64, over a BPF lookup",
		       small[MFU].batched / small[BPF].hit, AT_MOST, 0.30);
	against_target("a hit in a process, over one through the module",
		       process.hit / small[MFU].hit, AT_MOST, 1.00);
	report_mixed(small[BPF].put);
	against_target("a put of about 1 MiB, over one of 1 MiB to a BPF map",
		       large_put() / bpf_large_put, AT_MOST, 1.0);
	report_mapped_gets(small[BPF].hit);
	against_target("a put to a mapped cache, over a plain one",
		       small[MAPPED].put / small[MFU].put, AT_MOST, 1.15);
	against_target("a get from mfu-memcached, over memcached's",
		       small[SERVED].hit / small[MEMCACHED].hit, AT_MOST, 1.10);
	against_target("a set, over the same",
		       small[SERVED].put / small[MEMCACHED].put, AT_MOST, 1.10);
	against_target("a meta get, over memcached's", meta.hit, AT_MOST, 1.10);
	against_target("a meta set, over memcached's", meta.put, AT_MOST, 1.10);
	against_target("a binary get, over memcached's",
		       binary.hit, AT_MOST, 1.10);
	against_target("a binary set, over memcached's",
		       binary.put, AT_MOST, 1.10);
}

int main(int argc, char **argv)
{
	bool peers_only = false;

	for (int i = 1; i < argc; i++) {
		if (!strcmp(argv[i], "--quick"))
			shrink = 50;
		else if (!strcmp(argv[i], "--instructions"))
			counting = true;
		else if (!strcmp(argv[i], "--peers"))
			peers_only = true;
		else
			errx(2, "usage: %s [--quick] [--instructions] [--peers]", argv[0]);
	}
	setvbuf(stdout, NULL, _IOLBF, 0);
	make_pattern();
	report_peers();
	if (!peers_only) {
		report_scaling();
		report_memory();
		report_auto();
		report_dearest();
	}
	return 0;
}
