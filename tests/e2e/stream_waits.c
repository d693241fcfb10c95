// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Each call that waits on an end of a stream, against each way in which its wait can end. */
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/time.h>

#include "stream.h"

#define ITEMS	2000

enum wait { FOR_STREAM, FOR_RECEIVERS, FOR_ITEM, FOR_ROOM, WAITS };

/* The end that waits, its call, and the other end if there is one yet. */
static struct mfu *end, *peer;
static struct mfu_op_ext call;
static atomic_int thread_id;

/* Make a stream in which the call must wait. */
static void set_up(enum wait wait)
{
	static const enum mfu_code codes[] = { MFU_START, MFU_START, MFU_RECV, MFU_SEND };

	peer = NULL;
	if (wait == FOR_STREAM || wait == FOR_ITEM)
		end = new_receiver();
	else
		end = new_sender(1, 1, 1);
	if (wait == FOR_ITEM)
		peer = new_sender(1, 1, 1);
	if (wait == FOR_ROOM) {
		peer = new_receiver();
		CHECK_EQ(send_number(end, 1, 0), 0);
	}
	call = (struct mfu_op_ext){ .op = op_on(codes[wait], NULL, NULL) };
	call.op.flags = MFU_WAIT;
	call.timeout_ns = MFU_FOREVER;
}

static void tear_down(void)
{
	mfu_close(end);
	mfu_close(peer);
}

/* Do what the call waits for. */
static void satisfy(enum wait wait)
{
	if (wait == FOR_STREAM)
		peer = new_sender(1, 1, 1);
	else if (wait == FOR_RECEIVERS)
		peer = new_receiver();
	else if (wait == FOR_ITEM)
		CHECK_EQ(send_number(peer, 1, 0), 0);
	else
		CHECK_EQ(recv_number(peer, 0), 1);
}

static void abort_end(enum wait wait)
{
	CHECK_EQ(mfu_abort(end), 0);
}

static void finish_end(enum wait wait)
{
	CHECK_EQ(mfu_finish(end), wait == FOR_RECEIVERS ? -ECONNRESET : 0);
}

/* This closes the end's descriptor, but leaves one in its place for mfu_close(). */
static void close_end(enum wait wait)
{
	CHECK_EQ(dup2(STDERR_FILENO, mfu_fd(end)), mfu_fd(end));
}

static void destroy(enum wait wait)
{
	CHECK_EQ(mfu_destroy(STREAM), 0);
}

static void abort_peer(enum wait wait)
{
	CHECK_EQ(mfu_abort(peer), 0);
}

static void finish_peer(enum wait wait)
{
	CHECK_EQ(mfu_finish(peer), 0);
}

static void *run_call(void *result)
{
	thread_id = gettid();
	*(int *)result = mfu_run_ext(end, &call, sizeof(call));
	return NULL;
}

static void check_sleeping(enum wait wait, void (*event)(enum wait wait), int want)
{
	pthread_t thread;
	char path[64];
	int result;

	set_up(wait);
	thread_id = 0;
	CHECK_EQ(pthread_create(&thread, NULL, run_call, &result), 0);
	AWAIT(thread_id);
	snprintf(path, sizeof(path), "/proc/%d/status", thread_id);
	AWAIT(is_sleeping(path));
	event(wait);
	CHECK_EQ(pthread_join(thread, NULL), 0);
	CHECK_EQ(result, want);
	tear_down();
}

static bool readable(void)
{
	return poll(&(struct pollfd){ .fd = call.lease, .events = POLLIN }, 1, 0) > 0;
}

static void start_polled(enum wait wait)
{
	set_up(wait);
	call.op.flags |= MFU_POLL;
	CHECK_EQ(mfu_run_ext(end, &call, sizeof(call)), -EINPROGRESS);
	CHECK_EQ(mfu_resume(end, &call, sizeof(call)), -EINPROGRESS);
	CHECK(!readable());
}

/* Check that @event ends the wait with @want, both if the call sleeps and if it is polled. */
static void check_wakes(enum wait wait, void (*event)(enum wait wait), int want)
{
	check_sleeping(wait, event, want);
	start_polled(wait);
	event(wait);
	CHECK(readable());
	CHECK_EQ(mfu_resume(end, &call, sizeof(call)), want);
	CHECK_EQ(close(call.lease), 0);
	tear_down();
}

TEST(what_a_call_waits_for_wakes_it)
{
	for (enum wait wait = 0; wait < WAITS; wait++)
		check_wakes(wait, satisfy, 0);
}

TEST(leaving_wakes_the_calls_on_that_end)
{
	for (enum wait wait = 0; wait < WAITS; wait++) {
		check_wakes(wait, abort_end, -EBADF);
		check_wakes(wait, finish_end, -EBADF);
	}
}

TEST(closing_the_descriptor_wakes_a_thread)
{
	needs_module("an end in a process has no descriptor");
	for (enum wait wait = 0; wait < WAITS; wait++)
		check_sleeping(wait, close_end, -EBADF);
}

TEST(leaving_wakes_the_other_end)
{
	check_wakes(FOR_ITEM, finish_peer, -EPIPE);
	check_wakes(FOR_ITEM, abort_peer, -ECONNRESET);
	check_wakes(FOR_ROOM, abort_peer, -EPIPE);
}

TEST(a_destroy_wakes_every_end)
{
	for (enum wait wait = FOR_RECEIVERS; wait < WAITS; wait++)
		check_wakes(wait, destroy, -EIDRM);
}

TEST(a_polled_call_may_outlast_its_end)
{
	for (enum wait wait = 0; wait < WAITS; wait++) {
		start_polled(wait);
		tear_down();
		CHECK(readable());
		CHECK_EQ(close(call.lease), 0);
	}
}

static void ignore(int signal)
{
}

TEST(a_signal_or_a_timeout_ends_a_wait_and_harms_nothing)
{
	const struct itimerval often = { { 0, 20000 }, { 0, 20000 } };

	signal(SIGALRM, ignore);
	for (enum wait wait = 0; wait < WAITS; wait++) {
		set_up(wait);
		CHECK_EQ(setitimer(ITIMER_REAL, &often, NULL), 0);
		CHECK_EQ(mfu_run_ext(end, &call, sizeof(call)), -EINTR);
		CHECK_EQ(setitimer(ITIMER_REAL, &(struct itimerval){}, NULL), 0);
		call.timeout_ns = MS;
		CHECK_EQ(mfu_run_ext(end, &call, sizeof(call)), -ETIMEDOUT);
		satisfy(wait);
		CHECK_EQ(mfu_run_ext(end, &call, sizeof(call)), 0);
		tear_down();
	}
}

/* Some items are longer than the first buffer of mfu_recv(), which then takes two calls. */
static size_t length_of(uint64_t position)
{
	return mfu_mix(position) % (3 * PAGE);
}

static void *count_items(void *counts)
{
	struct mfu_received item;

	for (;;) {
		const int err = mfu_recv(end, MFU_FOREVER, &item);

		if (err == -EPIPE)
			return NULL;
		CHECK_EQ(err, 0);
		CHECK_IN(item.position, 0, ITEMS - 1);
		CHECK_EQ(item.value.len, length_of(item.position));
		((int *)counts)[item.position]++;
		mfu_value_free(&item.value);
	}
}

TEST(two_threads_on_one_receiver_get_each_item_once)
{
	static int counts[2][ITEMS];
	static char item[3 * PAGE];
	pthread_t threads[2];

	end = new_receiver();
	peer = new_sender(1, 1, 16);
	for (int nr = 0; nr < 2; nr++)
		CHECK_EQ(pthread_create(&threads[nr], NULL, count_items, counts[nr]), 0);
	for (int position = 0; position < ITEMS; position++)
		CHECK_EQ(mfu_send(peer, item, length_of(position), MFU_FOREVER), 0);
	CHECK_EQ(mfu_finish(peer), 0);
	for (int nr = 0; nr < 2; nr++)
		CHECK_EQ(pthread_join(threads[nr], NULL), 0);
	for (int position = 0; position < ITEMS; position++)
		CHECK_EQ(counts[0][position] + counts[1][position], 1);
}
