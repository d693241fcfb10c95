// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Each refusal by itself, through bare ioctls: the right error, and the cache as it was. */
#include <sys/ioctl.h>

#include "e2e.h"

static struct mfu *cache;
static uint64_t pristine;
static char buf[64];

/* A full cache, so that a put that got too far would evict. "key" is the victim. */
static void set_up(void)
{
	cache = new_cache("mfu", 2, 100, 1);
	CHECK_EQ(put(cache, "key", "value"), 0);
	CHECK_EQ(put(cache, "other", "x"), 0);
	pristine = fingerprint(cache);
}

static int attempt(unsigned long cmd, void *arg)
{
	const int ret = raw_call(cache, cmd, arg);

	CHECK(fingerprint(cache) == pristine);
	return ret;
}

/* An operation that would work, but for the fields that are given. */
#define OP(...)	(&(struct mfu_ioc_op){ .key = (uintptr_t)"key", .key_len = 3, __VA_ARGS__ })
#define BUFFER	.value = (uintptr_t)buf, .value_len = sizeof(buf)

static const unsigned long by_key[] = {
	MFU_IOC_PUT, MFU_IOC_GET, MFU_IOC_PEEK, MFU_IOC_FREQ, MFU_IOC_DELETE, 0,
};

static unsigned long with_size(unsigned long cmd, size_t size)
{
	return _IOC(_IOC_DIR(cmd), _IOC_TYPE(cmd), _IOC_NR(cmd), size);
}

TEST(unknown_commands)
{
	set_up();
	CHECK_EQ(attempt(_IO(MFU_IOC_TYPE, MFU_NR_RUN + 1), NULL), -ENOTTY);
	CHECK_EQ(attempt(_IO(MFU_IOC_TYPE + 1, MFU_NR_CLEAR), NULL), -ENOTTY);
	CHECK_EQ(attempt(_IOR(MFU_IOC_TYPE, MFU_NR_GET, struct mfu_ioc_op), OP(BUFFER)), -ENOTTY);
	CHECK_EQ(attempt(TCGETS, buf), -ENOTTY);
}

TEST(structs_may_grow_but_not_shrink)
{
	struct {
		struct mfu_ioc_op op;
		uint64_t tail;
	} grown = { *OP(BUFFER), 1 };
	struct {
		struct mfu_ioc_info info;
		uint64_t tail;
	} info = { .tail = 1 };

	set_up();
	CHECK_EQ(attempt(with_size(MFU_IOC_GET, sizeof(grown.op) - 1), &grown), -EINVAL);
	CHECK_EQ(attempt(with_size(MFU_IOC_GET, sizeof(grown)), &grown), -E2BIG);
	grown.tail = 0;
	CHECK_EQ(attempt(with_size(MFU_IOC_PEEK, sizeof(grown)), &grown), 0);
	CHECK_EQ(grown.op.value_len, 5);
	CHECK_EQ(attempt(with_size(MFU_IOC_INFO, sizeof(info)), &info), 0);
	CHECK_EQ(info.tail, 0);
}

TEST(bad_keys)
{
	char *edge = before_hole(MFU_KEY_MAX);
	struct mfu_ioc_op op;

	set_up();
	for (const unsigned long *cmd = by_key; *cmd; cmd++) {
		op = raw_op("key", 0, NULL, 0);
		CHECK_EQ(attempt(*cmd, &op), -EINVAL);
		op = raw_op(edge, MFU_KEY_MAX + 1, NULL, 0);
		CHECK_EQ(attempt(*cmd, &op), -EMSGSIZE);
		op = raw_op(edge, UINT32_MAX, NULL, 0);
		CHECK_EQ(attempt(*cmd, &op), -EMSGSIZE);
		op = raw_op(NULL, 3, NULL, 0);
		CHECK_EQ(attempt(*cmd, &op), -EFAULT);
	}
}

TEST(a_key_or_value_that_runs_into_a_hole)
{
	char *edge = before_hole(MFU_KEY_MAX);
	struct mfu_ioc_op op = raw_op("new", 3, before_hole(96), 97);

	needs_module(BAD_POINTERS);
	set_up();
	CHECK_EQ(attempt(MFU_IOC_PUT, &op), -EFAULT);
	for (const unsigned long *cmd = by_key; *cmd; cmd++) {
		op = raw_op(edge + MFU_KEY_MAX - 2, 3, NULL, 0);
		CHECK_EQ(attempt(*cmd, &op), -EFAULT);
		op = raw_op(edge + 1, MFU_KEY_MAX, NULL, 0);
		CHECK_EQ(attempt(*cmd, &op), -EFAULT);
	}
}

TEST(unknown_flags_and_stray_fields)
{
	struct mfu_ioc_list bad_cursor = { .cursor = { 1ULL << 32 } };

	set_up();
	for (const unsigned long *cmd = by_key; *cmd; cmd++) {
		CHECK_EQ(attempt(*cmd, OP(.flags = 1 << 15)), -EINVAL);
		CHECK_EQ(attempt(*cmd, OP(.code = _IOC_NR(*cmd))), -EINVAL);
	}
	CHECK_EQ(attempt(MFU_IOC_GET, OP(BUFFER, .flags = MFU_OP_IF_VERSION)), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_EVICT, OP(BUFFER, .flags = MFU_OP_SCAN)), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_PUT, OP(.flags = MFU_OP_IF_ABSENT | MFU_OP_IF_PRESENT)), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_PUT, OP(.flags = MFU_OP_RESTORE)), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_PUT, OP(.flags = MFU_OP_RESTORE, .count = ~0ULL)), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_PUT, OP(.version = 1)), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_PUT, OP(.count = 1)), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_PUT, OP(.rank = 1)), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_PUT, OP(.result = 1)), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_DELETE, OP(BUFFER)), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_DELETE, OP(.version = 1)), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_DELETE, OP(.ttl_ns = 1)), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_CLEAR, buf), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_STATS, &(struct mfu_ioc_stats){ .shard = 1 }), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_RESIZE, &(struct mfu_ioc_resize){ .flags = 0 }), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_RESIZE, &(struct mfu_ioc_resize){ .flags = 5 }), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_LIST, &(struct mfu_ioc_list){ .flags = 4 }), -EINVAL);
	CHECK_EQ(attempt(MFU_IOC_LIST, &bad_cursor), -EINVAL);
}

TEST(a_put_that_cannot_be_stored_evicts_nothing)
{
	char *value = before_hole(98);
	struct mfu_ioc_op op = raw_op("new", 3, value, 98);

	set_up();
	CHECK_EQ(attempt(MFU_IOC_PUT, &op), -EFBIG);
	op = raw_op("key", 3, value, 98);
	CHECK_EQ(attempt(MFU_IOC_PUT, &op), -EFBIG);
	op = raw_op("new", 3, NULL, MFU_VALUE_MAX + 1);
	CHECK_EQ(attempt(MFU_IOC_PUT, &op), -EMSGSIZE);
	op = raw_op("new", 3, NULL, 97);
	CHECK_EQ(attempt(MFU_IOC_PUT, &op), -EFAULT);
	CHECK_EQ(mfu_put(cache, "new", 3, value, SIZE_MAX), -EMSGSIZE);
	CHECK_EQ(mfu_put(cache, "new", 3, value, 97), 0);
}

TEST(a_short_buffer_gets_the_size)
{
	struct mfu_ioc_op op = raw_op("key", 3, buf, 4);
	struct mfu_ioc_list list = {
		.buf = (uintptr_t)buf, .buf_len = 8, .flags = MFU_LIST_ORDERED,
	};

	set_up();
	CHECK_EQ(attempt(MFU_IOC_GET, &op), -ERANGE);
	CHECK_EQ(op.value_len, 5);
	op = raw_op(buf, 2, buf + 32, 5);
	CHECK_EQ(attempt(MFU_IOC_EVICT, &op), -ERANGE);
	CHECK_EQ(op.key_len, 3);
	op = raw_op(buf, 3, buf + 32, 4);
	CHECK_EQ(attempt(MFU_IOC_EVICT, &op), -ERANGE);
	CHECK_EQ(op.value_len, 5);
	CHECK_EQ(attempt(MFU_IOC_LIST, &list), -ERANGE);
	CHECK_EQ(list.buf_len, sizeof(struct mfu_ioc_record) + 8);
	CHECK_EQ(mfu_get(cache, "key", 3, NULL, 0), 5);
	CHECK_EQ(freq(cache, "key"), 1);
}

TEST(a_bad_buffer_is_no_access_and_loses_nothing)
{
	char *const bad[] = { NULL, before_hole(2), read_only_copy(buf, 8), (char *)-PAGE };
	struct mfu_ioc_op op;

	needs_module(BAD_POINTERS);
	set_up();
	for (int i = 0; i < 4; i++) {
		op = raw_op("key", 3, bad[i], 8);
		CHECK_EQ(attempt(MFU_IOC_GET, &op), -EFAULT);
		op = raw_op(buf, 8, bad[i], 8);
		CHECK_EQ(attempt(MFU_IOC_EVICT, &op), -EFAULT);
		op = raw_op(bad[i], 8, buf, 8);
		CHECK_EQ(attempt(MFU_IOC_EVICT, &op), -EFAULT);
		CHECK_EQ(attempt(MFU_IOC_LIST, &(struct mfu_ioc_list){ .buf = (uintptr_t)bad[i],
								       .buf_len = 999 }), -EFAULT);
	}
	op = raw_op(buf, 8, buf + 8, 8);
	CHECK_EQ(attempt(MFU_IOC_EVICT, read_only_copy(&op, sizeof(op))), -EFAULT);
	CHECK_EQ(attempt(MFU_IOC_GET, read_only_copy(OP(BUFFER), sizeof(op))), -EFAULT);
}

TEST(a_bad_struct)
{
	static const unsigned long cmds[] = {
		MFU_IOC_INFO, MFU_IOC_PUT, MFU_IOC_GET, MFU_IOC_PEEK, MFU_IOC_FREQ, MFU_IOC_DELETE,
		MFU_IOC_EVICT, MFU_IOC_VICTIM, MFU_IOC_BATCH, MFU_IOC_LIST, MFU_IOC_STATS,
		MFU_IOC_RESIZE, MFU_IOC_CREATE, MFU_IOC_OPEN, MFU_IOC_DESTROY, MFU_IOC_NEXT, 0,
	};
	struct mfu *device = open_named(NULL, O_RDWR);

	for (const unsigned long *cmd = cmds; *cmd; cmd++) {
		CHECK_EQ(raw_call(device, *cmd, NULL), -EFAULT);
		if (on_module())
			CHECK_EQ(raw_call(device, *cmd, before_hole(_IOC_SIZE(*cmd) - 1)), -EFAULT);
	}
}

#define CREATE(...) \
	(&(struct mfu_ioc_create){ .uid = MFU_ID_SELF, .gid = MFU_ID_SELF, __VA_ARGS__ })

TEST(bad_settings)
{
	struct mfu *device = open_named(NULL, O_RDWR);
	struct mfu_ioc_create *create = CREATE(.policy = "mfu:tie=fifo");

	CHECK_EQ(raw_call(device, MFU_IOC_CREATE, create), -EINVAL);
	CHECK(strstr(create->why, "tie"));
	memset(create->policy, 'a', sizeof(create->policy));
	CHECK_EQ(raw_call(device, MFU_IOC_CREATE, create), -EINVAL);
	create = CREATE(.mode = 0600);
	memset(create->name, 'a', sizeof(create->name));
	CHECK_EQ(raw_call(device, MFU_IOC_CREATE, create), -EINVAL);
	CHECK_EQ(raw_call(device, MFU_IOC_CREATE, CREATE(.shards = MFU_SHARDS_MAX + 1)), -EINVAL);
	CHECK_EQ(raw_call(device, MFU_IOC_CREATE, CREATE(.flags = 4)), -EINVAL);
	CHECK_EQ(raw_call(device, MFU_IOC_CREATE, CREATE(.reserved = 1)), -EINVAL);
	CHECK_EQ(raw_call(device, MFU_IOC_CREATE, CREATE(.mode = 0700)), -EINVAL);
	CHECK_EQ(raw_call(device, MFU_IOC_CREATE, CREATE(.seed = 1)), -EINVAL);
	create = CREATE(.name = "n", .flags = MFU_CREATE_SEEDED);
	CHECK_EQ(raw_call(device, MFU_IOC_CREATE, create), -EINVAL);
	CHECK_EQ(raw_call(device, MFU_IOC_CREATE, CREATE(.flags = MFU_CREATE_REPLACE)), -EINVAL);
	CHECK(raw_call(device, MFU_IOC_CREATE, CREATE(.shards = MFU_SHARDS_MAX)) >= 0);
}

TEST(the_library_refuses_a_foreign_descriptor_and_bad_flags)
{
	const int want = on_module() ? -ENOTTY : -EOPNOTSUPP;

	CHECK_EQ(mfu_from_fd(open("/dev/null", O_RDWR), &cache), want);
	CHECK_EQ(mfu_open(NULL, O_RDWR | O_CREAT, &cache), -EINVAL);
}
