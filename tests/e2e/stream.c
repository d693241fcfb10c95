// SPDX-License-Identifier: GPL-2.0 OR MIT
/* How streams start, order their items, end and fail, and what they refuse. */
#include <signal.h>
#include <sys/resource.h>
#include <sys/uio.h>
#include <sys/wait.h>

#include "stream.h"

static struct mfu *sender, *receiver, *other;

static bool start_says(struct mfu *end, const char *words)
{
	char text[100];

	CHECK(mfu_describe_start(end, text, sizeof(text)) > 0);
	return !strcmp(text, words);
}

TEST(the_ends_may_start_in_any_order)
{
	static const char *const orders[] = { "ssrr", "srsr", "srrs", "rssr", "rsrs", "rrss" };

	for (int nr = 0; nr < 6; nr++) {
		struct mfu *senders[2], *receivers[2];
		int nr_senders = 0, nr_receivers = 0;

		for (const char *role = orders[nr]; *role; role++) {
			if (nr_senders)
				CHECK_EQ(send_number(senders[0], 0, 0), -ETIMEDOUT);
			if (*role == 's')
				senders[nr_senders++] = new_sender(2, 2, 8);
			else
				receivers[nr_receivers++] = new_receiver();
		}
		for (int at = 0; at < 2; at++) {
			CHECK_EQ(send_number(senders[at], 10 + at, 0), 0);
			CHECK_EQ(recv_number(receivers[0], 0), 10 + at);
			CHECK_EQ(recv_number(receivers[0], 0), -ETIMEDOUT);
			CHECK_EQ(mfu_finish(senders[at]), 0);
		}
		CHECK_EQ(recv_number(receivers[0], 0), -EPIPE);
		CHECK_EQ(recv_number(receivers[1], 0), 10);
		CHECK_EQ(recv_number(receivers[1], 0), 11);
		CHECK_EQ(recv_number(receivers[1], 0), -EPIPE);
	}
}

TEST(receivers_that_waited_miss_nothing)
{
	CHECK_EQ(mfu_open_receiver("another", NULL, 0, &other), 0);
	receiver = new_receiver();
	CHECK(start_says(receiver, "no sender has come"));
	sender = new_sender(0, 1, 8);
	CHECK_EQ(send_number(sender, 7, 0), 0);
	CHECK_EQ(mfu_finish(sender), 0);
	mfu_close(sender);
	CHECK_EQ(recv_number(receiver, 0), 7);
	CHECK_EQ(recv_number(receiver, 0), -EPIPE);
	CHECK_EQ(status_of(other).state, MFU_ABSENT);
}

TEST(a_receiver_that_leaves_before_the_start_does_not_count)
{
	mfu_close(new_receiver());
	sender = new_sender(2, 2, 8);
	mfu_close(new_receiver());
	receiver = new_receiver();
	CHECK(start_says(sender, "1 of 2 receivers and 1 of 2 senders have come"));
	other = new_sender(2, 2, 8);
	CHECK(start_says(sender, "1 of 2 receivers have come"));
	CHECK_EQ(mfu_start(sender, MS), -ETIMEDOUT);
	new_receiver();
	CHECK_EQ(mfu_start(sender, 0), 0);
}

TEST(an_end_too_many_is_refused)
{
	struct mfu *receivers[MFU_PLACES_MAX + 1];

	for (int nr = 0; nr <= MFU_PLACES_MAX; nr++)
		receivers[nr] = new_receiver();
	sender = new_sender(1, 2, 8);
	CHECK_EQ(mfu_start(receivers[MFU_PLACES_MAX - 1], 0), 0);
	CHECK_EQ(mfu_start(receivers[MFU_PLACES_MAX], 0), -EBUSY);
	CHECK_EQ(mfu_open_receiver(STREAM, NULL, 0, &other), -EBUSY);
	mfu_close(receivers[0]);
	new_receiver();

	/* A sender that has finished still counts. */
	CHECK_EQ(mfu_finish(new_sender(1, 2, 8)), 0);
	CHECK_EQ(mfu_open_sender(STREAM, NULL, 0, &other), -EBUSY);
	CHECK_EQ(send_number(sender, 1, 0), 0);
}

TEST(a_stream_is_no_cache_to_write_to)
{
	new_named(STREAM, 0600, -1);
	CHECK_EQ(mfu_open_sender(STREAM, NULL, 0, &sender), -EEXIST);
	CHECK_EQ(mfu_open_receiver(STREAM, NULL, 0, &receiver), -EEXIST);
	CHECK_EQ(mfu_status(open_named(STREAM, O_RDONLY), &(struct mfu_stream_status){}), -EINVAL);
	CHECK_EQ(mfu_destroy(STREAM), 0);

	sender = new_sender(0, 1, 8);
	CHECK_EQ(mfu_create(STREAM, NULL, &other), -EEXIST);
	CHECK_EQ(mfu_open(STREAM, O_RDWR, &other), -EROFS);
	CHECK_EQ(put(sender, "k", "v"), -ENOTTY);
	CHECK_EQ(mfu_clear(sender), -ENOTTY);
	other = open_named(STREAM, O_RDONLY);
	CHECK_EQ(status_of(other).state, MFU_RUNNING);
	CHECK_EQ(stats_of(other).stream, 1);
	CHECK_EQ(mfu_open_reader(other, &receiver), -EINVAL);
	CHECK_EQ(mfu_finish(other), -ENOTTY);
}

static void be_refused(void)
{
	CHECK_EQ(mfu_open_receiver(STREAM, NULL, 0, &other), -EACCES);
	CHECK_EQ(mfu_open_sender(STREAM, NULL, 0, &other), -EACCES);
}

static void only_receive(void)
{
	CHECK_EQ(mfu_open_sender(STREAM, NULL, 0, &other), -EACCES);
	CHECK_EQ(mfu_start(new_receiver(), 0), 0);
}

TEST(the_mode_says_who_may_join)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;

	config.senders = 2;
	sender = sender_with(&config);
	as_user(ALICE, be_refused);
	mfu_close(sender);
	config.mode = 0640;
	config.gid = STAFF;
	sender = sender_with(&config);
	as_user(ALICE, only_receive);
}

TEST(only_so_many_receivers_wait_for_a_stream)
{
	const struct rlimit files = { 5000, 5000 };

	needs_module("only root can raise the limit on descriptors");
	CHECK_EQ(setrlimit(RLIMIT_NOFILE, &files), 0);
	for (int i = 0; i < 4096; i++)
		CHECK_EQ(mfu_open_receiver(STREAM, NULL, 0, &receiver), 0);
	CHECK_EQ(mfu_open_receiver(STREAM, NULL, 0, &other), -ENOSPC);
	mfu_close(receiver);
	CHECK_EQ(mfu_open_receiver(STREAM, NULL, 0, &other), 0);
}

static void wait_as_alice(void *unused)
{
	become(ALICE);
	CHECK_EQ(recv_number(new_receiver(), MFU_FOREVER), -EACCES);
}

TEST(a_receiver_that_waited_joins_with_its_own_rights)
{
	int alice;

	needs_module("a process has one user at a time");
	alice = party_start_waiting(wait_as_alice, NULL);
	sender = new_sender(1, 1, 8);
	party_finish(alice);
	CHECK_EQ(status_of(sender).state, MFU_STARTING);
}

TEST(a_sender_that_is_closed_makes_the_stream_fail)
{
	receiver = new_receiver();
	sender = new_sender(1, 2, 8);
	other = new_sender(1, 2, 8);
	CHECK_EQ(send_number(other, 1, 0), 0);
	mfu_close(other);
	CHECK_EQ(send_number(sender, 2, 0), -ECONNRESET);
	CHECK_EQ(mfu_finish(sender), -ECONNRESET);
	CHECK_EQ(mfu_finish(sender), -EBADF);
	CHECK_EQ(recv_number(receiver, 0), 1);
	CHECK_EQ(recv_number(receiver, 0), -ECONNRESET);
	CHECK_EQ(recv_number(receiver, 0), -ECONNRESET);
}

TEST(a_sender_that_gives_up_its_start_makes_the_stream_fail)
{
	receiver = new_receiver();
	sender = new_sender(2, 2, 8);
	other = new_sender(2, 2, 8);
	CHECK_EQ(mfu_start(sender, MS), -ETIMEDOUT);
	CHECK_EQ(mfu_finish(sender), -ECONNRESET);
	CHECK_EQ(mfu_start(other, 0), -ECONNRESET);
	CHECK_EQ(recv_number(receiver, 0), -ECONNRESET);
}

static void send_and_stay(void *unused)
{
	sender = new_sender(1, 1, 1);
	for (int64_t number = 0;; number++)
		CHECK_EQ(send_number(sender, number, MFU_FOREVER), 0);
}

TEST(a_sender_that_is_killed_makes_the_stream_fail)
{
	int pid;

	needs_module("a thread cannot be killed alone");
	receiver = new_receiver();
	pid = party_start(send_and_stay, NULL);
	AWAIT(status_of(receiver).items == 1 && stats_of(receiver).puts_waited == 1);
	CHECK_EQ(kill(pid, SIGKILL), 0);
	CHECK_EQ(waitpid(pid, NULL, 0), pid);
	CHECK_EQ(recv_number(receiver, 0), 0);
	CHECK_EQ(recv_number(receiver, 0), -ECONNRESET);
}

TEST(each_run_has_its_own_items)
{
	struct mfu *receivers[3];

	for (int run = 0; run < 3; run++) {
		receivers[run] = new_receiver();
		CHECK_EQ(recv_number(receivers[run], 0), -ETIMEDOUT);
		sender = new_sender(1, 1, 8);
		CHECK_EQ(send_number(sender, run, 0), 0);
		CHECK_EQ(run == 1 ? mfu_abort(sender) : mfu_finish(sender), 0);
		CHECK_EQ(mfu_open(STREAM, O_RDONLY, &other), -ENOENT);
	}
	/* Closing a sender of an earlier run must not free the name again. */
	new_sender(1, 1, 8);
	mfu_close(sender);
	CHECK_EQ(status_of(open_named(STREAM, O_RDONLY)).state, MFU_STARTING);
	for (int run = 0; run < 3; run++) {
		CHECK_EQ(recv_number(receivers[run], 0), run);
		CHECK_EQ(recv_number(receivers[run], 0), run == 1 ? -ECONNRESET : -EPIPE);
	}
}

TEST(a_late_receiver_gets_the_items_from_then_on)
{
	struct mfu_op_ext mark = { .op.code = MFU_SEND, .tag = MFU_ITEM_MARK };
	const struct iovec parts[] = { { "ab", 2 }, { "", 0 }, { "c", 1 } };
	struct mfu_received item;

	/* With no receiver, nothing is kept, and so nothing waits. */
	sender = new_sender(0, 1, 3);
	for (int number = 0; number < 5; number++)
		CHECK_EQ(send_number(sender, number, 0), 0);
	receiver = new_receiver();
	CHECK_EQ(mfu_run_ext(sender, &mark, sizeof(mark)), 0);
	CHECK_EQ(mfu_sendv(sender, parts, 3, 0), 0);
	other = new_receiver();
	CHECK_EQ(mfu_send(sender, NULL, 0, 0), 0);
	CHECK_EQ(send_number(sender, 7, MS), -ETIMEDOUT);
	CHECK_EQ(status_of(sender).items, 7);

	CHECK_EQ(mfu_recv(receiver, 0, &item), 0);
	CHECK_EQ(item.position, 5);
	CHECK_EQ(item.value.len, 3);
	CHECK(!memcmp(item.value.data, "abc", 3));
	CHECK_EQ(mfu_recv(other, 0, &item), 0);
	CHECK_EQ(item.position, 6);
	CHECK_EQ(item.value.len, 0);
}

TEST(a_send_fails_while_every_receiver_has_gone)
{
	receiver = new_receiver();
	sender = new_sender(1, 1, 8);
	CHECK_EQ(send_number(sender, 1, 0), 0);
	mfu_close(receiver);
	CHECK_EQ(send_number(sender, 2, 0), -EPIPE);
	receiver = new_receiver();
	CHECK_EQ(send_number(sender, 3, 0), 0);
	CHECK_EQ(recv_number(receiver, 0), 3);
}

TEST(a_receive_that_fails_leaves_the_item_next)
{
	struct mfu_op_ext recv = { .op = op_on(MFU_RECV, NULL, NULL) };

	receiver = new_receiver();
	sender = new_sender(1, 1, 1);
	CHECK_EQ(send_number(sender, 1, 0), 0);
	recv.op.buf_len = 7;
	CHECK_EQ(mfu_run_ext(receiver, &recv, sizeof(recv)), -ERANGE);
	CHECK_EQ(recv.op.value_len, 8);
	recv.op.buf = NULL;
	recv.op.buf_len = 8;
	CHECK_EQ(mfu_run_ext(receiver, &recv, sizeof(recv)), -EFAULT);
	CHECK_EQ(send_number(sender, 2, 0), -ETIMEDOUT);
	CHECK_EQ(recv_number(receiver, 0), 1);
	CHECK_EQ(mfu_send(sender, NULL, 8, 0), -EFAULT);
	CHECK_EQ(recv_number(receiver, 0), -ETIMEDOUT);
}

static void close_both(void *unused)
{
	mfu_close(sender);
	mfu_close(receiver);
}

static void stay(void *unused)
{
	pause();
}

TEST(a_forked_child_neither_ends_an_end_nor_keeps_it)
{
	int pid;

	needs_module("a child has no share in the caches of a process");
	receiver = new_receiver();
	sender = new_sender(1, 1, 8);
	finish(spawn(close_both, NULL));
	CHECK_EQ(send_number(sender, 1, 0), 0);
	CHECK_EQ(recv_number(receiver, 0), 1);

	pid = spawn(stay, NULL);
	mfu_close(receiver);
	CHECK_EQ(send_number(sender, 2, 0), -EPIPE);
	receiver = new_receiver();
	mfu_close(sender);
	CHECK_EQ(recv_number(receiver, 0), -ECONNRESET);
	CHECK_EQ(kill(pid, SIGKILL), 0);
	CHECK_EQ(waitpid(pid, NULL, 0), pid);
}

TEST(a_destroyed_stream_is_never_taken_for_ended)
{
	receiver = new_receiver();
	sender = new_sender(1, 1, 8);
	CHECK_EQ(send_number(sender, 1, 0), 0);
	CHECK_EQ(mfu_destroy(STREAM), 0);
	other = new_sender(1, 1, 8);
	CHECK_EQ(send_number(sender, 2, 0), -EIDRM);
	CHECK_EQ(mfu_finish(sender), -EIDRM);
	CHECK_EQ(recv_number(receiver, 0), -EIDRM);
	new_receiver();
	CHECK_EQ(mfu_start(other, 0), 0);
}

/* Check that a sender's valid request is refused once it has this value in this field. */
#define REFUSED(field, value)							\
	do {									\
		struct mfu_ioc_stream request = valid;				\
										\
		request.field = value;						\
		CHECK_EQ(raw_call(device, MFU_IOC_STREAM, &request), -EINVAL);	\
	} while (0)

TEST(bad_settings_are_refused)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;
	struct mfu *device = open_named(NULL, O_RDWR);
	struct mfu_ioc_stream valid = {
		.name = STREAM, .role = MFU_JOIN_WRITER, .senders = 1, .limits = { 1, 1 },
		.max_value = 1, .mode = 0600, .gid = MFU_ID_SELF,
	};

	REFUSED(name[0], 0);
	REFUSED(name[1], '/');
	REFUSED(role, 0);
	REFUSED(role, MFU_JOIN_READER | MFU_JOIN_WRITER);
	REFUSED(flags, 1U << 31);
	REFUSED(reserved, 1);
	REFUSED(receivers, MFU_ENDS_MAX + 1);
	REFUSED(senders, 0);
	REFUSED(senders, MFU_ENDS_MAX + 1);
	REFUSED(limits.capacity, 0);
	REFUSED(limits.max_bytes, 0);
	REFUSED(max_value, 0);
	REFUSED(max_value, MFU_ITEM_LIMIT + 1);
	REFUSED(mode, 0700);
	CHECK_EQ(raw_call(open_named(NULL, O_RDONLY), MFU_IOC_STREAM, &valid), -EBADF);
	config.senders = (1ULL << 32) + 1;
	CHECK_EQ(mfu_open_sender(STREAM, &config, sizeof(config), &sender), -EINVAL);
	CHECK(strstr(config.why, "1024 senders"));
	CHECK(raw_call(device, MFU_IOC_STREAM, &valid) >= 0);
}

#define RUN(end, ...) \
	raw_call(end, MFU_IOC_RUN, &(struct mfu_ioc_op_ext){ .op = { __VA_ARGS__ } })

TEST(bad_operations_are_refused)
{
	receiver = new_receiver();
	CHECK_EQ(RUN(receiver, .code = MFU_NR_RECV), -ENOTCONN);
	CHECK_EQ(mfu_stats(receiver, &(struct mfu_stats){}), -ENOTCONN);
	sender = new_sender(1, 1, 8);
	CHECK_EQ(RUN(receiver, .code = MFU_NR_SEND), -EBADF);
	CHECK_EQ(RUN(sender, .code = MFU_NR_RECV), -EBADF);
	CHECK_EQ(RUN(sender, .code = MFU_NR_PUT), -ENOTTY);
	CHECK_EQ(RUN(open_named(NULL, O_RDWR), .code = MFU_NR_SEND), -ENOTTY);
	CHECK_EQ(RUN(sender, .code = MFU_NR_SEND, .key_len = 1), -EINVAL);
	CHECK_EQ(RUN(sender, .code = MFU_NR_SEND, .ttl_ns = 1), -EINVAL);
	CHECK_EQ(RUN(sender, .code = MFU_NR_SEND, .version = 1), -EINVAL);
	CHECK_EQ(RUN(sender, .code = MFU_NR_SEND, .count = 1), -EINVAL);
	CHECK_EQ(RUN(sender, .code = MFU_NR_SEND, .rank = 1), -EINVAL);
	CHECK_EQ(RUN(sender, .code = MFU_NR_SEND, .flags = MFU_OP_IF_ABSENT), -EINVAL);
	CHECK_EQ(RUN(sender, .code = MFU_NR_SEND, .flags = MFU_OP_POLL), -EINVAL);
	CHECK_EQ(RUN(sender, .code = MFU_NR_START, .flags = MFU_OP_VECTOR), -EINVAL);
	CHECK_EQ(RUN(receiver, .code = MFU_NR_RECV, .flags = MFU_OP_LEASE), -EINVAL);
	CHECK_EQ(RUN(receiver, .code = MFU_NR_RECV, .flags = 1 << 15), -EINVAL);
	CHECK_EQ(raw_call(sender, MFU_IOC_LEAVE, &(struct mfu_ioc_leave){ 1ULL << 63 }), -EINVAL);
	CHECK_EQ(RUN(receiver, .code = MFU_NR_RECV), -EAGAIN);
}
