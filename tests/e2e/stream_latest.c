// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Receivers that want only a stream's newest item. */
#include "stream.h"

static struct mfu *sender, *latest;

TEST(it_gets_the_last_item_and_then_the_end_or_the_failure)
{
	struct mfu_op_ext mark = { .op.code = MFU_SEND, .tag = MFU_ITEM_MARK };
	struct mfu_received item;

	for (int finished = 0; finished < 2; finished++) {
		latest = new_latest();
		sender = new_sender(1, 1, 1);
		for (int number = 0; number < 100; number++)
			CHECK_EQ(send_number(sender, number, 0), 0);
		CHECK_EQ(recv_number(latest, 0), 99);
		CHECK_EQ(recv_number(latest, 0), -ETIMEDOUT);
		CHECK_EQ(send_number(sender, 100, 0), 0);
		/* The mark evicts the item. */
		CHECK_EQ(mfu_run_ext(sender, &mark, sizeof(mark)), 0);
		CHECK_EQ(stats_of(sender).puts_waited, 0);
		CHECK_EQ(finished ? mfu_finish(sender) : mfu_abort(sender), 0);
		mfu_close(sender);
		CHECK_EQ(mfu_recv(latest, 0, &item), 0);
		CHECK_EQ(item.position, 100);
		CHECK_EQ(*(const int64_t *)item.value.data, 100);
		CHECK_EQ(recv_number(latest, 0), finished ? -EPIPE : -ECONNRESET);
	}
}

TEST(it_is_ahead_of_a_slow_receiver_and_takes_nothing_from_it)
{
	struct mfu *slow = new_receiver();
	struct mfu *late;

	latest = new_latest();
	sender = new_sender(2, 1, 8);
	CHECK_EQ(send_number(sender, 0, 0), 0);
	CHECK_EQ(send_number(sender, 1, 0), 0);
	late = new_latest();
	CHECK_EQ(recv_number(late, 0), -ETIMEDOUT);
	CHECK_EQ(recv_number(latest, 0), 1);
	CHECK_EQ(recv_number(slow, 0), 0);
	CHECK_EQ(send_number(sender, 2, 0), 0);
	mfu_close(latest);
	CHECK_EQ(recv_number(late, 0), 2);
	CHECK_EQ(recv_number(slow, 0), 1);
}

static void await_item(void *unused)
{
	CHECK_EQ(recv_number(latest, MFU_FOREVER), 7);
}

static void await_end(void *unused)
{
	CHECK_EQ(recv_number(latest, MFU_FOREVER), -EPIPE);
}

TEST(an_item_and_the_end_wake_it)
{
	int party;

	latest = new_latest();
	sender = new_sender(1, 1, 1);
	party = party_start_waiting(await_item, NULL);
	CHECK_EQ(send_number(sender, 7, 0), 0);
	party_finish(party);
	party = party_start_waiting(await_end, NULL);
	CHECK_EQ(mfu_finish(sender), 0);
	party_finish(party);
}

TEST(a_failed_copy_leaves_the_item_for_it)
{
	struct mfu_op_ext recv = { .op = op_on(MFU_RECV, NULL, NULL) };

	latest = new_latest();
	sender = new_sender(1, 1, 1);
	CHECK_EQ(send_number(sender, 7, 0), 0);
	recv.op.buf_len = 7;
	CHECK_EQ(mfu_run_ext(latest, &recv, sizeof(recv)), -ERANGE);
	recv.op.buf = NULL;
	recv.op.buf_len = 8;
	CHECK_EQ(mfu_run_ext(latest, &recv, sizeof(recv)), -EFAULT);
	CHECK_EQ(recv_number(latest, 0), 7);
}

static void check_memory(long len)
{
	static char bytes[2 * MIB];
	const long before = memory_in_use();
	/* The module keeps the memory of the last entry that it freed, for the next send. */
	const long spare = on_module() ? len : 0;
	struct mfu_received item;

	latest = new_latest();
	sender = sender_with(NULL);
	for (char fill = 1; fill <= 8; fill++) {
		bytes[len - 1] = fill;
		CHECK_EQ(mfu_send(sender, bytes, len, 0), 0);
		CHECK_EQ(stats_of(sender).entries, 1);
	}
	AWAIT(memory_in_use() - before < len + spare + len / 2);
	CHECK_EQ(mfu_recv(latest, 0, &item), 0);
	CHECK_EQ(item.value.len, len);
	CHECK_EQ(((const char *)item.value.data)[len - 1], 8);
	mfu_value_free(&item.value);
	mfu_close(latest);
	AWAIT(memory_in_use() - before < spare + len / 2);
	mfu_close(sender);
	AWAIT(memory_in_use() <= before);
}

TEST(the_stream_holds_little_more_than_its_newest_item)
{
	check_memory(MIB / 2);
	check_memory(2 * MIB);
}
