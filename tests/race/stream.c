// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Streams under strain, in many runs of one name. Senders send items of all sizes to plain
 * receivers, a group and a receiver of the latest item, while a visitor joins and leaves again and
 * again. A member of the group, and in most runs one other party, is stopped at a random moment: by
 * SIGKILL with the module, and otherwise by mfu_abort() from another thread.
 */
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "race.h"

#define NAME		"raced"
#define SENDERS		3
#define RECEIVERS	3
#define MEMBERS		3
#define FIRST_MEMBER	(SENDERS + RECEIVERS)
#define LATEST		(FIRST_MEMBER + MEMBERS)
#define VISITOR		(LATEST + 1)
#define PARTIES		(VISITOR + 1)
/* This receiver and the first member are never stopped. The next member always is. */
#define STEADY		SENDERS
#define DOOMED		(FIRST_MEMBER + 1)
#define ITEMS_EACH	20
#define ITEMS		(SENDERS * ITEMS_EACH)
#define LARGEST		(3 << 20)
/* A wait this long means that a wake-up was lost. */
#define PATIENCE_NS	120000000000ULL

/* What an item starts with. Its length and its other bytes follow from this. */
struct label {
	uint32_t run, sender, nr;
};

/**
 * struct party - a process or a thread
 * @nr: its index; the senders come first
 * @pid: its id, if it is a process
 * @thread: its id, if it is a thread
 * @end: its end, if it is a thread
 * @items: how many items it has sent or received; for LATEST, also those that it has skipped
 * @processed: a member has done its work on the item at each position
 * @finishing: a sender has sent all its items
 * @result: what its last call returned, or -EINPROGRESS
 */
struct party {
	int nr, pid;
	pthread_t thread;
	struct mfu *end;
	atomic_int items;
	atomic_bool processed[ITEMS];
	atomic_bool finishing;
	atomic_int result;
};

/**
 * struct board - what the parties of one run share
 * @run: the run's number
 * @seed: for the run's random choices
 * @opened: how many senders and receivers have opened their end
 * @visited: how many items the visitor has received
 * @redelivered: how many items the members got that another had before
 * @order: the sender of the item at each position, plus one, as first seen
 * @parties: the parties
 */
static struct board {
	uint32_t run;
	uint64_t seed;
	atomic_int opened, visited, redelivered;
	atomic_uint order[ITEMS];
	struct party parties[PARTIES];
} *board;

/* What the runs have met. Each must happen at least once. */
static struct {
	int ended, failed, receivers_stopped, members_stopped, visited, redelivered;
} met;

static uint64_t dice_of(const struct label *label)
{
	return mfu_mix((uint64_t)label->run * ITEMS + label->sender * ITEMS_EACH + label->nr + 1);
}

static size_t length_of(const struct label *label)
{
	const uint64_t dice = dice_of(label);

	if (dice % 16)
		return sizeof(*label) + dice % 9001;
	return LARGEST - dice % (2 << 20);
}

static void send_all(struct party *self)
{
	struct label label = { board->run, self->nr, 0 };
	unsigned char *bytes = malloc(LARGEST);
	int err = 0;

	for (; !err && label.nr < ITEMS_EACH; label.nr++) {
		memset(bytes, (unsigned char)dice_of(&label), length_of(&label));
		memcpy(bytes, &label, sizeof(label));
		err = mfu_send(self->end, bytes, length_of(&label), PATIENCE_NS);
		self->items += !err;
	}
	free(bytes);
	if (!err) {
		self->finishing = true;
		err = mfu_finish(self->end);
	}
	self->result = err;
}

/* Check an item's bytes, and that all receivers see it at one position. This frees the item. */
static struct label check_item(struct mfu_received *item)
{
	const unsigned char *bytes = item->value.data;
	unsigned int seen = 0;
	struct label label;

	CHECK(item->value.len >= sizeof(label));
	memcpy(&label, bytes, sizeof(label));
	CHECK_EQ(label.run, board->run);
	CHECK_IN(label.sender, 0, SENDERS - 1);
	CHECK_EQ(item->value.len, length_of(&label));
	for (size_t at = sizeof(label); at < item->value.len; at += 4093)
		CHECK_EQ(bytes[at], (unsigned char)dice_of(&label));
	CHECK_IN(item->position, 0, ITEMS - 1);
	if (!atomic_compare_exchange_strong(&board->order[item->position], &seen, label.sender + 1))
		CHECK_EQ(label.sender + 1, seen);
	mfu_value_free(&item->value);
	return label;
}

static void receive_all(struct party *self)
{
	uint32_t next[SENDERS] = {};
	struct mfu_received item;
	struct label label;
	int err;

	for (;;) {
		err = mfu_recv(self->end, PATIENCE_NS, &item);
		if (err)
			break;
		CHECK_EQ(item.position, self->items);
		label = check_item(&item);
		CHECK_EQ(label.nr, next[label.sender]++);
		self->items++;
	}
	self->result = err;
}

static void work_on_all(struct party *self)
{
	struct mfu_received item;
	struct label label;
	int err;

	for (;;) {
		err = mfu_recv(self->end, PATIENCE_NS, &item);
		if (err)
			break;
		label = check_item(&item);
		board->redelivered += item.redelivered > 0;
		/* The pause lets a signal find the member with an item in hand. */
		usleep(dice_of(&label) % 500);
		CHECK(!self->processed[item.position]);
		self->processed[item.position] = true;
	}
	self->result = err;
}

static void follow_latest(struct party *self)
{
	struct mfu_received item;
	int err;

	for (;;) {
		err = mfu_recv(self->end, PATIENCE_NS, &item);
		if (err)
			break;
		CHECK_IN(item.position, self->items, ITEMS - 1);
		check_item(&item);
		self->items = (int)item.position + 1;
	}
	self->result = err;
}

/* Open a receiver of the kind that party @nr is. */
static void open_receiver(int nr, struct mfu **receiver)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;

	if (nr == LATEST)
		config.flags = MFU_LATEST;
	else if (nr >= FIRST_MEMBER)
		snprintf(config.group, sizeof(config.group), "pool");
	CHECK_EQ(mfu_open_receiver(NAME, &config, sizeof(config), receiver), 0);
}

static void look_on(uint64_t *random)
{
	struct mfu_member_info member = {};
	struct mfu *onlooker;

	if (mfu_open(NAME, O_RDONLY, &onlooker))
		return;
	host_meddle(onlooker, random64(random));
	while (mfu_next_member(onlooker, &member) == 1)
		CHECK_IN(member.behind, 0, ITEMS);
	mfu_close(onlooker);
}

static void visit_once(uint64_t *random)
{
	const int kind = SENDERS + (int)(random64(random) % (VISITOR - SENDERS));
	/* As a member, the visitor must not ask twice, since that would finish an item. */
	const int asks = kind < FIRST_MEMBER ? 4 : 1;
	struct mfu_received item;
	struct mfu *receiver;
	uint64_t last = 0;

	open_receiver(kind, &receiver);
	for (int nr = 0; nr < asks; nr++) {
		const int err = mfu_recv(receiver, 5000000, &item);

		if (err == -ETIMEDOUT || err == -EPIPE || err == -ECONNRESET)
			break;
		CHECK_EQ(err, 0);
		if (nr)
			CHECK_EQ(item.position, last + 1);
		last = item.position;
		check_item(&item);
		board->visited++;
	}
	look_on(random);
	mfu_close(receiver);
}

static void visit(void)
{
	uint64_t random = board->seed;

	/* A visitor must not count towards the start. */
	AWAIT(board->opened == VISITOR);
	while (board->parties[STEADY].result == -EINPROGRESS)
		visit_once(&random);
}

static void play(void *party)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;
	struct party *self = party;

	config.receivers = VISITOR - SENDERS;
	config.senders = SENDERS;
	config.capacity = 1 + board->seed % 8;
	config.max_bytes = LARGEST;
	if (self->nr == VISITOR) {
		visit();
	} else if (self->nr < SENDERS) {
		CHECK_EQ(mfu_open_sender(NAME, &config, sizeof(config), &self->end), 0);
		board->opened++;
		send_all(self);
	} else {
		open_receiver(self->nr, &self->end);
		board->opened++;
		if (self->nr == LATEST)
			follow_latest(self);
		else if (self->nr >= FIRST_MEMBER)
			work_on_all(self);
		else
			receive_all(self);
	}
}

static void *play_in_thread(void *party)
{
	play(party);
	return NULL;
}

static void start_party(struct party *party)
{
	if (host_kills_workers())
		party->pid = spawn(play, party);
	else
		CHECK_EQ(pthread_create(&party->thread, NULL, play_in_thread, party), 0);
}

static void stop_party(const struct party *party)
{
	if (host_kills_workers())
		CHECK_EQ(kill(party->pid, SIGKILL), 0);
	else if (party->end)
		mfu_abort(party->end);
}

/* Returns whether the party was stopped before it had finished. */
static bool await_party(struct party *party)
{
	int status;

	if (!host_kills_workers()) {
		CHECK_EQ(pthread_join(party->thread, NULL), 0);
		mfu_close(party->end);
		return party->result == -EBADF;
	}
	CHECK_EQ(waitpid(party->pid, &status, 0), party->pid);
	if (status)
		CHECK(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
	return status && party->result == -EINPROGRESS;
}

/* The receivers get every item whose send succeeded, and a clean end only if all were sent. */
static void check_sender(const struct party *sender, bool stopped, int outcome)
{
	int received = 0;

	for (int position = 0; position < ITEMS; position++)
		received += board->order[position] == sender->nr + 1U;
	CHECK_IN(received, sender->items, sender->items + stopped);
	if (outcome == -EPIPE)
		CHECK(sender->finishing);
	if (stopped || !sender->result)
		return;
	CHECK_EQ(sender->result, -ECONNRESET);
	CHECK_EQ(outcome, -ECONNRESET);
}

/* Each item was processed, and more than once only by members that were stopped. */
static void check_group(int stopped)
{
	for (int position = 0; position < board->parties[STEADY].items; position++) {
		int by_any = 0, by_survivors = 0;

		for (int nr = FIRST_MEMBER; nr < LATEST; nr++) {
			by_any += board->parties[nr].processed[position];
			if (nr != stopped && nr != DOOMED)
				by_survivors += board->parties[nr].processed[position];
		}
		CHECK_IN(by_any, 1, MEMBERS);
		CHECK_IN(by_survivors, 0, 1);
	}
}

/* @stopped is the number of the party besides DOOMED that was stopped early, or PARTIES. */
static void check_run(int stopped)
{
	const struct party *steady = &board->parties[STEADY];
	struct mfu *onlooker;

	if (steady->result != -EPIPE) {
		CHECK_EQ(steady->result, -ECONNRESET);
		CHECK_IN(stopped, 0, SENDERS - 1);
	}
	for (int nr = 0; nr < SENDERS; nr++)
		check_sender(&board->parties[nr], nr == stopped, steady->result);
	for (int nr = SENDERS; nr < VISITOR; nr++) {
		if (nr == stopped || nr == DOOMED)
			continue;
		CHECK_EQ(board->parties[nr].result, steady->result);
		if (nr < FIRST_MEMBER || nr == LATEST)
			CHECK_EQ(board->parties[nr].items, steady->items);
	}
	check_group(stopped);
	CHECK_EQ(mfu_open(NAME, O_RDONLY, &onlooker), -ENOENT);
	met.ended += steady->result == -EPIPE;
	met.failed += steady->result == -ECONNRESET;
	met.receivers_stopped += stopped >= SENDERS && stopped < VISITOR;
	met.visited += board->visited;
	met.redelivered += board->redelivered;
}

static void run_once(uint32_t run, uint64_t *random)
{
	const int first = (int)(random64(random) % PARTIES);
	const int moment = (int)(random64(random) % (ITEMS * 3 / 4));
	const int victim = (int)(run * 4 % PARTIES);
	int stopped = PARTIES;

	memset(board, 0, sizeof(*board));
	board->run = run;
	board->seed = random64(random);
	for (int nr = 0; nr < PARTIES; nr++) {
		board->parties[nr].nr = nr;
		board->parties[nr].result = -EINPROGRESS;
	}
	for (int nr = 0; nr < PARTIES; nr++)
		start_party(&board->parties[(first + nr) % PARTIES]);
	AWAIT(board->opened == VISITOR && board->parties[STEADY].items >= moment / 2);
	stop_party(&board->parties[DOOMED]);
	AWAIT(board->parties[STEADY].items >= moment);
	if (victim != STEADY && victim != FIRST_MEMBER)
		stop_party(&board->parties[victim]);
	for (int nr = 0; nr < PARTIES; nr++) {
		if (!await_party(&board->parties[nr]))
			continue;
		if (nr == DOOMED) {
			met.members_stopped++;
		} else {
			CHECK_EQ(nr, victim);
			stopped = nr;
		}
	}
	check_run(stopped);
}

static bool strained_enough(void)
{
	return met.ended && met.failed && met.receivers_stopped && met.visited &&
	       met.members_stopped && met.redelivered;
}

TEST(all_receivers_see_one_order_and_the_true_end)
{
	const int64_t deadline = milliseconds() + 300 * (int64_t)setting("MFU_SECONDS", 14);
	uint64_t random = setting("MFU_SEED", 1);
	uint32_t runs = 0;

	board = mmap(NULL, sizeof(*board), PROT_READ | PROT_WRITE,
		     MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	CHECK(board != MAP_FAILED);
	while (milliseconds() < deadline || !strained_enough()) {
		CHECK(milliseconds() < deadline + OVERTIME_MS);
		run_once(runs++, &random);
	}
	printf("# figure: %u runs, %d failed by a stopped sender, %d receivers stopped\n",
	       runs, met.failed, met.receivers_stopped);
	printf("# figure: %d members stopped, %d items redelivered\n", met.members_stopped,
	       met.redelivered);
}
