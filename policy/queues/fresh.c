// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * W-TinyLFU with the option window=PERCENT, which keeps fresh entries even if
 * the gate would refuse them.
 *
 *     new --idle--> waiting --gate--> probation
 *      |               |                |   ^
 *      +-----hit-------+------hit-------+   | idle
 *                      v                    |
 *                  protected ---------------+
 *
 * The window is the queues "new" and "waiting". The first is a FIFO, so hits on
 * other entries do not shorten a newcomer's stay. Entries leave "new" and
 * "protected" by age, and are last in the eviction order until then, which also
 * holds for evictions that do not ask for a displacement.
 *
 * Age is counted in insertions into the whole cache. A cache that is full by
 * bytes may have only some dozen entries in a shard, and such a shard's own
 * insertions come too unevenly.
 */
#include <linux/math64.h>

#include "../ops.h"
#include "queues.h"

/*
 * In eviction order. The first three have the ranks of their counterparts in
 * plain wtinylfu.
 */
enum { MFU_PROBATION, MFU_WAITING, MFU_PROTECTED, MFU_NEW, MFU_FRESH_QUEUES };

/*
 * Ages, in percent of the window's size. All are above the half that is
 * promised, since the number of entries varies in a cache that is full by
 * bytes.
 */
#define MFU_NEW_PERCENT		66	/* an entry is new for this long */
#define MFU_RECENT_PERCENT	60	/* then a hit this recent protects it */
#define MFU_IDLE_PERCENT	90	/* it stays protected if idle so long */

/*
 * A shard reports its insertions in batches of at most this many, and this
 * fraction of its entries.
 */
#define MFU_BATCH		64
/* The most entries that leave one queue by age in one call. */
#define MFU_AGING_STEPS		16

/**
 * struct mfu_fresh - the state of wtinylfu:window=PERCENT
 * @queues: the four queues
 * @unreported: this shard's insertions that are not in &mfu_spec.insertions yet
 * @advanced_to: the last time at which aging ran to completion
 */
struct mfu_fresh {
	struct mfu_queues queues;
	u32 unreported;
	u32 advanced_to;
};

/* When a node was inserted and last used. The clock wraps around. */
struct mfu_stamps {
	u32 inserted;
	u32 used;
};

static struct mfu_fresh *mfu_fresh_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_fresh, queues.policy);
}

static struct mfu_stamps *mfu_stamps_of(struct mfu_node *node)
{
	return (struct mfu_stamps *)node - 1;
}

static u32 mfu_fresh_now(struct mfu_policy *policy)
{
	return atomic64_read(policy->spec->insertions) +
	       mfu_fresh_of(policy)->unreported;
}

static void mfu_fresh_stamp(struct mfu_policy *policy, struct mfu_node *node)
{
	const u32 now = mfu_fresh_now(policy);

	mfu_stamps_of(node)->inserted = now;
	mfu_stamps_of(node)->used = now;
}

/*
 * How many more entries this shard's window may hold; negative if it holds too
 * many.
 */
static long mfu_window_room(const struct mfu_queues *queues)
{
	const u32 percent = queues->policy.spec->window_percent;
	const u64 size = 1 + div_u64((u64)queues->total * percent, 100);

	return size - queues->nr[MFU_NEW] - queues->nr[MFU_WAITING];
}

/*
 * Up to four fifths of the main cache stay protected even when idle, as in
 * plain wtinylfu.
 */
static bool mfu_many_protected(const struct mfu_queues *queues)
{
	const u32 main_percent = 100 - queues->policy.spec->window_percent;

	return 5ULL * 100 * queues->nr[MFU_PROTECTED] >
	       4ULL * main_percent * queues->total;
}

/* Move the oldest node of @from to @to, other than for an access. */
static void mfu_fresh_move_oldest(struct mfu_queues *queues, unsigned int from,
				  unsigned int to)
{
	mfu_queue_move(queues, mfu_queue_oldest(queues, from), to);
	queues->policy.aged++;
}

/*
 * Convert @percent of the window's size to an age. @window is that size times
 * 100.
 */
static u32 mfu_window_age(u64 window, unsigned int percent)
{
	return div_u64(window * percent, 100 * 100);
}

/* Move the nodes that are no longer new to "protected" or to "waiting". */
static void mfu_fresh_age_new(struct mfu_queues *queues, u64 window, u32 now)
{
	const u32 new_for = mfu_window_age(window, MFU_NEW_PERCENT);
	const u32 recent = mfu_window_age(window, MFU_RECENT_PERCENT);
	const struct mfu_stamps *stamps;
	unsigned int step, to;

	for (step = 0; step < MFU_AGING_STEPS && queues->nr[MFU_NEW]; step++) {
		stamps = mfu_stamps_of(mfu_queue_oldest(queues, MFU_NEW));
		if (now - stamps->inserted <= new_for)
			break;
		if (now - stamps->used <= recent)
			to = MFU_PROTECTED;
		else
			to = MFU_WAITING;
		mfu_fresh_move_oldest(queues, MFU_NEW, to);
	}
}

/* Move idle nodes from "protected" to "probation". */
static void mfu_fresh_age_protected(struct mfu_queues *queues, u64 window,
				    u32 now)
{
	const u32 idle_for = mfu_window_age(window, MFU_IDLE_PERCENT);
	const struct mfu_stamps *stamps;
	unsigned int step;

	for (step = 0; step < MFU_AGING_STEPS; step++) {
		if (!mfu_many_protected(queues))
			break;
		stamps = mfu_stamps_of(mfu_queue_oldest(queues, MFU_PROTECTED));
		if (now - stamps->used <= idle_for)
			break;
		mfu_fresh_move_oldest(queues, MFU_PROTECTED, MFU_PROBATION);
	}
}

static noinline void mfu_fresh_age(struct mfu_policy *policy)
{
	const struct mfu_spec *spec = policy->spec;
	const u64 window = atomic64_read(spec->entries) * spec->window_percent;
	struct mfu_fresh *fresh = mfu_fresh_of(policy);
	const u32 now = mfu_fresh_now(policy);
	const u64 aged_before = policy->aged;

	mfu_fresh_age_new(&fresh->queues, window, now);
	mfu_fresh_age_protected(&fresh->queues, window, now);
	if (policy->aged - aged_before < MFU_AGING_STEPS)
		fresh->advanced_to = now;
}

/* This runs on every hit, but only insertions make entries older. */
static void mfu_fresh_advance(struct mfu_policy *policy)
{
	if (mfu_fresh_of(policy)->advanced_to != mfu_fresh_now(policy))
		mfu_fresh_age(policy);
}

static int mfu_fresh_init(struct mfu_policy *policy, u32 accesses)
{
	mfu_queues_setup(policy, MFU_FRESH_QUEUES);
	return 0;
}

static void mfu_fresh_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_fresh *fresh = mfu_fresh_of(policy);
	struct mfu_queues *queues = &fresh->queues;
	unsigned long batch;
	unsigned int step;

	batch = min_t(unsigned long, queues->total / MFU_BATCH, MFU_BATCH);
	fresh->unreported++;
	if (fresh->unreported >= batch) {
		atomic64_add(fresh->unreported, policy->spec->insertions);
		fresh->unreported = 0;
	}
	node->count = 1;
	mfu_fresh_stamp(policy, node);
	mfu_queue_add(queues, node, MFU_NEW);

	for (step = 0; step < 2; step++) {
		if (!queues->nr[MFU_WAITING] || mfu_window_room(queues) >= 0)
			break;
		mfu_fresh_move_oldest(queues, MFU_WAITING, MFU_PROBATION);
	}
}

static void mfu_fresh_restore(struct mfu_policy *policy, struct mfu_node *node,
			      u64 count, s64 rank)
{
	const unsigned int fallback = count > 1 ? MFU_PROTECTED : MFU_PROBATION;

	mfu_fresh_stamp(policy, node);
	mfu_queues_restore_to(policy, node, count, rank, fallback);
}

static void mfu_fresh_access(struct mfu_policy *policy, struct mfu_node *node)
{
	node->count++;
	mfu_stamps_of(node)->used = mfu_fresh_now(policy);
	if (mfu_node_queue(node) != MFU_NEW)
		mfu_queue_move(mfu_queues_of(policy), node, MFU_PROTECTED);
}

static void mfu_fresh_replace(struct mfu_policy *policy, struct mfu_node *old,
			      struct mfu_node *node)
{
	*mfu_stamps_of(node) = *mfu_stamps_of(old);
	mfu_queues_replace(policy, old, node);
}

static struct mfu_node *mfu_fresh_displace(struct mfu_policy *policy,
					   struct mfu_node *newcomer)
{
	struct mfu_queues *queues = mfu_queues_of(policy);

	mfu_fresh_age(policy);
	if (!queues->nr[MFU_PROBATION] || !queues->nr[MFU_WAITING] ||
	    mfu_window_room(queues) > 0)
		return mfu_queues_next(policy, NULL);
	return mfu_wtinylfu_pick(queues, mfu_queue_oldest(queues, MFU_WAITING),
				 mfu_queue_oldest(queues, MFU_PROBATION));
}

static bool mfu_fresh_spares(const struct mfu_node *victim)
{
	return mfu_node_queue(victim) >= MFU_PROTECTED;
}

const struct mfu_policy_ops mfu_fresh_ops = {
	.size = sizeof(struct mfu_fresh),
	.node_extra = sizeof(struct mfu_stamps),
	.init = mfu_fresh_init,
	.insert = mfu_fresh_insert,
	.restore = mfu_fresh_restore,
	.access = mfu_fresh_access,
	.replace = mfu_fresh_replace,
	.remove = mfu_queues_remove,
	.next = mfu_queues_next,
	.displace = mfu_fresh_displace,
	.spares = mfu_fresh_spares,
	.advance = mfu_fresh_advance,
	.count = mfu_queues_count,
	.rank = mfu_queues_rank,
};
