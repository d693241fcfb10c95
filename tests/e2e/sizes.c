// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The library's structs that grow, as a program from a later release passes them. The programs in
 * tests/released pass the structs of earlier releases.
 */
#include "e2e.h"
#include "sized.h"

/* This is more than the library sends in one system call. */
#define NR	300

struct later_op {
	struct mfu_op_ext ext;
	uint64_t added[2];
};

struct later_config {
	struct mfu_config_ext ext;
	uint64_t added[2];
};

TEST(a_shorter_struct_reads_as_zeros_and_is_not_overrun)
{
	char *theirs = memcpy(before_hole(4), "abcd", 4);
	char ours[8] = "1234567";

	sized_read(ours, sizeof(ours), theirs, 4);
	CHECK(!memcmp(ours, "abcd\0\0\0", 8));
	sized_write(theirs, 4, "ABCDEFG", 8);
	CHECK(!memcmp(theirs, "ABCD", 4));
}

TEST(a_size_that_no_release_has_is_refused_unread)
{
	struct mfu *cache = new_cache("mfu", 10, MIB, 1);
	void *hole = before_hole(0);

	CHECK_EQ(mfu_run_ext(cache, hole, OP_EXT_SIZE_MIN - 1), -EINVAL);
	CHECK_EQ(mfu_batch_ext(cache, hole, 1, OP_EXT_SIZE_MIN - 1), -EINVAL);
	CHECK_EQ(mfu_create_ext(NULL, hole, CONFIG_EXT_SIZE_MIN - 1, &cache), -EINVAL);
	CHECK_EQ(mfu_open_sender("s", hole, STREAM_CONFIG_SIZE_MIN - 1, &cache), -EINVAL);
	CHECK_EQ(mfu_open_receiver("s", hole, SIZE_MAX, &cache), -E2BIG);
	CHECK_EQ(mfu_run_ext(cache, hole, SIZE_MAX), -E2BIG);
	CHECK_EQ(mfu_batch_ext(cache, hole, 1, SIZE_MAX), -E2BIG);
	CHECK_EQ(mfu_create_ext(NULL, hole, SIZE_MAX, &cache), -E2BIG);
}

TEST(a_longer_op_runs_if_the_rest_is_zero)
{
	struct mfu *cache = new_cache("mfu", 10, MIB, 1);
	struct later_op *op = before_hole(sizeof(*op));

	*op = (struct later_op){ { .op = op_on(MFU_PUT, "k", "v"), .tag = 7 }, { 0, 1ULL << 63 } };
	CHECK_EQ(mfu_run_ext(cache, &op->ext, sizeof(*op)), -E2BIG);
	CHECK_EQ(stats_of(cache).entries, 0);
	op->added[1] = 0;
	CHECK_EQ(mfu_run_ext(cache, &op->ext, sizeof(*op)), MFU_INSERTED);
	op->ext = (struct mfu_op_ext){ .op = op_on(MFU_GET, "k", NULL) };
	CHECK_EQ(mfu_run_ext(cache, &op->ext, sizeof(*op)), 0);
	CHECK_EQ(op->ext.tag, 7);
	CHECK_EQ(op->ext.op.value_len, 1);
	CHECK(!op->added[0]);
	CHECK(!op->added[1]);
}

TEST(a_batch_steps_by_the_size_of_the_caller)
{
	struct mfu *cache = new_named("sized", 0600, -1);
	struct later_op *ops = before_hole(NR * sizeof(*ops));

	for (int i = 0; i < NR; i += 2) {
		ops[i].ext = (struct mfu_op_ext){ .op = op_on(MFU_PUT, "k", "v"), .tag = i };
		ops[i + 1].ext.op = op_on(MFU_PEEK, "k", NULL);
	}
	ops[NR - 1].added[0] = 1;
	CHECK_EQ(mfu_batch_ext(cache, &ops->ext, NR, sizeof(*ops)), -E2BIG);
	CHECK_EQ(stats_of(cache).entries, 0);
	ops[NR - 1].added[0] = 0;
	CHECK_EQ(mfu_batch_ext(cache, &ops->ext, NR, sizeof(*ops)), NR);
	for (int i = 0; i < NR; i += 2) {
		CHECK_EQ(ops[i].ext.op.result, i ? MFU_UPDATED : MFU_INSERTED);
		CHECK_EQ(ops[i + 1].ext.tag, i);
		CHECK_EQ(ops[i + 1].ext.op.count, i / 2 + 1);
	}
	CHECK_EQ(mfu_batch_ext(cache, NULL, 0, sizeof(*ops)), 0);
	CHECK_EQ(mfu_destroy("sized"), 0);
	CHECK_EQ(mfu_batch_ext(cache, &ops->ext, NR, sizeof(*ops)), -EIDRM);
}

TEST(a_longer_request_for_a_member_runs_if_the_rest_is_zero)
{
	const unsigned long cmd = MFU_IOC_WHO + (sizeof(uint64_t) << _IOC_SIZESHIFT);
	struct later_who {
		struct mfu_ioc_who who;
		uint64_t added;
	} *later = before_hole(sizeof(*later));
	struct mfu *sender;

	CHECK_EQ(mfu_open_sender("sized", NULL, 0, &sender), 0);
	later->added = 1;
	CHECK_EQ(raw_call(sender, cmd, later), -E2BIG);
	later->added = 0;
	CHECK_EQ(raw_call(sender, cmd, later), 0);
	CHECK_EQ(later->who.role, MFU_JOIN_WRITER);
}

TEST(a_longer_config_creates_if_the_rest_is_zero)
{
	struct later_config *config = before_hole(sizeof(*config));
	struct mfu *cache = NULL;

	*config = (struct later_config){ { .config = MFU_CONFIG_INIT }, { 1, 0 } };
	CHECK_EQ(mfu_create_ext(NULL, &config->ext, sizeof(*config), &cache), -E2BIG);
	config->added[0] = 0;
	config->ext.config.policy = "best";
	CHECK_EQ(mfu_create_ext(NULL, &config->ext, sizeof(*config), &cache), -EINVAL);
	CHECK(strstr(config->ext.config.why, "best"));
	CHECK(!cache);
	config->ext.config.policy = "lru";
	config = read_only_copy(config, sizeof(*config));
	CHECK_EQ(mfu_create_ext(NULL, &config->ext, sizeof(*config), &cache), 0);
	CHECK(!strcmp(stats_of(cache).policy, "lru"));
}
