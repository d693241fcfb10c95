// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Calls that wait behind a descriptor, for poll() and epoll. */
#include <poll.h>
#include <sys/epoll.h>

#include "staging.h"

static struct mfu *cache;

static struct mfu_op_ext start(struct mfu *handle, enum mfu_code code, uint32_t flags,
			       const char *key, const char *value)
{
	struct mfu_op_ext op = { .op = op_on(code, key, value) };

	op.op.flags = flags | MFU_POLL;
	CHECK_EQ(mfu_run_ext(handle, &op, sizeof(op)), -EINPROGRESS);
	return op;
}

static bool readable(const struct mfu_op_ext *op, int timeout_ms)
{
	return poll(&(struct pollfd){ .fd = op->lease, .events = POLLIN }, 1, timeout_ms) > 0;
}

static int resume(struct mfu *handle, struct mfu_op_ext *op)
{
	return mfu_resume(handle, op, sizeof(*op));
}

TEST(a_put_wakes_only_those_who_wait_for_its_key)
{
	const int epoll = epoll_create1(0);
	struct epoll_event events[4];
	struct mfu_op_ext gets[3];

	cache = new_cache("mfu", 0, MIB, 1);
	gets[0] = start(cache, MFU_GET, MFU_WAIT, "a", NULL);
	gets[1] = start(cache, MFU_GET, MFU_WAIT, "b", NULL);
	gets[2] = start(new_cache("mfu", 0, MIB, 1), MFU_GET, MFU_WAIT, "a", NULL);
	for (int nr = 0; nr < 3; nr++) {
		struct epoll_event event = { EPOLLIN, { .fd = nr } };

		CHECK_EQ(epoll_ctl(epoll, EPOLL_CTL_ADD, gets[nr].lease, &event), 0);
	}
	CHECK_EQ(resume(cache, gets), -EINPROGRESS);
	CHECK_EQ(epoll_wait(epoll, events, 4, 0), 0);

	/* The cache keeps nothing, so the value comes from the wait. */
	CHECK_EQ(put(cache, "a", "value"), -ENOSPC);
	CHECK_EQ(epoll_wait(epoll, events, 4, 0), 1);
	CHECK_EQ(events->data.fd, 0);
	gets->op.buf_len = 4;
	CHECK_EQ(resume(cache, gets), -ERANGE);
	CHECK(readable(gets, 0));
	gets->op.buf_len = gets->op.value_len;
	CHECK_EQ(resume(cache, gets), 0);
	CHECK(!memcmp(gets->op.buf, "value", 5));
	CHECK_EQ(resume(cache, gets), -EALREADY);
	CHECK_EQ(resume(cache, &gets[2]), -EINVAL);

	CHECK_EQ(close(gets[0].lease), 0);
	CHECK_EQ(close(gets[1].lease), 0);
	AWAIT(stats_of(cache).misses == 1);
	CHECK_EQ(stats_of(cache).hits, 1);
	CHECK_EQ(resume(cache, gets), -EBADF);
}

TEST(a_polled_get_becomes_the_lease)
{
	struct mfu_op_ext first = { .op = op_on(MFU_GET, "k", NULL) };
	struct mfu_op_ext second, third;

	cache = new_cache("mfu", 10, MIB, 1);
	first.op.flags = MFU_LEASE | MFU_POLL;
	CHECK_EQ(mfu_run_ext(cache, &first, sizeof(first)), -ENOENT);
	second = start(cache, MFU_GET, MFU_LEASE, "k", NULL);
	third = start(cache, MFU_GET, MFU_LEASE, "k", NULL);
	CHECK(!readable(&first, 0));
	CHECK(!readable(&second, 0));
	CHECK_EQ(mfu_put_leased(cache, second.lease, "k", 1, "v", 1, 0), -ESTALE);

	CHECK_EQ(close(first.lease), 0);
	CHECK(readable(&second, -1));
	CHECK(readable(&third, -1));
	CHECK_EQ(resume(cache, &second), -ENOENT);
	CHECK_EQ(resume(cache, &third), -EINPROGRESS);
	CHECK(!readable(&second, 0));
	CHECK(!readable(&third, 0));
	CHECK_EQ(mfu_put_leased(cache, second.lease, "k", 1, "v", 1, 0), 0);
	CHECK(readable(&third, 0));
	CHECK_EQ(resume(cache, &third), 0);
	CHECK_EQ(stats_of(cache).misses, 2);

	CHECK_EQ(mfu_run_ext(cache, &first, sizeof(first)), 0);
	CHECK_EQ(first.lease, -1);
}

TEST(polled_puts_keep_their_place_in_line)
{
	struct mfu_op_ext puts[3], get;
	struct mfu *reader, *writer;
	char value[] = "1";

	cache = new_stage(1, 1, MIB);
	reader = new_reader(cache);
	writer = new_writer(cache);
	CHECK_EQ(put(writer, "a", "0"), 0);
	puts[0] = start(writer, MFU_PUT, MFU_WAIT, "given up", "");
	puts[1] = start(writer, MFU_PUT, MFU_WAIT, "b", value);
	puts[2] = start(writer, MFU_PUT, MFU_WAIT, "c", "");
	*value = 'x';
	CHECK(gets_value(reader, "a", "0"));
	CHECK(readable(&puts[0], 0));
	CHECK(!readable(&puts[1], 0));
	CHECK_EQ(close(puts[0].lease), 0);
	CHECK(readable(&puts[1], -1));
	get = start(reader, MFU_GET, MFU_WAIT, "b", NULL);
	CHECK_EQ(resume(writer, &puts[2]), -EINPROGRESS);
	CHECK_EQ(resume(reader, &puts[1]), -EBADF);
	CHECK_EQ(resume(writer, &puts[1]), MFU_INSERTED);
	CHECK(readable(&get, 0));
	CHECK(!readable(&puts[2], 0));
	CHECK_EQ(resume(reader, &get), 0);
	CHECK_EQ(*(char *)get.op.buf, '1');
	CHECK_EQ(get.op.version, puts[1].op.version);
	CHECK(readable(&puts[2], 0));

	get = start(reader, MFU_GET, MFU_WAIT, "never", NULL);
	mfu_close(writer);
	CHECK(readable(&get, 0));
	CHECK_EQ(resume(reader, &get), -EPIPE);
	mfu_close(reader);
	CHECK_EQ(resume(cache, &puts[2]), -EPIPE);
}

TEST(a_destroy_ends_a_polled_wait)
{
	struct mfu_op_ext get;

	cache = new_named("polled", 0600, (gid_t)-1);
	get = start(cache, MFU_GET, MFU_WAIT, "k", NULL);
	CHECK_EQ(mfu_destroy("polled"), 0);
	CHECK(readable(&get, 0));
	CHECK_EQ(resume(cache, &get), -EIDRM);
}

TEST(only_a_call_that_may_sleep_can_be_polled)
{
	struct mfu_op_ext op = { .op = op_on(MFU_GET, "k", NULL) };

	cache = new_cache("mfu", 10, MIB, 1);
	op.op.flags = MFU_POLL;
	CHECK_EQ(mfu_run_ext(cache, &op, sizeof(op)), -EINVAL);
	op.op.flags = MFU_WAIT;
	CHECK_EQ(resume(cache, &op), -EINVAL);
	op.op = op_on(MFU_PUT, "k", "v");
	op.op.flags = MFU_LEASE | MFU_POLL;
	CHECK_EQ(mfu_run_ext(cache, &op, sizeof(op)), -EINVAL);
}
