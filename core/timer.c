// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The deadlines of a shard's entries; see timer.h. */
#include <linux/kernel.h>

#include "timer.h"

static bool mfu_timer_before(struct rb_node *a, const struct rb_node *b)
{
	return mfu_timer_of(a)->deadline < mfu_timer_of(b)->deadline;
}

/*
 * Lower @bound to @deadline, unless it is earlier already. This needs no lock.
 */
void mfu_deadline_lower(atomic64_t *bound, ktime_t deadline)
{
	ktime_t old = atomic64_read(bound);

	do {
		if (old <= deadline)
			return;
	} while (!atomic64_try_cmpxchg(bound, &old, deadline));
}

/*
 * Add a timer whose deadline is set. @bound is the cache's lower bound on all
 * deadlines.
 */
void mfu_timer_start(struct mfu_timers *timers, struct mfu_timer *timer,
		     atomic64_t *bound)
{
	timers->nr++;
	rb_add_cached(&timer->link, &timers->tree, mfu_timer_before);
	if (rb_first_cached(&timers->tree) != &timer->link)
		return;
	atomic64_set(&timers->deadline, timer->deadline);
	/*
	 * Pairs with the cmpxchg in mfu_expired_shard(): at least one side sees
	 * the other's store.
	 */
	smp_mb();
	mfu_deadline_lower(bound, timer->deadline);
}

void mfu_timer_stop(struct mfu_timers *timers, struct mfu_timer *timer)
{
	ktime_t deadline = KTIME_MAX;
	const struct rb_node *first;

	timers->nr--;
	rb_erase_cached(&timer->link, &timers->tree);
	first = rb_first_cached(&timers->tree);
	if (first)
		deadline = mfu_timer_of(first)->deadline;
	atomic64_set(&timers->deadline, deadline);
}
