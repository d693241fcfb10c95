// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A program that uses what 1.1.0 added. It is compiled with that release's headers, beside it, and
 * runs on today's module and shared library. Neither it nor those headers may ever change.
 */
#include <errno.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include <libmfu.h>
#include <linux/mfu.h>

#include "../../check.h"

#define HOUR	3600000000000ULL
#define BATCH	300

/* Each struct ends at an unmapped page, so a call that takes it for a larger one fails. */
static void *at_the_edge(const void *value, size_t size)
{
	const size_t page = sysconf(_SC_PAGESIZE), len = (size + page - 1) / page * page;
	char *map = mmap(NULL, len + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	CHECK(map != MAP_FAILED && !mprotect(map + len, page, PROT_NONE));
	return memcpy(map + len - size, value, size);
}

#define NEW(type, ...) \
	((struct type *)at_the_edge(&(struct type){ __VA_ARGS__ }, sizeof(struct type)))

static int call(int fd, unsigned long cmd, void *arg)
{
	const int ret = ioctl(fd, cmd, arg);

	return ret < 0 ? -errno : ret;
}

static struct mfu_ioc_op op_of(uint16_t code, uint16_t flags, const char *value, uint32_t value_len)
{
	return (struct mfu_ioc_op){
		.code = code, .flags = flags, .key = (uintptr_t)"a", .key_len = 1,
		.value = (uintptr_t)value, .value_len = value_len,
	};
}

TEST(ioctls_with_tags_waits_and_leases)
{
	const int fd = call(open("/dev/mfu", O_RDWR), MFU_IOC_CREATE,
			    NEW(mfu_ioc_create, .limits = { 2, 100 }));
	char buf[8] = "";
	struct mfu_ioc_op_ext *get = NEW(mfu_ioc_op_ext, .op = op_of(MFU_NR_GET, MFU_OP_WAIT, buf, 8));
	struct mfu_ioc_op_ext *put = NEW(mfu_ioc_op_ext, .op = op_of(MFU_NR_PUT, MFU_OP_LEASE, "one", 3));
	struct mfu_ioc_info *info = NEW(mfu_ioc_info, .features = 0);

	CHECK(!call(fd, MFU_IOC_INFO, info) && (info->features & 0x7fff) == 0x7fff);
	CHECK_EQ(call(fd, MFU_IOC_RUN, get), -ETIMEDOUT);
	get->op.flags = MFU_OP_LEASE;
	CHECK_EQ(call(fd, MFU_IOC_RUN, get), MFU_GET_LEASED);
	put->lease = get->lease;
	put->tag = 7;
	CHECK_EQ(call(fd, MFU_IOC_RUN, put), MFU_PUT_INSERTED);
	CHECK_EQ(call(fd, MFU_IOC_TOUCH, NEW(mfu_ioc_op, .key = (uintptr_t)"a", .key_len = 1, .ttl_ns = HOUR)), 0);

	get = NEW(mfu_ioc_op_ext, .op = op_of(MFU_NR_GET, 0, buf, 8));
	CHECK_EQ(call(fd, MFU_IOC_BATCH, NEW(mfu_ioc_batch, (uintptr_t)get, 1, sizeof(*get), 0)), 1);
	CHECK(!get->op.result && !strcmp(buf, "one") && get->tag == 7);
	CHECK(get->op.version == put->op.version);
	CHECK_IN(get->op.ttl_ns, HOUR / 10 * 9, HOUR);
}

/* A reader that knows only the header finds the copy of a key that has been read. */
TEST(ioctls_on_a_mapped_table)
{
	const int fd = call(open("/dev/mfu", O_RDWR), MFU_IOC_CREATE,
			    NEW(mfu_ioc_create, .policy = "auto", .limits = { 100, 1000 },
				.mapped = MFU_MAPPED_MIN));
	struct mfu_ioc_stats *stats = NEW(mfu_ioc_stats, .shard = MFU_ALL_SHARDS);
	struct mfu_ioc_flush *flush = NEW(mfu_ioc_flush, .ring = 0);
	struct mfu_ioc_map *map = NEW(mfu_ioc_map, .seed = 0);
	const int map_fd = call(fd, MFU_IOC_MAP, map);
	struct mfu_ioc_op op = op_of(0, 0, "one", 3);
	const uint64_t hash = mfu_map_hash(map->seed, "a", 1);
	const struct mfu_map_copy *copy;
	const struct mfu_map_set *set;
	struct mfu_map_ring *ring;
	char buf[8];
	int line = 0;

	set = mmap(NULL, map->table_size, PROT_READ, MAP_SHARED, map_fd, 0);
	ring = mmap(NULL, map->rings_size, PROT_READ | PROT_WRITE, MAP_SHARED, map_fd, map->table_size);
	CHECK(set != MAP_FAILED && ring != MAP_FAILED);
	CHECK_EQ(call(fd, MFU_IOC_PUT, &op), MFU_PUT_INSERTED);
	op = op_of(0, 0, buf, 8);
	CHECK_EQ(call(fd, MFU_IOC_GET, &op), 0);
	CHECK_EQ(call(fd, MFU_IOC_GET, &op), 0);

	set += mfu_map_set_nr(hash, map->table_size / sizeof(*set) - 1);
	while (set->marks[line] != mfu_map_mark(hash))
		CHECK(++line < MFU_SET_LINES);
	copy = (const void *)set->lines[line];
	CHECK(copy->version == op.version && copy->key_len == 1 && copy->value_len == 3);
	CHECK(!memcmp(copy + 1, "aone", 4));
	CHECK_EQ(ring->slots[0], 0);
	ring->slots[0] = copy->ticket;
	CHECK(!call(map_fd, MFU_IOC_FLUSH, flush) && flush->now);
	CHECK_EQ(call(fd, MFU_IOC_STATS, stats), 0);
	CHECK(stats->mapped == MFU_MAPPED_MIN && stats->mapped_hits == 1 && stats->hits == 3);
	CHECK(!strcmp(stats->leader, "wtinylfu"));
}

TEST(library_calls_that_count_and_wait)
{
	struct mfu *cache;
	char buf[8] = "";
	int64_t sum;
	int lease;

	CHECK_EQ(mfu_create(NULL, NULL, &cache), 0);
	CHECK(!mfu_incr(cache, "n", 1, 40, 0, &sum) && sum == 40);
	CHECK(!mfu_incr(cache, "n", 1, 2, 0, &sum) && sum == 42);
	CHECK(mfu_get_wait(cache, "n", 1, buf, 8, MFU_FOREVER) == 2 && !strcmp(buf, "42"));
	CHECK_EQ(mfu_touch(cache, "n", 1, 1), 0);
	AWAIT(mfu_freq(cache, "n", 1) == -ENOENT);
	CHECK_EQ(mfu_get_wait(cache, "n", 1, buf, 8, 1000), -ETIMEDOUT);

	CHECK(mfu_get_or_lease(cache, "a", 1, buf, 8, 0, &lease) == -ENOENT && lease >= 0);
	CHECK_EQ(mfu_put_leased(cache, lease, "a", 1, "one", 3, HOUR), 0);
	CHECK_EQ(close(lease), 0);
	CHECK(mfu_get_or_lease(cache, "a", 1, buf, 8, 0, &lease) == 3 && lease == -1);
	CHECK(!strcmp(buf, "one"));
}

TEST(library_calls_with_extended_structs)
{
	struct mfu_config_ext *config = NEW(mfu_config_ext, .config = MFU_CONFIG_INIT, .mapped = 1 << 20);
	struct mfu_stats *stats = NEW(mfu_stats, .id = 0);
	char buf[8] = "";
	struct mfu_op_ext *op = NEW(mfu_op_ext, .tag = 7, .op = {
		.code = MFU_PUT, .key = "a", .key_len = 1, .value = "one", .value_len = 3,
		.buf = buf, .buf_len = 8,
	});
	struct mfu_cursor *cursor;
	struct mfu *cache;

	config->config.policy = "best";
	CHECK_EQ(mfu_create_ext(NULL, config, sizeof(*config), &cache), -EINVAL);
	CHECK(strstr(config->config.why, "best"));
	config->config.policy = "lru";
	CHECK_EQ(mfu_create_ext(NULL, config, sizeof(*config), &cache), 0);
	CHECK(mfu_run_ext(cache, op, sizeof(*op)) == MFU_INSERTED && op->op.version);
	op->op.code = MFU_GET;
	for (int i = 0; i < 3; i++) {
		op->tag = 0;
		CHECK(!mfu_run_ext(cache, op, sizeof(*op)) && op->tag == 7 && !strcmp(buf, "one"));
	}
	CHECK(!mfu_stats(cache, stats) && stats->mapped == 1 << 20 && stats->mapped_hits);

	CHECK_EQ(mfu_cursor_open(cache, 0, &cursor), 0);
	CHECK_EQ(mfu_cursor_next(cursor, NEW(mfu_item, .key = NULL)), 1);
	CHECK_EQ(mfu_cursor_tag(cursor), 7);
	mfu_cursor_close(cursor);
}

TEST(a_batch_of_extended_structs)
{
	static struct mfu_op_ext zeros[BATCH];
	struct mfu_op_ext *ops = at_the_edge(zeros, sizeof(zeros));
	struct mfu *cache;

	for (int i = 0; i < BATCH; i++) {
		ops[i].op = (struct mfu_op){ .code = i % 2 ? MFU_GET : MFU_PUT, .key = "a", .key_len = 1 };
		ops[i].tag = i % 2 ? 0 : i;
	}
	CHECK_EQ(mfu_create(NULL, NULL, &cache), 0);
	CHECK_EQ(mfu_batch_ext(cache, ops, BATCH, sizeof(*ops)), BATCH);
	for (int i = 0; i < BATCH; i += 2) {
		CHECK_EQ(ops[i].op.result, i ? MFU_UPDATED : MFU_INSERTED);
		CHECK(!ops[i + 1].op.result && ops[i + 1].op.version == ops[i].op.version);
		CHECK_EQ(ops[i + 1].tag, i);
	}
}
