// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A program of the first release. It is compiled with that release's headers, beside it, and
 * runs on today's module and shared library. Neither it nor those headers may ever change.
 */
#include <errno.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include <libmfu.h>
#include <linux/mfu.h>

#include "../../check.h"

/* Each struct ends at an unmapped page, so a call that takes it for a larger one fails. */
static void *at_the_edge(const void *value, size_t size)
{
	const size_t page = sysconf(_SC_PAGESIZE);
	char *map = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	CHECK(map != MAP_FAILED && !mprotect(map + page, page, PROT_NONE));
	return memcpy(map + page - size, value, size);
}

#define NEW(type, ...) \
	((struct type *)at_the_edge(&(struct type){ __VA_ARGS__ }, sizeof(struct type)))

static int call(int fd, unsigned long cmd, void *arg)
{
	const int ret = ioctl(fd, cmd, arg);

	return ret < 0 ? -errno : ret;
}

static struct mfu_ioc_op *op_of(const char *key, const char *value, uint32_t value_len)
{
	return NEW(mfu_ioc_op, .key = (uintptr_t)key, .key_len = 1, .value = (uintptr_t)value,
		   .value_len = value_len);
}

TEST(ioctls_on_entries)
{
	const int fd = call(open("/dev/mfu", O_RDWR), MFU_IOC_CREATE,
			    NEW(mfu_ioc_create, .limits = { 2, 100 }));
	char key[1] = "a", buf[256] = "";
	struct mfu_ioc_op *op = op_of(key, buf, sizeof(buf)), *put = op_of("a", "uno", 3);
	struct mfu_ioc_list *list = NEW(mfu_ioc_list, .buf = (uintptr_t)buf, .buf_len = sizeof(buf),
					.flags = MFU_LIST_VALUES);
	struct mfu_ioc_record record;

	CHECK_EQ(call(fd, MFU_IOC_PUT, op_of("a", "one", 3)), MFU_PUT_INSERTED);
	CHECK_EQ(call(fd, MFU_IOC_GET, op), 0);
	CHECK(op->value_len == 3 && !strcmp(buf, "one"));
	put->flags = MFU_OP_IF_VERSION;
	put->version = op->version;
	put->ttl_ns = 1ULL << 40;
	CHECK_EQ(call(fd, MFU_IOC_PUT, put), MFU_PUT_UPDATED);
	CHECK_EQ(call(fd, MFU_IOC_PUT, put), -ESTALE);
	CHECK_EQ(call(fd, MFU_IOC_PEEK, op), 0);
	CHECK(!strcmp(buf, "uno") && op->ttl_ns > 1ULL << 39);
	CHECK_EQ(call(fd, MFU_IOC_FREQ, op), 0);
	CHECK_EQ(op->count, 3);

	CHECK_EQ(call(fd, MFU_IOC_LIST, list), 0);
	memcpy(&record, buf, sizeof(record));
	CHECK(list->buf_len == record.size && list->cursor[0] == MFU_LIST_END);
	CHECK(record.count == 3 && !memcmp(buf + record.key_offset, "auno", 4));

	put = op_of("b", "two", 3);
	put->code = MFU_NR_PUT;
	CHECK_EQ(call(fd, MFU_IOC_BATCH, NEW(mfu_ioc_batch, (uintptr_t)put, 1, sizeof(*put), 0)), 1);
	CHECK_EQ(put->result, MFU_PUT_INSERTED);
	CHECK_EQ(call(fd, MFU_IOC_PUT, op_of("c", "six", 3)), MFU_PUT_RESULT(MFU_PUT_INSERTED, 1));
	CHECK(!call(fd, MFU_IOC_VICTIM, op) && *key == 'b');
	CHECK(!call(fd, MFU_IOC_EVICT, op) && *key == 'b');
	CHECK_EQ(call(fd, MFU_IOC_DELETE, op_of("c", NULL, 0)), 0);
	CHECK_EQ(call(fd, MFU_IOC_EVICT, op), -ENOENT);
}

TEST(ioctls_on_caches)
{
	const int device = open("/dev/mfu", O_RDWR);
	struct mfu_ioc_stats *stats = NEW(mfu_ioc_stats, .id = 1, .shard = MFU_ALL_SHARDS);
	struct mfu_ioc_info *info = NEW(mfu_ioc_info, .features = 0);
	int fd;

	CHECK_EQ(call(device, MFU_IOC_INFO, info), 0);
	CHECK((info->features & 0xff) == 0xff && info->key_max >= MFU_KEY_MAX);
	CHECK(call(device, MFU_IOC_CREATE, NEW(mfu_ioc_create, "old", "lru", { 5, 100 }, .mode = 0640,
					       .uid = MFU_ID_SELF, .gid = MFU_ID_SELF)) >= 0);
	fd = call(device, MFU_IOC_OPEN, NEW(mfu_ioc_name, "old", MFU_OPEN_READ | MFU_OPEN_WRITE));
	CHECK_EQ(call(fd, MFU_IOC_PUT, op_of("a", "one", 3)), MFU_PUT_INSERTED);
	CHECK_EQ(call(fd, MFU_IOC_RESIZE, NEW(mfu_ioc_resize, MFU_RESIZE_CAPACITY, { 3, 0 })), 0);
	CHECK_EQ(call(device, MFU_IOC_NEXT, stats), 0);
	CHECK(!strcmp(stats->name, "old") && !strcmp(stats->policy, "lru") && stats->mode == 0640);
	CHECK(stats->capacity == 3 && stats->entries == 1 && stats->bytes == 4);
	CHECK_EQ(call(fd, MFU_IOC_CLEAR, NULL), 0);
	CHECK(!call(fd, MFU_IOC_STATS, stats) && stats->cleared == 1);
	CHECK_EQ(call(device, MFU_IOC_DESTROY, NEW(mfu_ioc_name, "old", 0)), 0);
	CHECK_EQ(call(fd, MFU_IOC_STATS, stats), -EIDRM);
}

TEST(library_calls_on_entries)
{
	struct mfu_item *item = NEW(mfu_item, .key = NULL);
	char buf[8] = "", key[1];
	struct mfu_op *op = NEW(mfu_op, MFU_GET, .key = "a", .key_len = 1, .buf = buf, .buf_len = 8,
				.key_buf = key, .key_buf_len = 1, .value = "uno");
	struct mfu_cursor *cursor;
	struct mfu *cache;

	CHECK_EQ(mfu_create(NULL, NULL, &cache), 0);
	CHECK_EQ(mfu_put(cache, "a", 1, "one", 3), 0);
	CHECK(mfu_get(cache, "a", 1, buf, 8) == 3 && !strcmp(buf, "one"));
	CHECK_EQ(mfu_run(cache, op), 0);
	op->code = MFU_PUT;
	op->flags = MFU_IF_VERSION;
	CHECK(mfu_batch(cache, op, 1) == 1 && op->result == MFU_UPDATED);
	CHECK(mfu_peek(cache, "a", 1, buf, 8) == 3 && !strcmp(buf, "uno"));
	CHECK_EQ(mfu_freq(cache, "a", 1), 4);

	CHECK_EQ(mfu_cursor_open(cache, MFU_WITH_VALUES | MFU_IN_ORDER, &cursor), 0);
	CHECK_EQ(mfu_cursor_next(cursor, item), 1);
	CHECK(item->count == 4 && item->value_len == 3 && !memcmp(item->value, "uno", 3));
	CHECK_EQ(mfu_cursor_next(cursor, item), 0);
	mfu_cursor_close(cursor);

	op->code = MFU_EVICT;
	op->flags = 0;
	CHECK(!mfu_run(cache, op) && *key == 'a');
	CHECK_EQ(mfu_delete(cache, "a", 1), -ENOENT);
}

TEST(library_calls_on_caches)
{
	struct mfu_config *config = at_the_edge(&(struct mfu_config)MFU_CONFIG_INIT, sizeof(*config));
	struct mfu_stats *stats = NEW(mfu_stats, .id = 1);
	struct mfu_info *info = NEW(mfu_info, .features = 0);
	struct mfu *cache, *copy;

	config->policy = "best";
	CHECK(mfu_create("old", config, NULL) == -EINVAL && strstr(config->why, "best"));
	config->policy = "lfu:aging=halve";
	CHECK_EQ(mfu_create("old", config, NULL), 0);
	CHECK_EQ(mfu_open("old", O_RDWR, &cache), 0);
	CHECK_EQ(mfu_from_fd(dup(mfu_fd(cache)), &copy), 0);
	mfu_close(cache);
	CHECK_EQ(mfu_put(copy, "a", 1, "one", 3), 0);
	CHECK_EQ(mfu_resize(copy, &(uint64_t){ 3 }, NULL), 0);
	CHECK(mfu_next_cache(stats) == 1 && !strcmp(stats->name, "old") && stats->capacity == 3);
	CHECK_EQ(mfu_clear(copy), 0);
	CHECK(!mfu_stats(copy, stats) && stats->cleared == 1);
	CHECK(!mfu_shard_stats(copy, 0, stats) && !stats->entries);
	CHECK(!mfu_info(copy, info) && info->value_max >= MFU_VALUE_MAX);
	CHECK_EQ(mfu_destroy("old"), 0);
	CHECK_EQ(mfu_clear(copy), -EIDRM);
}
