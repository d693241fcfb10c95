// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * W-TinyLFU with the option window=PERCENT, which keeps fresh entries whatever the gate thinks.
 *
 *     new --idle--> waiting --gate--> probation
 *      |               |                |   ^
 *      +-----hit-------+------hit-------+   | idle
 *                      v                    |
 *                  protected ---------------+
 *
 * The window is the queues "new" and "waiting". The first is a FIFO, so hits on other entries do
 * not shorten a newcomer's stay. Entries leave "new" and "protected" by age, and are last in the
 * eviction order until then, which also holds for evictions that do not ask for a displacement.
 *
 * Age is counted in insertions into the whole cache. A cache that is full by bytes may have only
 * some dozen entries in a shard, and such a shard's own insertions come too unevenly.
 */
#include <linux/math64.h>

#include "../ops.h"
#include "wtinylfu.h"

/* In eviction order. The first three have the ranks of their counterparts in plain wtinylfu. */
enum { MFU_PROBATION, MFU_WAITING, MFU_PROTECTED, MFU_NEW, MFU_FRESH_QUEUES };

/*
 * Ages, in percent of the window's size. All are above the half that is promised, since the number
 * of entries varies in a cache that is full by bytes.
 */
#define MFU_NEW_PERCENT		66	/* how long an entry is new */
#define MFU_LATELY_PERCENT	60	/* it is then protected if hit this recently; earlier hits do not count */
#define MFU_IDLE_PERCENT	90	/* how long it may be idle and stay protected */
/* A shard reports its insertions in batches of at most this many, and this fraction of its entries. */
#define MFU_BATCH		64
/* The most entries that leave one queue by age in one call. */
#define MFU_AGING_STEPS		16

struct mfu_fresh {
	struct mfu_queues queues;
	u32 unreported;
	u32 advanced_to;	/* the last time at which aging ran to completion */
};

/* When a node was inserted and last used. The clock wraps around. */
struct mfu_stamps {
	u32 born, used;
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
	return atomic64_read(policy->spec->insertions) + mfu_fresh_of(policy)->unreported;
}

static void mfu_fresh_stamp(struct mfu_policy *policy, struct mfu_node *node)
{
	const u32 now = mfu_fresh_now(policy);

	*mfu_stamps_of(node) = (struct mfu_stamps){ now, now };
}

/* How many more entries this shard's window may hold; negative if it holds too many. */
static long mfu_window_room(const struct mfu_queues *queues)
{
	return 1 + div_u64((u64)queues->total * queues->policy.spec->window_percent, 100) -
	       queues->nr[MFU_NEW] - queues->nr[MFU_WAITING];
}

/* Up to four fifths of the main cache stay protected even when idle, as in plain wtinylfu. */
static bool mfu_many_protected(const struct mfu_queues *queues)
{
	return 500ULL * queues->nr[MFU_PROTECTED] >
	       4ULL * queues->total * (100 - queues->policy.spec->window_percent);
}

/* Move the oldest node of @from to @to, other than for an access. */
static void mfu_fresh_pass(struct mfu_queues *queues, unsigned int from, unsigned int to)
{
	mfu_queue_move(queues, mfu_queue_oldest(queues, from), to);
	queues->policy.aged++;
}

static noinline void mfu_fresh_age(struct mfu_policy *policy)
{
	const u64 window = atomic64_read(policy->spec->entries) * policy->spec->window_percent;
	const u32 new_for = div_u64(window * MFU_NEW_PERCENT, 100 * 100);
	const u32 lately = div_u64(window * MFU_LATELY_PERCENT, 100 * 100);
	const u32 idle_for = div_u64(window * MFU_IDLE_PERCENT, 100 * 100);
	struct mfu_queues *queues = mfu_queues_of(policy);
	const u32 now = mfu_fresh_now(policy);
	const u64 aged = policy->aged;
	unsigned int step;

	for (step = 0; step < MFU_AGING_STEPS && queues->nr[MFU_NEW]; step++) {
		const struct mfu_stamps *stamps = mfu_stamps_of(mfu_queue_oldest(queues, MFU_NEW));

		if (now - stamps->born <= new_for)
			break;
		mfu_fresh_pass(queues, MFU_NEW, now - stamps->used <= lately ? MFU_PROTECTED : MFU_WAITING);
	}
	for (step = 0; step < MFU_AGING_STEPS && mfu_many_protected(queues); step++) {
		if (now - mfu_stamps_of(mfu_queue_oldest(queues, MFU_PROTECTED))->used <= idle_for)
			break;
		mfu_fresh_pass(queues, MFU_PROTECTED, MFU_PROBATION);
	}
	if (policy->aged - aged < MFU_AGING_STEPS)
		mfu_fresh_of(policy)->advanced_to = now;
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
	unsigned int step;

	if (++fresh->unreported >= min_t(unsigned long, queues->total / MFU_BATCH, MFU_BATCH)) {
		atomic64_add(fresh->unreported, policy->spec->insertions);
		fresh->unreported = 0;
	}
	node->count = 1;
	mfu_fresh_stamp(policy, node);
	mfu_queue_add(queues, node, MFU_NEW);
	for (step = 0; step < 2 && queues->nr[MFU_WAITING] && mfu_window_room(queues) < 0; step++)
		mfu_fresh_pass(queues, MFU_WAITING, MFU_PROBATION);
}

static void mfu_fresh_restore(struct mfu_policy *policy, struct mfu_node *node, u64 count, s64 rank)
{
	mfu_fresh_stamp(policy, node);
	mfu_queues_restore_to(policy, node, count, rank, count > 1 ? MFU_PROTECTED : MFU_PROBATION);
}

static void mfu_fresh_access(struct mfu_policy *policy, struct mfu_node *node)
{
	node->count++;
	mfu_stamps_of(node)->used = mfu_fresh_now(policy);
	if (mfu_node_queue(node) != MFU_NEW)
		mfu_queue_move(mfu_queues_of(policy), node, MFU_PROTECTED);
}

static void mfu_fresh_replace(struct mfu_policy *policy, struct mfu_node *old, struct mfu_node *node)
{
	*mfu_stamps_of(node) = *mfu_stamps_of(old);
	mfu_queues_replace(policy, old, node);
}

static struct mfu_node *mfu_fresh_displace(struct mfu_policy *policy, struct mfu_node *newcomer)
{
	struct mfu_queues *queues = mfu_queues_of(policy);

	mfu_fresh_age(policy);
	if (!queues->nr[MFU_PROBATION] || !queues->nr[MFU_WAITING] || mfu_window_room(queues) > 0)
		return mfu_queues_next(policy, NULL);
	return mfu_wtinylfu_duel(queues, mfu_queue_oldest(queues, MFU_WAITING),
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
