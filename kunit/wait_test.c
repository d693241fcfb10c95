// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Waiting and leases. The core never sleeps, so a case plays several callers in turn. */
#include "fixture.h"

#define CALLERS	6
#define KEYS	3

static int begin(struct kunit *test, struct mfu_waiter *waiter, u32 key, bool wants_lease)
{
	const struct mfu_key hashed = fx_key(test, key);
	int err;

	*waiter = (struct mfu_waiter){ .wants_lease = wants_lease };
	err = mfu_wait_begin(fx(test)->cache, &hashed, waiter, fx(test)->views);
	if (!err)
		mfu_view_release(fx(test)->views);
	return err;
}

static int put_leased(struct kunit *test, const struct mfu_waiter *waiter, u32 key, u32 size)
{
	const struct mfu_put_args args = { .flags = MFU_OP_LEASE, .lease = waiter };

	return fx_store(test, key, size, &args);
}

static void waiter_gets_a_value_that_is_not_kept(struct kunit *test)
{
	const struct mfu_view *view;
	struct mfu_waiter waiter;

	fx_create(test, "mfu", 0);
	KUNIT_ASSERT_EQ(test, begin(test, &waiter, 'a', false), -EAGAIN);
	KUNIT_EXPECT_EQ(test, fx_put_sized(test, 'a', 1000), MFU_PUT_NOT_STORED);
	KUNIT_ASSERT_EQ(test, mfu_wait_claim(&waiter, &view), 0);
	KUNIT_EXPECT_EQ(test, view->value_len, 1000 - FX_KEY_LEN);
	KUNIT_EXPECT_TRUE(test, view->version != 0);
	mfu_cache_hit(fx(test)->cache, view);
	mfu_wait_end(&waiter);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->hits, 1);
	KUNIT_EXPECT_EQ(test, fx_stats(test)->misses, 0);
}

static void waiting_needs_memory_only_for_a_new_key(struct kunit *test)
{
	struct mfu_waiter first, other;

	fx_create(test, "mfu", 2);
	fx_fill(test, "c");
	KUNIT_ASSERT_EQ(test, begin(test, &first, 'a', false), -EAGAIN);
	mem_fail_all();
	KUNIT_EXPECT_EQ(test, begin(test, &other, 'b', false), -ENOMEM);
	KUNIT_EXPECT_EQ(test, begin(test, &other, 'c', false), 0);
	KUNIT_ASSERT_EQ(test, begin(test, &other, 'a', false), -EAGAIN);
	mfu_wait_end(&other);
	mfu_wait_end(&first);
}

static void spent_lease_keeps_no_value(struct kunit *test)
{
	struct mfu_waiter holder, reader;
	const struct mfu_view *view;
	s64 live;

	fx_create(test, "mfu", 0);
	KUNIT_ASSERT_EQ(test, begin(test, &holder, 'a', true), -EAGAIN);
	KUNIT_ASSERT_EQ(test, mfu_wait_claim(&holder, &view), MFU_GET_LEASED);
	KUNIT_ASSERT_EQ(test, begin(test, &reader, 'a', true), -EAGAIN);
	KUNIT_EXPECT_EQ(test, put_leased(test, &holder, 'a', 1000), MFU_PUT_NOT_STORED);
	live = mem_live();
	mfu_wait_end(&reader);
	KUNIT_EXPECT_LT(test, mem_live(), live);
	mfu_wait_end(&holder);
}

/* The model of one caller. Each put has a size of its own, by which its value is known. */
struct caller {
	struct mfu_waiter waiter;
	enum { IDLE, WAITING, LEASED } state;
	u32 key;
	u32 delivered;	/* the size of the first put since it began, or 0 */
	bool holds;	/* the others wait for it */
	bool woken;
	wait_queue_head_t *queues[MFU_WAIT_QUEUES];
	struct wait_queue_entry entries[MFU_WAIT_QUEUES];
};

static int note_wake(struct wait_queue_entry *entry, unsigned int mode, int flags, void *key)
{
	((struct caller *)entry->private)->woken = true;
	return 1;
}

static void join_queues(struct caller *caller)
{
	unsigned int nr;

	mfu_wait_queues(&caller->waiter, caller->queues);
	for (nr = 0; nr < MFU_WAIT_QUEUES; nr++) {
		init_waitqueue_func_entry(&caller->entries[nr], note_wake);
		caller->entries[nr].private = caller;
		add_wait_queue(caller->queues[nr], &caller->entries[nr]);
	}
}

#define for_each_caller(caller, all) for ((caller) = (all); (caller) < (all) + CALLERS; (caller)++)

static bool someone_holds(const struct caller *all, u32 key)
{
	const struct caller *caller;

	for_each_caller(caller, all)
		if (caller->key == key && caller->holds)
			return true;
	return false;
}

/* A put of that size, or with 0 a delete. */
static void model_write(struct caller *all, u32 key, u32 size)
{
	struct caller *caller;

	for_each_caller(caller, all) {
		if (caller->key != key)
			continue;
		caller->holds = false;
		if (!caller->delivered)
			caller->delivered = size;
	}
}

static bool model_ready(const struct caller *all, const struct caller *caller)
{
	if (caller->state != WAITING)
		return false;
	if (caller->delivered)
		return true;
	return caller->waiter.wants_lease && !someone_holds(all, caller->key);
}

static void finish(struct caller *caller)
{
	unsigned int nr;

	if (caller->state != IDLE) {
		for (nr = 0; nr < MFU_WAIT_QUEUES; nr++)
			remove_wait_queue(caller->queues[nr], &caller->entries[nr]);
		mfu_wait_end(&caller->waiter);
	}
	caller->state = IDLE;
	caller->holds = false;
}

static void step_idle(struct kunit *test, struct caller *caller)
{
	bool present, wants_lease;
	int err;

	*caller = (struct caller){ .key = fx_random(test, KEYS) };
	present = !fx_peek(test, caller->key);
	wants_lease = fx_random(test, 3);
	err = begin(test, &caller->waiter, caller->key, wants_lease);
	if (present) {
		KUNIT_ASSERT_EQ(test, err, 0);
		return;
	}
	KUNIT_ASSERT_EQ(test, err, -EAGAIN);
	caller->state = WAITING;
	join_queues(caller);
}

static void step_waiting(struct kunit *test, struct caller *all, struct caller *caller)
{
	const struct mfu_view *view;
	const int ret = mfu_wait_claim(&caller->waiter, &view);

	if (caller->delivered) {
		KUNIT_ASSERT_EQ(test, ret, 0);
		KUNIT_ASSERT_EQ(test, view->key.len + view->value_len, caller->delivered);
		finish(caller);
	} else if (model_ready(all, caller)) {
		KUNIT_ASSERT_EQ(test, ret, MFU_GET_LEASED);
		caller->state = LEASED;
		caller->holds = true;
	} else {
		KUNIT_ASSERT_EQ(test, ret, -EAGAIN);
	}
}

static void step_leased(struct kunit *test, struct caller *all, struct caller *caller, u32 size)
{
	const int ret = put_leased(test, &caller->waiter, caller->key, size);

	if (caller->holds) {
		KUNIT_ASSERT_GE(test, ret, 0);
		model_write(all, caller->key, size);
	} else {
		KUNIT_ASSERT_EQ(test, ret, -ESTALE);
	}
	finish(caller);
}

static void step_caller(struct kunit *test, struct caller *all, struct caller *caller, u32 size)
{
	switch (caller->state) {
	case IDLE:
		step_idle(test, caller);
		break;
	case WAITING:
		step_waiting(test, all, caller);
		break;
	case LEASED:
		step_leased(test, all, caller, size);
		break;
	}
}

static unsigned int ready_callers(struct kunit *test, const struct caller *all)
{
	const struct caller *caller;
	unsigned int ready = 0;

	for_each_caller(caller, all) {
		const bool expected = model_ready(all, caller);

		if (caller->state == WAITING)
			KUNIT_ASSERT_EQ(test, mfu_wait_ready(&caller->waiter), expected);
		ready |= expected << (caller - all);
	}
	return ready;
}

static void callers_agree_with_model(struct kunit *test)
{
	struct caller *all = kunit_kzalloc(test, CALLERS * sizeof(*all), GFP_KERNEL);
	struct caller *caller;
	u32 step;

	KUNIT_ASSERT_NOT_NULL(test, all);
	fx_seed(test, 6);
	fx_create_full(test, "mfu", 1, MFU_NO_LIMIT, 2);
	for (step = 0; step < 3000 * MFU_TEST_SCALE; step++) {
		const u32 dice = fx_random(test, 100);
		const u32 key = fx_random(test, KEYS);
		const u32 nr = fx_random(test, CALLERS);
		const unsigned int ready = ready_callers(test, all);
		const u32 size = FX_KEY_LEN + step % 500;
		unsigned int woken = 0;

		if (dice < 75) {
			step_caller(test, all, &all[nr], size);
		} else if (dice < 83) {
			finish(&all[nr]);
		} else if (dice < 89) {
			KUNIT_ASSERT_GE(test, fx_put_sized(test, key, size), 0);
			model_write(all, key, size);
		} else if (dice < 98) {
			fx_delete(test, key);
			model_write(all, key, 0);
		} else {
			fx_clear(test);
			for_each_caller(caller, all)
				caller->holds = false;
		}
		/* No wake-up is lost: whoever has become ready by another's doing was woken. */
		for_each_caller(caller, all) {
			woken |= caller->woken << (caller - all);
			caller->woken = false;
		}
		KUNIT_ASSERT_EQ(test, ready_callers(test, all) & ~ready & ~(1U << nr) & ~woken, 0);
	}
	for_each_caller(caller, all)
		finish(caller);
}

static struct kunit_case wait_cases[] = {
	KUNIT_CASE(waiter_gets_a_value_that_is_not_kept),
	KUNIT_CASE(waiting_needs_memory_only_for_a_new_key),
	KUNIT_CASE(spent_lease_keeps_no_value),
	KUNIT_CASE(callers_agree_with_model),
	{}
};

static struct kunit_suite wait_suite = {
	.name = "mfu_wait",
	.init = fx_init,
	.exit = fx_exit,
	.test_cases = wait_cases,
};

kunit_test_suite(wait_suite);
