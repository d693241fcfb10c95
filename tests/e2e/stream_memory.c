// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Large items, the memory of a stream, and sends that find no memory. */
#include "cgroup.h"
#include "reload.h"
#include "stream.h"

#define LARGE	(2 * MIB)
#define LIMIT	(16 * MIB)

static struct mfu *sender, *receiver;
static char bytes[65 * MIB];

static int send_bytes(size_t len, uint64_t timeout_ns)
{
	int err;

	bytes[len - 1] = 'z';
	err = mfu_send(sender, bytes, len, timeout_ns);
	bytes[len - 1] = 0;
	return err;
}

static void receive_bytes(size_t len)
{
	struct mfu_received item;

	CHECK_EQ(mfu_recv(receiver, 0, &item), 0);
	CHECK_EQ(item.value.len, len);
	CHECK_EQ(((const char *)item.value.data)[len - 2], 0);
	CHECK_EQ(((const char *)item.value.data)[len - 1], 'z');
	mfu_value_free(&item.value);
}

TEST(an_item_above_the_default_window_passes_alone)
{
	receiver = new_receiver();
	sender = sender_with(NULL);
	CHECK_EQ(send_bytes(LARGE - 1, 0), 0);
	CHECK_EQ(send_bytes(LARGE, 0), 0);
	receive_bytes(LARGE - 1);
	CHECK_EQ(send_bytes(sizeof(bytes), 0), -ETIMEDOUT);
	receive_bytes(LARGE);
	CHECK_EQ(send_bytes(sizeof(bytes), 0), 0);
	CHECK_EQ(send_bytes(2, 0), -ETIMEDOUT);
	receive_bytes(sizeof(bytes));
	CHECK_EQ(stats_of(sender).bytes, 0);
	CHECK_EQ(send_bytes(2, 0), 0);
}

TEST(max_bytes_is_also_the_longest_item)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;

	config.max_bytes = 1000;
	receiver = new_receiver();
	sender = sender_with(&config);
	CHECK_EQ(send_bytes(1001, 0), -EMSGSIZE);
	CHECK_EQ(send_bytes(1000, 0), 0);
	CHECK_EQ(send_bytes(2, 0), -ETIMEDOUT);
	receive_bytes(1000);
}

TEST(the_memory_goes_with_the_last_end)
{
	const long before = memory_in_use();

	for (int finished = 0; finished < 2; finished++) {
		receiver = new_receiver();
		sender = sender_with(NULL);
		for (size_t len = LARGE; len >= 2; len /= 4)
			CHECK_EQ(send_bytes(len, 0), 0);
		if (finished)
			CHECK_EQ(mfu_finish(sender), 0);
		mfu_close(sender);
		CHECK(memory_in_use() > before);
		receive_bytes(LARGE);
		mfu_close(receiver);
		AWAIT(memory_in_use() <= before);
	}
}

static void fill_then_wait(void *cgroup)
{
	int err;

	if (cgroup)
		enter_cgroup(cgroup);
	do {
		err = send_bytes(LARGE, 0);
	} while (!err);
	CHECK_EQ(err, -ETIMEDOUT);
	/* These take twice the memory that there is. */
	for (int nr = 0; nr < 2 * LIMIT / LARGE; nr++)
		CHECK_EQ(send_bytes(LARGE, MFU_FOREVER), 0);
	CHECK_EQ(send_bytes(2, MFU_FOREVER), 0);
	/* An item that a receiver keeps is charged to the cgroup, but is not within max_memory. */
	err = 0;
	for (int nr = 0; !err && nr < LIMIT / LARGE; nr++)
		err = send_bytes(cgroup ? LARGE : 2 * LIMIT, MFU_FOREVER);
	CHECK_EQ(err, -ENOMEM);
	CHECK_EQ(mfu_finish(sender), 0);
}

/*
 * The receiver starts only when the sender has filled the memory. It frees the items up to a short
 * one. Then it keeps them, so that it waits for the sender and can free nothing. Returns how
 * many items it kept.
 */
static int check_slow_receiver(char *cgroup)
{
	struct mfu_received item;
	char path[64];
	size_t len;
	int kept = 0;
	int pid;

	receiver = new_receiver();
	sender = sender_with(NULL);
	pid = party_start(fill_then_wait, cgroup);
	snprintf(path, sizeof(path), "/proc/%d/status", pid);
	AWAIT(status_of(receiver).items >= 4 && is_sleeping(path));
	CHECK_IN(status_of(receiver).items, 4, LIMIT / LARGE);
	do {
		CHECK_EQ(mfu_recv(receiver, MFU_FOREVER, &item), 0);
		len = item.value.len;
		mfu_value_free(&item.value);
	} while (len == LARGE);
	while (!mfu_recv(receiver, MFU_FOREVER, &item))
		kept++;
	party_finish(pid);
	CHECK_EQ(recv_number(receiver, 0), -EPIPE);
	return kept;
}

TEST(a_send_in_a_full_cgroup_waits_while_receivers_can_free_memory)
{
	needs_module("a process charges no cgroup for its caches");
	make_cgroup("sender", "memory.max", LIMIT);
	CHECK_IN(check_slow_receiver("sender"), 4, LIMIT / LARGE);
	CHECK_EQ(oom_kills("sender"), 0);
}

static void check_without_cgroup(void *unused)
{
	CHECK_EQ(check_slow_receiver(NULL), 0);
}

TEST(a_send_at_max_memory_waits_while_receivers_can_free_memory)
{
	needs_module("a process has no max_memory");
	reload("max_memory=16M");
	finish(spawn(check_without_cgroup, NULL));
	reload("");
}
