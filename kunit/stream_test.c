// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Streams, against a slow model. The model keeps every entry that was ever sent, and works out
 * all else from where each receiver is. It leaves open which of the entries that are done remain.
 */
#include "fixture.h"

#define SENDERS		3
#define RECEIVERS	5
#define GROUPS		2
#define STEPS		150
#define WINDOW		200
#define LARGEST		400

/**
 * struct sent - an entry of the stream
 * @size: the bytes of its key and value
 * @tag: MFU_TAG_MARK or 0
 */
struct sent {
	u32 size;
	u32 tag;
};

/**
 * struct sender - a sender, and its one send that may wait
 * @end: the core's part
 * @queued: the core's part of the send that waits
 * @came: it has joined, and may have left since
 * @present: it has joined, and has not left
 * @entry: what it is sending
 * @ticket: orders the sends that wait; 0 if this sender has none
 * @granted: its send that waits has been given room
 */
struct sender {
	struct mfu_end end;
	struct mfu_queued_put queued;
	bool came;
	bool present;
	struct sent entry;
	u32 ticket;
	bool granted;
};

/**
 * struct claim - an entry that a member of a group was given
 * @nr: the entry's number
 * @deliveries: how many members had it, and left unfinished
 */
struct claim {
	u32 nr;
	u32 deliveries;
};

/**
 * struct group - a group of receivers
 * @members: how many members it has
 * @next: the number of the first entry that no member was given
 * @nr_returned: the length of @returned
 * @returned: what members have left unfinished, oldest first
 */
struct group {
	u32 members;
	u32 next;
	u32 nr_returned;
	struct claim returned[RECEIVERS];
};

/**
 * struct receiver - a receiver, and its one receive that may wait
 * @end: the core's part
 * @call: the core's part of the receive that waits
 * @present: it has joined, and has not left
 * @working: it has had an entry, and has not asked for the next
 * @next: the number of the first entry that it has not had, unless it is in a group
 * @latest: it wants only the newest item
 * @group: its group, or NULL
 * @claimed: it is a member with an entry in hand
 * @claim: that entry
 * @ticket: orders the members that wait and have not been woken; else 0
 * @woken: it is a member that was woken, and has not asked since
 */
struct receiver {
	struct mfu_end end;
	struct mfu_receive call;
	bool present;
	bool working;
	u32 next;
	bool latest;
	struct group *group;
	bool claimed;
	struct claim claim;
	u32 ticket;
	bool woken;
};

/* What the runs must have met, or else they prove little. */
struct met {
	u32 ends, failures, marks, late_joins, waited, oversize, broken_pipes, reclaims;
	u32 redeliveries, ends_put_off, groups_gone, wakes_passed_on, woken_in_vain;
	u32 items_skipped, newest_evicted;
};

struct stream {
	struct mfu_stream_settings settings;
	u32 capacity;
	u32 state;
	u32 tickets;
	u32 length;
	struct sent entries[STEPS];
	struct sender senders[SENDERS];
	struct receiver receivers[RECEIVERS];
	struct group groups[GROUPS];
	struct mfu_view view;
	struct met *met;
};

/* The rules */

#define for_each_receiver(stream, receiver) \
	for ((receiver) = (stream)->receivers; (receiver) < (stream)->receivers + RECEIVERS; \
	     (receiver)++)

static bool is_plain(const struct receiver *receiver)
{
	return receiver->present && !receiver->latest && !receiver->group;
}

static bool is_owed_to_group(const struct stream *stream, const struct group *group, u32 nr)
{
	const struct receiver *receiver;
	u32 at;

	if (!group->members)
		return false;
	for (at = 0; at < group->nr_returned; at++)
		if (group->returned[at].nr == nr)
			return true;
	for_each_receiver(stream, receiver)
		if (receiver->group == group && receiver->claimed && receiver->claim.nr == nr)
			return true;
	return nr >= group->next;
}

/* How many reader slots entry @nr is owed to. All back-pressure follows from this. */
static u32 owed_slots(const struct stream *stream, u32 nr)
{
	const struct receiver *receiver;
	u32 at, slots = 0;

	for_each_receiver(stream, receiver)
		slots += is_plain(receiver) && receiver->next <= nr;
	for (at = 0; at < GROUPS; at++)
		slots += is_owed_to_group(stream, &stream->groups[at], nr);
	return slots;
}

static int outcome(const struct stream *stream)
{
	if (stream->state == MFU_STREAM_ENDED)
		return -EPIPE;
	if (stream->state == MFU_STREAM_FAILED)
		return -ECONNRESET;
	return -EAGAIN;
}

/* What a member with nothing in hand gets next. The end waits for the other members. */
static int next_of_group(const struct stream *stream, const struct group *group)
{
	const struct receiver *receiver;

	if (group->nr_returned)
		return group->returned[0].nr;
	if (group->next < stream->length)
		return group->next;
	for_each_receiver(stream, receiver)
		if (receiver->group == group && receiver->claimed)
			return -EAGAIN;
	return outcome(stream);
}

static int newest_item(const struct stream *stream, u32 first)
{
	u32 end;

	for (end = stream->length; end > first; end--)
		if (!stream->entries[end - 1].tag)
			return end - 1;
	return outcome(stream);
}

/* The number of the entry that a receiver gets next, or the error that it gets. */
static int next_entry(const struct stream *stream, const struct receiver *receiver)
{
	if (!receiver->present)
		return -EBADF;
	if (receiver->claimed)
		return receiver->claim.nr;
	if (receiver->group)
		return next_of_group(stream, receiver->group);
	if (receiver->latest)
		return newest_item(stream, receiver->next);
	if (receiver->next < stream->length)
		return receiver->next;
	return outcome(stream);
}

static u32 entries_behind(const struct stream *stream, const struct receiver *receiver)
{
	u32 nr, behind = 0;

	if (receiver->latest)
		return next_entry(stream, receiver) >= 0;
	if (!receiver->group)
		return stream->length - receiver->next;
	for (nr = 0; nr < stream->length; nr++)
		behind += is_owed_to_group(stream, receiver->group, nr);
	return behind;
}

/* Wake the member that has waited longest. Returns false if none waits. */
static bool wake_member(struct stream *stream, const struct group *group)
{
	struct receiver *receiver, *first = NULL;

	for_each_receiver(stream, receiver) {
		if (receiver->group != group || !receiver->ticket)
			continue;
		if (!first || receiver->ticket < first->ticket)
			first = receiver;
	}
	if (!first)
		return false;
	first->ticket = 0;
	first->woken = true;
	return true;
}

static u32 items_before(const struct stream *stream, u32 end)
{
	u32 nr, items = 0;

	for (nr = 0; nr < end; nr++)
		items += !stream->entries[nr].tag;
	return items;
}

static struct mfu_amount owed(const struct stream *stream)
{
	struct mfu_amount total = {};
	u32 nr;

	for (nr = 0; nr < stream->length; nr++)
		if (owed_slots(stream, nr))
			mfu_amount_add(&total, (struct mfu_amount){ 1, stream->entries[nr].size });
	return total;
}

static struct mfu_ioc_status status_of(const struct stream *stream)
{
	struct mfu_ioc_status status = {
		.state = stream->state,
		.receivers_wanted = stream->settings.receivers,
		.senders_wanted = stream->settings.senders,
		.items = items_before(stream, stream->length),
	};
	bool busy = owed(stream).entries;
	u32 at;

	for (at = 0; at < SENDERS; at++)
		status.senders += stream->senders[at].came;
	for (at = 0; at < RECEIVERS; at++) {
		status.receivers += stream->receivers[at].present;
		busy |= stream->receivers[at].working;
	}
	if (busy)
		status.flags = MFU_STATUS_BUSY;
	return status;
}

static bool has_room(const struct stream *stream, u32 size)
{
	struct mfu_amount total = owed(stream);
	const struct sender *sender;

	for (sender = stream->senders; sender < stream->senders + SENDERS; sender++)
		if (sender->granted)
			mfu_amount_add(&total, (struct mfu_amount){ 1, sender->entry.size });
	if (!total.entries)
		return true;
	return total.entries < stream->capacity && total.bytes + size <= WINDOW;
}

static struct sender *first_waiting(struct stream *stream)
{
	struct sender *sender, *first = NULL;

	for (sender = stream->senders; sender < stream->senders + SENDERS; sender++) {
		if (!sender->ticket || sender->granted)
			continue;
		if (!first || sender->ticket < first->ticket)
			first = sender;
	}
	return first;
}

static void grant_room(struct stream *stream)
{
	for (;;) {
		struct sender *first = first_waiting(stream);

		if (!first || !has_room(stream, first->entry.size))
			return;
		first->granted = true;
	}
}

static int send_result(struct stream *stream, const struct sender *sender)
{
	if (!sender->present)
		return -EBADF;
	if (stream->state == MFU_STREAM_STARTING)
		return -ENOTCONN;
	if (stream->state == MFU_STREAM_FAILED)
		return -ECONNRESET;
	if (stream->settings.receivers && !status_of(stream).receivers)
		return -EPIPE;
	if (sender->granted)
		return 0;
	if (first_waiting(stream) || !has_room(stream, sender->entry.size))
		return -EAGAIN;
	return 0;
}

/* The sends that wait learn in their order that every receiver has gone. */
static bool send_is_ready(struct stream *stream, const struct sender *sender)
{
	const int result = send_result(stream, sender);

	if (result == -EPIPE)
		return sender->granted;
	return result != -EAGAIN;
}

static void start_if_all_came(struct stream *stream)
{
	const struct mfu_ioc_status status = status_of(stream);

	if (status.state == MFU_STREAM_STARTING && status.senders == status.senders_wanted &&
	    status.receivers >= status.receivers_wanted)
		stream->state = MFU_STREAM_RUNNING;
}

/* The steps, each taken by both the model and the core */

static void sender_joins(struct kunit *test, struct stream *stream, struct sender *sender)
{
	const bool full = status_of(stream).senders == stream->settings.senders;

	if (sender->came || stream->state > MFU_STREAM_RUNNING)
		return;
	sender->end = (struct mfu_end){ .member.writer = true };
	KUNIT_ASSERT_EQ(test, mfu_stream_join(fx(test)->cache, &sender->end), full ? -EBUSY : 0);
	sender->came = !full;
	sender->present = !full;
}

static void sender_leaves(struct kunit *test, struct stream *stream, struct sender *sender)
{
	const bool finished = fx_random(test, 5);
	const int err = mfu_stream_leave(fx(test)->cache, &sender->end, finished);
	bool any_left = false;
	u32 at;

	if (!sender->present) {
		KUNIT_ASSERT_EQ(test, err, -EBADF);
		return;
	}
	sender->present = false;
	for (at = 0; at < SENDERS; at++)
		any_left |= stream->senders[at].present;
	if (!finished || stream->state != MFU_STREAM_RUNNING)
		stream->state = MFU_STREAM_FAILED;
	else if (!any_left)
		stream->state = MFU_STREAM_ENDED;
	if (finished && stream->state == MFU_STREAM_FAILED)
		KUNIT_ASSERT_EQ(test, err, -ECONNRESET);
	else
		KUNIT_ASSERT_EQ(test, err, 0);
}

static void end_send(struct kunit *test, struct sender *sender)
{
	mfu_queued_put_end(fx(test)->cache, &sender->queued);
	sender->ticket = 0;
	sender->granted = false;
}

static struct sent random_entry(struct kunit *test)
{
	struct sent entry = { MFU_STREAM_KEY_SIZE + fx_random(test, WINDOW / 2) };

	if (!fx_random(test, 8))
		entry.size = WINDOW + fx_random(test, LARGEST - WINDOW + 1);
	if (!fx_random(test, 5))
		entry.tag = MFU_TAG_MARK;
	return entry;
}

/* Start a send, or try again with the one that waits. */
static void sender_sends(struct kunit *test, struct stream *stream, struct sender *sender)
{
	struct mfu_put_args args = { .sender = &sender->end };
	int want, got;
	u32 at;

	if (!sender->ticket)
		sender->entry = random_entry(test);
	if (sender->ticket || fx_random(test, 4))
		args.queued = &sender->queued;
	args.tag = sender->entry.tag;
	want = send_result(stream, sender);
	got = fx_store(test, stream->length, sender->entry.size, &args);
	KUNIT_ASSERT_EQ(test, min(got, 0), want);
	if (want == -EAGAIN) {
		if (args.queued && !sender->ticket)
			sender->ticket = ++stream->tickets;
		return;
	}
	if (!want) {
		stream->entries[stream->length++] = sender->entry;
		stream->met->waited += sender->granted;
		stream->met->oversize += sender->entry.size > WINDOW;
		for (at = 0; at < GROUPS; at++)
			wake_member(stream, &stream->groups[at]);
	}
	stream->met->broken_pipes += want == -EPIPE;
	end_send(test, sender);
}

static void receiver_joins(struct kunit *test, struct stream *stream, struct receiver *receiver)
{
	struct mfu_ioc_stream settings = { .role = MFU_JOIN_READER };
	const u32 dice = fx_random(test, 8);

	if (receiver->present || stream->state > MFU_STREAM_RUNNING)
		return;
	*receiver = (struct receiver){ .present = true, .next = stream->length };
	if (dice < 5) {
		/* Most members are in the first group, so that it often has several. */
		const u32 nr = !dice;

		settings.group[0] = 'a' + nr;
		receiver->group = &stream->groups[nr];
		if (!receiver->group->members)
			*receiver->group = (struct group){ .next = stream->length };
		receiver->group->members++;
	} else if (dice == 5) {
		settings.flags = MFU_STREAM_LATEST;
		receiver->latest = true;
	}
	KUNIT_ASSERT_EQ(test, mfu_end_init(&receiver->end, &settings), 0);
	KUNIT_ASSERT_EQ(test, mfu_stream_join(fx(test)->cache, &receiver->end), 0);
	mfu_receive_init(&receiver->call, &receiver->end);
	stream->met->late_joins += stream->length > 0;
}

/* End the receive that waits, if there is one. */
static void receiver_gives_up(struct kunit *test, struct stream *stream, struct receiver *receiver)
{
	if (!receiver->call.end)
		return;
	mfu_receive_end(fx(test)->cache, &receiver->call);
	if (receiver->woken && next_of_group(stream, receiver->group) >= 0)
		stream->met->wakes_passed_on += wake_member(stream, receiver->group);
	receiver->woken = false;
	receiver->ticket = 0;
}

static void member_leaves(struct stream *stream, struct receiver *member, bool finished)
{
	struct group *group = member->group;

	if (member->claimed && !(member->working && finished)) {
		member->claim.deliveries += member->working;
		group->returned[group->nr_returned++] = member->claim;
	}
	member->claimed = false;
	group->members--;
	stream->met->groups_gone += !group->members && group->nr_returned;
}

static void receiver_leaves(struct kunit *test, struct stream *stream, struct receiver *receiver)
{
	const bool finished = !fx_random(test, 3);
	const int err = mfu_stream_leave(fx(test)->cache, &receiver->end, finished);

	KUNIT_ASSERT_EQ(test, err, receiver->present ? 0 : -EBADF);
	if (receiver->group)
		member_leaves(stream, receiver, finished);
	receiver_gives_up(test, stream, receiver);
	mfu_end_destroy(&receiver->end);
	memset(receiver, 0, sizeof(*receiver));
}

/* A member is done with the entry that it had, and claims the next. Returns as next_entry(). */
static int member_asks(struct stream *stream, struct receiver *member, bool waits)
{
	struct group *group = member->group;
	int next;

	if (member->working)
		member->claimed = false;
	next = next_entry(stream, member);
	stream->met->ends_put_off += next == -EAGAIN && outcome(stream) != -EAGAIN;
	if (waits) {
		stream->met->woken_in_vain += member->woken && next == -EAGAIN;
		member->woken = false;
		if (next != -EAGAIN)
			member->ticket = 0;
		else if (!member->ticket)
			member->ticket = ++stream->tickets;
	}
	if (next < 0 || member->claimed)
		return next;
	member->claimed = true;
	if (group->nr_returned) {
		member->claim = group->returned[0];
		group->nr_returned--;
		memmove(group->returned, group->returned + 1,
			group->nr_returned * sizeof(*group->returned));
	} else {
		member->claim = (struct claim){ .nr = group->next++ };
	}
	return next;
}

static void receiver_asks(struct kunit *test, struct stream *stream, struct receiver *receiver)
{
	struct mfu_view *view = &stream->view;
	struct mfu_receive *call = NULL;
	struct fx_item item;
	int want, got;

	if (receiver->present && fx_random(test, 4))
		call = &receiver->call;
	if (receiver->group)
		want = member_asks(stream, receiver, call);
	else
		want = next_entry(stream, receiver);
	got = mfu_stream_next(fx(test)->cache, &receiver->end, call, view);
	KUNIT_ASSERT_EQ(test, got, min(want, 0));
	receiver->working = false;
	stream->met->ends += want == -EPIPE;
	stream->met->failures += want == -ECONNRESET;
	if (want < 0)
		return;
	item = fx_inspect(test, view);
	KUNIT_ASSERT_EQ(test, item.key, (u32)want);
	KUNIT_ASSERT_EQ(test, item.count, items_before(stream, want));
	KUNIT_ASSERT_EQ(test, item.rank, receiver->claim.deliveries);
	stream->met->marks += !!view->tag;
	stream->met->redeliveries += item.rank > 0;
	if (receiver->latest) {
		stream->met->items_skipped += item.count > items_before(stream, receiver->next);
		stream->met->newest_evicted += fx_peek(test, want) == -ENOENT;
	}
	/* Otherwise the copy to the caller has failed. */
	if (fx_random(test, 8)) {
		mfu_stream_received(fx(test)->cache, &receiver->end, view);
		receiver->next = want + 1;
		receiver->working = !receiver->latest;
	}
	mfu_view_release(view);
}

static void reclaim(struct kunit *test, struct stream *stream)
{
	stream->met->reclaims += fx_reclaim(test, U64_MAX) > 0;
	KUNIT_ASSERT_EQ(test, fx_stats(test)->entries, (u64)owed(stream).entries);
}

/* Inlined, the steps would make their caller's stack frame too large for the kernel. */
static noinline void take_step(struct kunit *test, struct stream *stream, u32 step)
{
	struct receiver *receiver = &stream->receivers[fx_random(test, RECEIVERS)];
	struct sender *sender = &stream->senders[fx_random(test, SENDERS)];
	const u32 dice = fx_random(test, 100);
	const bool late = step > STEPS * 2 / 3;

	if (dice < 25)
		sender_sends(test, stream, sender);
	else if (dice < 62)
		receiver_asks(test, stream, receiver);
	else if (dice < 74)
		receiver_joins(test, stream, receiver);
	else if (dice < 80)
		receiver_leaves(test, stream, receiver);
	else if (dice < 85)
		receiver_gives_up(test, stream, receiver);
	else if (dice < 87)
		end_send(test, sender);
	else if (dice < 90)
		reclaim(test, stream);
	else if (late || !fx_random(test, 100))
		sender_leaves(test, stream, sender);
	else
		sender_joins(test, stream, sender);
	start_if_all_came(stream);
	grant_room(stream);
}

/* The comparison */

static void compare_entries(struct kunit *test, const struct stream *stream)
{
	const struct mfu_amount total = owed(stream);
	u32 nr;

	for (nr = 0; nr < stream->length; nr++) {
		const u32 slots = owed_slots(stream, nr);

		if (fx_peek(test, nr))
			KUNIT_ASSERT_EQ_MSG(test, slots, 0, "entry %u is lost", nr);
		else
			KUNIT_ASSERT_EQ(test, fx(test)->seen.count, 1 + MFU_PLACES_MAX - slots);
	}
	KUNIT_ASSERT_EQ(test, fx_stats(test)->owed, (u64)total.entries);
	KUNIT_ASSERT_EQ(test, fx_stats(test)->owed_bytes, (u64)total.bytes);
}

/* A call that waits must be ready exactly when trying again would end it. */
static void compare_waits(struct kunit *test, struct stream *stream)
{
	struct mfu_cache *cache = fx(test)->cache;
	u32 at;

	for (at = 0; at < RECEIVERS; at++) {
		const struct receiver *receiver = &stream->receivers[at];

		KUNIT_ASSERT_EQ(test, receiver->call.woken, receiver->woken);
		/* A member that is working on an entry is not waiting. */
		if (!receiver->claimed || !receiver->working)
			KUNIT_ASSERT_EQ(test, mfu_stream_ready(cache, &receiver->end),
					next_entry(stream, receiver) != -EAGAIN);
	}
	for (at = 0; at < SENDERS; at++) {
		struct sender *sender = &stream->senders[at];
		const struct mfu_put_args args = {
			.sender = &sender->end,
			.queued = &sender->queued,
		};

		KUNIT_ASSERT_EQ(test, sender->queued.state == MFU_QUEUE_GRANTED, sender->granted);
		if (sender->ticket)
			KUNIT_ASSERT_EQ(test, mfu_queued_put_ready(cache, &args),
					send_is_ready(stream, sender));
	}
}

static void compare_status(struct kunit *test, const struct stream *stream)
{
	const struct mfu_ioc_status want = status_of(stream);
	struct mfu_ioc_status got = {};

	mfu_stream_describe(fx(test)->cache, &got);
	KUNIT_ASSERT_EQ(test, got.state, want.state);
	KUNIT_ASSERT_EQ(test, got.flags, want.flags);
	KUNIT_ASSERT_EQ(test, got.receivers, want.receivers);
	KUNIT_ASSERT_EQ(test, got.receivers_wanted, want.receivers_wanted);
	KUNIT_ASSERT_EQ(test, got.senders, want.senders);
	KUNIT_ASSERT_EQ(test, got.senders_wanted, want.senders_wanted);
	KUNIT_ASSERT_EQ(test, got.items, want.items);
}

static void compare_behind(struct kunit *test, const struct stream *stream)
{
	const struct receiver *receiver;

	for_each_receiver(stream, receiver) {
		struct mfu_ioc_who who = {};

		if (!receiver->present)
			continue;
		mfu_stream_describe_end(fx(test)->cache, &receiver->end, &who);
		KUNIT_ASSERT_EQ(test, who.behind, entries_behind(stream, receiver));
	}
}

static void create(struct kunit *test, struct stream *stream)
{
	u32 at;

	stream->settings.receivers = fx_random(test, 3);
	stream->settings.senders = 1 + fx_random(test, SENDERS);
	stream->settings.window = WINDOW;
	stream->capacity = 1 + fx_random(test, 6);
	stream->state = MFU_STREAM_STARTING;
	for (at = 0; at < SENDERS; at++)
		mfu_queued_put_init(&stream->senders[at].queued);
	fx(test)->key_len = MFU_STREAM_KEY_SIZE;
	fx(test)->reader_slots = MFU_PLACES_MAX;
	fx(test)->stream = &stream->settings;
	fx(test)->unchecked = true;
	fx_create_full(test, "mfu", stream->capacity, LARGEST, 0);
}

static noinline void run_stream(struct kunit *test, struct stream *stream)
{
	u32 step, at;

	create(test, stream);
	for (step = 0; step < STEPS; step++) {
		take_step(test, stream, step);
		fx_check(test);
		compare_entries(test, stream);
		compare_waits(test, stream);
		compare_status(test, stream);
		compare_behind(test, stream);
	}
	for (at = 0; at < RECEIVERS; at++)
		receiver_leaves(test, stream, &stream->receivers[at]);
	for (at = 0; at < SENDERS; at++)
		end_send(test, &stream->senders[at]);
}

static void ends_that_come_and_go_agree_with_model(struct kunit *test)
{
	struct stream *stream = kunit_kzalloc(test, sizeof(*stream), GFP_KERNEL);
	struct met met = {};
	u32 run;

	KUNIT_ASSERT_NOT_NULL(test, stream);
	fx_seed(test, 37);
	for (run = 0; run < 60 * MFU_TEST_SCALE; run++) {
		memset(stream, 0, sizeof(*stream));
		stream->met = &met;
		run_stream(test, stream);
	}
	KUNIT_EXPECT_GT(test, met.ends, 0);
	KUNIT_EXPECT_GT(test, met.failures, 0);
	KUNIT_EXPECT_GT(test, met.marks, 0);
	KUNIT_EXPECT_GT(test, met.late_joins, 0);
	KUNIT_EXPECT_GT(test, met.waited, 0);
	KUNIT_EXPECT_GT(test, met.oversize, 0);
	KUNIT_EXPECT_GT(test, met.broken_pipes, 0);
	KUNIT_EXPECT_GT(test, met.reclaims, 0);
	KUNIT_EXPECT_GT(test, met.redeliveries, 0);
	KUNIT_EXPECT_GT(test, met.ends_put_off, 0);
	KUNIT_EXPECT_GT(test, met.groups_gone, 0);
	KUNIT_EXPECT_GT(test, met.wakes_passed_on, 0);
	KUNIT_EXPECT_GT(test, met.woken_in_vain, 0);
	KUNIT_EXPECT_GT(test, met.items_skipped, 0);
	KUNIT_EXPECT_GT(test, met.newest_evicted, 0);
}

static struct kunit_case stream_cases[] = {
	KUNIT_CASE(ends_that_come_and_go_agree_with_model),
	{}
};

static struct kunit_suite stream_suite = {
	.name = "mfu_stream",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = stream_cases,
};

kunit_test_suite(stream_suite);
