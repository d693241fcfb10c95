// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Groups: receivers that share a stream's items. */
#include <signal.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "stream.h"

#define POOL	"pool"
#define MEMBERS	3

static struct mfu *sender, *members[MEMBERS];

/* Each member's polled receive, and an epoll descriptor that watches them all. */
static struct mfu_op_ext calls[MEMBERS];
static int watcher;

static void set_up(uint64_t capacity)
{
	for (int nr = 0; nr < MEMBERS; nr++)
		members[nr] = new_member(POOL);
	sender = new_sender(MEMBERS, 1, capacity);
	watcher = epoll_create1(0);
}

static void send_numbers(int64_t first, int64_t end)
{
	for (int64_t number = first; number < end; number++)
		CHECK_EQ(send_number(sender, number, 0), 0);
}

/* The next item must have this position, and this many members must have had it. */
static void check_next(struct mfu *member, uint64_t position, uint32_t redelivered)
{
	struct mfu_received item;

	CHECK_EQ(mfu_recv(member, 0, &item), 0);
	CHECK_EQ(item.position, position);
	CHECK_EQ(*(const int64_t *)item.value.data, position);
	CHECK_EQ(item.redelivered, redelivered);
	mfu_value_free(&item.value);
}

static void start_waiting(int nr)
{
	struct epoll_event event = { .events = EPOLLIN, .data.u32 = nr };

	calls[nr] = (struct mfu_op_ext){ .op = op_on(MFU_RECV, NULL, NULL) };
	calls[nr].op.flags = MFU_WAIT | MFU_POLL;
	CHECK_EQ(mfu_run_ext(members[nr], &calls[nr], sizeof(*calls)), -EINPROGRESS);
	CHECK_EQ(epoll_ctl(watcher, EPOLL_CTL_ADD, calls[nr].lease, &event), 0);
}

/* A bit for each member that was woken. Unlike poll(), epoll looks at no other descriptor. */
static int woken(void)
{
	struct epoll_event events[MEMBERS];
	const int nr = epoll_wait(watcher, events, MEMBERS, 0);
	int mask = 0;

	CHECK_IN(nr, 0, MEMBERS);
	for (int at = 0; at < nr; at++)
		mask |= 1 << events[at].data.u32;
	return mask;
}

/* Returns the item's position, or -errno. */
static int64_t resume(int nr)
{
	const int err = mfu_resume(members[nr], &calls[nr], sizeof(*calls));

	if (err != -EINPROGRESS)
		CHECK_EQ(close(calls[nr].lease), 0);
	if (err)
		return err;
	return (int64_t)calls[nr].op.count;
}

TEST(each_group_gets_each_item_once)
{
	struct mfu *plain = new_receiver();
	struct mfu *other = new_member("other");

	set_up(8);
	send_numbers(0, 6);
	CHECK_EQ(mfu_finish(sender), 0);
	for (int number = 0; number < 6; number++) {
		check_next(members[number % MEMBERS], number, 0);
		check_next(other, number, 0);
		check_next(plain, number, 0);
	}
	CHECK_EQ(recv_number(other, 0), -EPIPE);
	CHECK_EQ(recv_number(plain, 0), -EPIPE);
}

TEST(each_member_counts_towards_the_start)
{
	sender = new_sender(2, 1, 8);
	new_member(POOL);
	CHECK_EQ(mfu_start(sender, 0), -ETIMEDOUT);
	new_member(POOL);
	CHECK_EQ(mfu_start(sender, 0), 0);
}

TEST(an_item_wakes_only_the_member_that_has_waited_longest)
{
	static const int order[MEMBERS] = { 1, 2, 0 };

	set_up(8);
	for (int at = 0; at < MEMBERS; at++)
		start_waiting(order[at]);
	for (int number = 0; number < 2 * MEMBERS; number++) {
		const int nr = order[number % MEMBERS];

		CHECK_EQ(woken(), 0);
		CHECK_EQ(send_number(sender, number, 0), 0);
		CHECK_EQ(woken(), 1 << nr);
		CHECK_EQ(resume(nr), number);
		start_waiting(nr);
	}
}

TEST(no_item_waits_for_a_busy_member)
{
	set_up(3);
	send_numbers(0, 2);
	check_next(members[0], 0, 0);
	check_next(members[1], 1, 0);
	for (int number = 2; number < 10; number++) {
		start_waiting(2);
		CHECK_EQ(send_number(sender, number, 0), 0);
		CHECK_EQ(woken(), 1 << 2);
		CHECK_EQ(resume(2), number);
	}
}

TEST(a_member_whose_item_another_took_is_woken_for_the_next)
{
	set_up(8);
	start_waiting(0);
	send_numbers(0, 1);
	check_next(members[1], 0, 0);
	if (woken())
		CHECK_EQ(resume(0), -EINPROGRESS);
	CHECK_EQ(woken(), 0);
	send_numbers(1, 2);
	CHECK_EQ(woken(), 1 << 0);
	CHECK_EQ(resume(0), 1);
}

TEST(a_woken_member_that_gives_up_passes_the_item_on)
{
	set_up(8);
	for (int nr = 0; nr < MEMBERS; nr++)
		start_waiting(nr);
	send_numbers(0, 1);
	CHECK_EQ(woken(), 1 << 0);
	CHECK_EQ(close(calls[0].lease), 0);
	AWAIT(woken());
	CHECK_EQ(woken(), 1 << 1);
	CHECK_EQ(mfu_abort(members[1]), 0);
	CHECK_EQ(resume(1), -EBADF);
	CHECK_EQ(woken(), 1 << 2);
	CHECK_EQ(resume(2), 0);
	CHECK_EQ(calls[2].op.rank, 0);
}

TEST(a_member_that_has_stopped_waiting_is_not_woken)
{
	set_up(8);
	CHECK_EQ(recv_number(members[0], MS), -ETIMEDOUT);
	start_waiting(1);
	start_waiting(2);
	CHECK_EQ(mfu_finish(members[1]), 0);
	CHECK_EQ(epoll_ctl(watcher, EPOLL_CTL_DEL, calls[1].lease, NULL), 0);
	CHECK_EQ(woken(), 0);
	send_numbers(0, 1);
	CHECK_EQ(woken(), 1 << 2);
}

TEST(an_item_in_hand_keeps_its_room)
{
	set_up(1);
	send_numbers(0, 1);
	check_next(members[0], 0, 0);
	CHECK_EQ(send_number(sender, 1, 0), -ETIMEDOUT);
	CHECK_EQ(recv_number(members[0], 0), -ETIMEDOUT);
	send_numbers(1, 2);
	check_next(members[1], 1, 0);
	CHECK_EQ(mfu_finish(members[1]), 0);
	send_numbers(2, 3);
	check_next(members[2], 2, 0);
}

TEST(an_unfinished_item_is_the_next_for_another_member)
{
	set_up(8);
	send_numbers(0, 2);
	check_next(members[0], 0, 0);
	mfu_close(members[0]);
	check_next(members[1], 0, 1);
	CHECK_EQ(mfu_abort(members[1]), 0);
	check_next(new_member(POOL), 0, 2);
	check_next(members[2], 1, 0);
}

TEST(the_end_waits_until_no_item_is_in_hand)
{
	for (int finished = 0; finished < 2; finished++) {
		const int outcome = finished ? -EPIPE : -ECONNRESET;

		set_up(8);
		send_numbers(0, 1);
		check_next(members[0], 0, 0);
		start_waiting(1);
		CHECK_EQ(finished ? mfu_finish(sender) : mfu_abort(sender), 0);
		CHECK_EQ(woken(), 0);
		CHECK_EQ(mfu_abort(members[0]), 0);
		CHECK_EQ(woken(), 1 << 1);
		CHECK_EQ(resume(1), 0);
		start_waiting(2);
		CHECK_EQ(recv_number(members[1], 0), outcome);
		CHECK_EQ(woken(), 1 << 2);
		CHECK_EQ(resume(2), outcome);
	}
}

static void take_and_stay(void *unused)
{
	CHECK_EQ(recv_number(new_member(POOL), MFU_FOREVER), 0);
	CHECK_EQ(raise(SIGSTOP), 0);
}

TEST(the_item_of_a_killed_member_goes_to_another)
{
	int pid, status;

	needs_module("a thread cannot be killed alone");
	members[0] = new_member(POOL);
	pid = party_start(take_and_stay, NULL);
	sender = new_sender(2, 1, 8);
	CHECK_EQ(send_number(sender, 0, MFU_FOREVER), 0);
	CHECK_EQ(mfu_finish(sender), 0);
	CHECK_EQ(waitpid(pid, &status, WUNTRACED), pid);
	CHECK(WIFSTOPPED(status));
	CHECK_EQ(recv_number(members[0], 0), -ETIMEDOUT);
	CHECK_EQ(kill(pid, SIGKILL), 0);
	CHECK_EQ(waitpid(pid, NULL, 0), pid);
	check_next(members[0], 0, 1);
	CHECK_EQ(recv_number(members[0], 0), -EPIPE);
}

static void fail_to_copy(struct mfu *member)
{
	struct mfu_op_ext recv = { .op = op_on(MFU_RECV, NULL, NULL) };

	recv.op.buf_len = 7;
	CHECK_EQ(mfu_run_ext(member, &recv, sizeof(recv)), -ERANGE);
	recv.op.buf = NULL;
	recv.op.buf_len = 8;
	CHECK_EQ(mfu_run_ext(member, &recv, sizeof(recv)), -EFAULT);
}

TEST(a_failed_copy_loses_nothing)
{
	set_up(8);
	send_numbers(0, 3);
	fail_to_copy(members[0]);
	check_next(members[0], 0, 0);
	fail_to_copy(members[0]);
	/* A member cannot finish an item that it never had. */
	CHECK_EQ(mfu_finish(members[0]), 0);
	check_next(members[1], 1, 0);
	check_next(members[1], 2, 0);
}

TEST(a_group_is_owed_nothing_once_its_last_member_has_gone)
{
	struct mfu *latest = new_latest();

	set_up(2);
	send_numbers(0, 2);
	check_next(members[0], 0, 0);
	for (int nr = 0; nr < MEMBERS; nr++) {
		CHECK_EQ(stats_of(sender).owed, 2);
		mfu_close(members[nr]);
	}
	CHECK_EQ(stats_of(sender).owed, 0);
	members[0] = new_member(POOL);
	send_numbers(2, 3);
	check_next(members[0], 2, 0);
	mfu_close(members[0]);
	mfu_close(latest);
	CHECK_EQ(send_number(sender, 3, 0), -EPIPE);
}

TEST(a_destroy_wakes_every_member)
{
	set_up(8);
	send_numbers(0, 1);
	check_next(members[0], 0, 0);
	start_waiting(1);
	start_waiting(2);
	CHECK_EQ(mfu_destroy(STREAM), 0);
	CHECK_EQ(woken(), 1 << 1 | 1 << 2);
	CHECK_EQ(resume(1), -EIDRM);
	CHECK_EQ(recv_number(members[0], 0), -EIDRM);
	CHECK_EQ(mfu_finish(members[0]), 0);
}

static int open_with(const char *group, uint64_t flags)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;
	struct mfu *receiver;

	snprintf(config.group, sizeof(config.group), "%s", group);
	config.flags = flags;
	return mfu_open_receiver(STREAM, &config, sizeof(config), &receiver);
}

TEST(a_group_takes_one_reader_slot_and_each_member_is_a_receiver)
{
	const struct rlimit files = { 2UL * MFU_ENDS_MAX, 2UL * MFU_ENDS_MAX };
	struct mfu *plain;

	CHECK_EQ(setrlimit(RLIMIT_NOFILE, &files), 0);
	sender = new_sender(MFU_ENDS_MAX, 1, 8);
	members[0] = new_member(POOL);
	for (int nr = 1; nr < MFU_PLACES_MAX; nr++)
		plain = new_receiver();
	CHECK_EQ(open_with("", 0), -EBUSY);
	CHECK_EQ(open_with("other", 0), -EBUSY);
	for (int nr = MFU_PLACES_MAX; nr < MFU_ENDS_MAX; nr += 2) {
		members[1] = new_member(POOL);
		new_latest();
	}
	CHECK_EQ(open_with(POOL, 0), -EBUSY);
	CHECK_EQ(open_with("", MFU_LATEST), -EBUSY);
	send_numbers(0, 2);
	check_next(members[1], 0, 0);
	check_next(members[0], 1, 0);
	mfu_close(plain);
	CHECK_EQ(open_with("other", 0), 0);
}

TEST(bad_settings_are_refused_with_their_cause)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;
	struct mfu_ioc_stream request = { .name = STREAM, .role = MFU_JOIN_READER };

	CHECK_EQ(open_with("", 2), -EINVAL);
	CHECK_EQ(open_with("", 1ULL << 32), -EINVAL);
	config.flags = MFU_LATEST;
	CHECK_EQ(mfu_open_sender(STREAM, &config, sizeof(config), &sender), -EINVAL);
	CHECK(strstr(config.why, "only a receiver"));
	config.group[0] = 'a';
	CHECK_EQ(mfu_open_receiver(STREAM, &config, sizeof(config), members), -EINVAL);
	CHECK(strstr(config.why, "not both"));
	config.flags = 0;
	CHECK_EQ(mfu_open_sender(STREAM, &config, sizeof(config), &sender), -EINVAL);
	CHECK(strstr(config.why, "only a receiver"));
	config.group[1] = '/';
	CHECK_EQ(mfu_open_receiver(STREAM, &config, sizeof(config), members), -EINVAL);
	CHECK(strstr(config.why, "a group's name is letters"));
	memset(config.group, 'a', sizeof(config.group));
	CHECK_EQ(mfu_open_receiver(STREAM, &config, sizeof(config), members), -EINVAL);
	CHECK(strstr(config.why, "63 characters"));
	memset(request.group, 'a', sizeof(request.group));
	CHECK_EQ(raw_call(open_named(NULL, O_RDWR), MFU_IOC_STREAM, &request), -EINVAL);
	config.group[sizeof(config.group) - 1] = 0;
	receiver_with(&config);
}
