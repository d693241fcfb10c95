/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The deadlines of a shard's entries, in an rbtree. Adding or removing an entry
 * with a lifetime is O(log n), and other entries cost nothing.
 *
 * Context: the caller holds the shard's lock.
 */
#ifndef MFU_CORE_TIMER_H
#define MFU_CORE_TIMER_H

#include <linux/atomic.h>
#include <linux/kernel.h>
#include <linux/ktime.h>
#include <linux/rbtree.h>

struct mfu_entry;

struct mfu_timer {
	struct rb_node link;
	ktime_t deadline;
	struct mfu_entry *entry;
};

struct mfu_timers {
	struct rb_root_cached tree;
	u64 nr;
	/* The earliest deadline, or KTIME_MAX. It is also read with no lock. */
	atomic64_t deadline;
};

#define mfu_timer_of(node)	rb_entry(node, struct mfu_timer, link)

/*
 * KTIME_MAX stands for no deadline, so the longest lifetime ends just before.
 */
static inline ktime_t mfu_deadline(ktime_t now, u64 ttl_ns)
{
	return now + min_t(u64, ttl_ns, KTIME_MAX - 1 - now);
}

/* The entry that has been expired longest at @now, or NULL. */
static inline struct mfu_entry *
mfu_timers_expired(const struct mfu_timers *timers, ktime_t now)
{
	if (atomic64_read(&timers->deadline) > now)
		return NULL;
	return mfu_timer_of(rb_first_cached(&timers->tree))->entry;
}

void mfu_deadline_lower(atomic64_t *bound, ktime_t deadline);
void mfu_timer_start(struct mfu_timers *timers, struct mfu_timer *timer,
		     atomic64_t *bound);
void mfu_timer_stop(struct mfu_timers *timers, struct mfu_timer *timer);

#endif
