// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The auto policy in one shard. It follows the "leader": the candidate policy
 * that shadows.c has chosen for the whole cache.
 *
 * Each shard has an instance of every candidate, and each node belongs to one
 * instance. New nodes go to the leader. After a switch, each access moves a few
 * more nodes to the new leader, next victims first, so the switch itself does
 * no work. The candidates share one table of ghosts.
 */
#include <linux/errno.h>
#include <linux/kernel.h>

#include "auto.h"
#include "../ghosts.h"
#include "../ops.h"
#include "../queues/queues.h"

/* How many nodes each access moves to the leader. */
#define MFU_MIGRATE_STEPS	4

/*
 * The candidate that owns a node is noted in the node's count, just below the
 * queue's number.
 */
#define MFU_OWNER_BITS	3
#define MFU_OWNER_SHIFT	(MFU_QUEUE_SHIFT - MFU_OWNER_BITS)
#define MFU_OWNER_MASK	(((1ULL << MFU_OWNER_BITS) - 1) << MFU_OWNER_SHIFT)

/*
 * A node's rank is its rank in its owner, less MFU_QUEUES_MAX for each
 * candidate before the owner, less MFU_LEADER_RANKS if the owner is not the
 * leader. No candidate gives MFU_NO_RANK.
 */
#define MFU_LEADER_RANKS	(MFU_QUEUES_MAX << MFU_OWNER_BITS)
#define MFU_NO_RANK		1

const struct mfu_spec mfu_candidates[MFU_CANDIDATES] = {
	[MFU_AUTO_wtinylfu] = {
		.text = "wtinylfu",
		.ops = &mfu_wtinylfu_ops,
		.sketched = true,
	},
	[MFU_AUTO_s3fifo] = {
		.text = "s3fifo",
		.ops = &mfu_s3fifo_ops,
		.ghosts = true,
	},
	[MFU_AUTO_arc] = {
		.text = "arc",
		.ops = &mfu_arc_ops,
		.ghosts = true,
	},
	[MFU_AUTO_lru] = {
		.text = "lru",
		.ops = &mfu_recency_ops,
	},
	[MFU_AUTO_mfu] = {
		.text = "mfu",
		.ops = &mfu_auto_mfu_ops,
		.ghosts = true,
	},
	[MFU_AUTO_mru] = {
		.text = "mru",
		.ops = &mfu_recency_ops,
		.newest = true,
	},
};

/**
 * struct mfu_auto - the state of auto in one shard
 * @policy: the common part
 * @leader: the leader as of this shard's last access
 * @migrating: candidates other than the leader may still have nodes
 * @instances: this shard's instance of each candidate
 */
struct mfu_auto {
	struct mfu_policy policy;
	unsigned int leader;
	bool migrating;
	struct mfu_policy *instances[MFU_CANDIDATES];
};

static struct mfu_auto *mfu_auto_of(struct mfu_policy *policy)
{
	return container_of(policy, struct mfu_auto, policy);
}

static unsigned int mfu_owner_of(const struct mfu_node *node)
{
	return (node->count & MFU_OWNER_MASK) >> MFU_OWNER_SHIFT;
}

static void mfu_set_owner(struct mfu_node *node, unsigned int owner)
{
	node->count &= ~MFU_OWNER_MASK;
	node->count |= (u64)owner << MFU_OWNER_SHIFT;
}

/*
 * Return the instance of candidate @nr, with auto's current capacity and
 * ghosts.
 */
static struct mfu_policy *mfu_candidate(struct mfu_policy *policy,
					unsigned int nr)
{
	struct mfu_policy *candidate = mfu_auto_of(policy)->instances[nr];

	candidate->capacity = policy->capacity;
	candidate->ghosts = policy->ghosts;
	return candidate;
}

/*
 * Tell a candidate's gate, if it has one, of accesses. The candidate keeps its
 * own clock, with a period that follows its capacity.
 */
void mfu_candidate_note(struct mfu_policy *policy, u32 hash, u64 amount)
{
	if (!policy->gate)
		return;
	mfu_policy_note(policy, hash, amount);
	mfu_policy_advance(policy, policy->now + 1,
			   mfu_default_period(policy->capacity));
}

static int mfu_auto_init(struct mfu_policy *policy, u32 accesses)
{
	struct mfu_policy *candidate;
	unsigned int nr;

	/*
	 * A candidate needs a gate as large as its shadow's to do as well as
	 * the shadow.
	 */
	accesses = max(accesses, mfu_default_period(MFU_SHADOW_SIZE));
	for (nr = 0; nr < MFU_CANDIDATES; nr++) {
		candidate = mfu_policy_create(&mfu_candidates[nr], NULL,
					      accesses, 0);
		if (!candidate)
			return -ENOMEM;
		mfu_auto_of(policy)->instances[nr] = candidate;
		policy->bytes += candidate->bytes;
	}
	return 0;
}

static void mfu_auto_destroy(struct mfu_policy *policy)
{
	const struct mfu_auto *self = mfu_auto_of(policy);
	unsigned int nr;

	for (nr = 0; nr < MFU_CANDIDATES; nr++) {
		struct mfu_policy *candidate = self->instances[nr];

		if (!candidate)
			continue;
		/* The ghosts belong to auto, and are freed with it. */
		candidate->ghosts = NULL;
		mfu_policy_destroy(candidate);
	}
}

static u64 mfu_auto_count(struct mfu_policy *policy, struct mfu_node *node)
{
	return node->count & ((1ULL << MFU_OWNER_SHIFT) - 1);
}

static void mfu_auto_remove(struct mfu_policy *policy, struct mfu_node *node,
			    bool evicted)
{
	struct mfu_policy *owner = mfu_candidate(policy, mfu_owner_of(node));

	owner->ops->remove(owner, node, evicted);
	/*
	 * Add a ghost for an owner that keeps none, because the next leader may
	 * use ghosts.
	 */
	if (evicted && !owner->spec->ghosts)
		mfu_ghost_add(owner, node, 0, mfu_auto_count(policy, node));
}

/* Add a node that has no owner to candidate @nr. */
static void mfu_restore_to(struct mfu_policy *policy, unsigned int nr,
			   struct mfu_node *node, u64 count, s64 rank)
{
	struct mfu_policy *owner = mfu_candidate(policy, nr);

	owner->ops->restore(owner, node, count, rank);
	mfu_set_owner(node, nr);
}

/* The first node of the candidates from @nr on, skipping the leader. */
static struct mfu_node *mfu_first_of_others(const struct mfu_auto *self,
					    unsigned int nr)
{
	struct mfu_node *node;

	for (; nr < MFU_CANDIDATES; nr++) {
		if (nr == self->leader)
			continue;
		node = mfu_policy_victim(self->instances[nr], NULL);
		if (node)
			return node;
	}
	return NULL;
}

/* Move a node from its owner to the leader. */
static void mfu_migrate_node(struct mfu_auto *self, struct mfu_node *node)
{
	struct mfu_policy *policy = &self->policy;
	u64 count;

	mfu_auto_remove(policy, node, false);
	count = mfu_auto_count(policy, node);
	mfu_restore_to(policy, self->leader, node, count, MFU_NO_RANK);
	policy->aged++;
}

/*
 * Move up to MFU_MIGRATE_STEPS nodes from the other candidates to the leader.
 */
static void mfu_migrate_batch(struct mfu_auto *self)
{
	struct mfu_node *node;
	unsigned int step;

	for (step = 0; step < MFU_MIGRATE_STEPS; step++) {
		node = mfu_first_of_others(self, 0);
		if (!node) {
			self->migrating = false;
			return;
		}
		mfu_migrate_node(self, node);
	}
}

/*
 * Switch to the leader that the shadows have chosen, migrate a few nodes to
 * that leader, and return its instance.
 */
static struct mfu_policy *mfu_update_leader(struct mfu_auto *self)
{
	const unsigned int leader = READ_ONCE(*self->policy.spec->leader);

	if (unlikely(leader != self->leader)) {
		self->leader = leader;
		self->migrating = true;
		self->policy.aged++;
	}
	if (unlikely(self->migrating))
		mfu_migrate_batch(self);
	return mfu_candidate(&self->policy, leader);
}

/*
 * Record every access in the admission filter, so that it is ready whenever its
 * policy leads.
 */
static void mfu_auto_note(struct mfu_policy *policy,
			  const struct mfu_node *node, u64 amount)
{
	struct mfu_policy *wtinylfu = mfu_candidate(policy, MFU_AUTO_wtinylfu);

	mfu_candidate_note(wtinylfu, node->hash, amount);
}

/*
 * As mfu_update_leader(), and clear any notes that an earlier leader left in
 * @newcomer's count.
 */
static struct mfu_policy *mfu_update_leader_for(struct mfu_auto *self,
						struct mfu_node *newcomer)
{
	struct mfu_policy *leader = mfu_update_leader(self);

	if (mfu_owner_of(newcomer) != self->leader)
		newcomer->count = 0;
	return leader;
}

static struct mfu_node *mfu_auto_displace(struct mfu_policy *policy,
					  struct mfu_node *newcomer)
{
	struct mfu_auto *self = mfu_auto_of(policy);
	struct mfu_policy *leader = mfu_update_leader_for(self, newcomer);
	struct mfu_node *victim;

	victim = mfu_policy_displace(leader, newcomer, policy->capacity);
	if (newcomer->count)
		mfu_set_owner(newcomer, self->leader);
	policy->aged += leader->aged;
	leader->aged = 0;
	return victim;
}

static void mfu_auto_insert(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_auto *self = mfu_auto_of(policy);
	struct mfu_policy *leader = mfu_update_leader_for(self, node);

	leader->ops->insert(leader, node);
	mfu_set_owner(node, self->leader);
	mfu_auto_note(policy, node, 1);
}

static void mfu_auto_access(struct mfu_policy *policy, struct mfu_node *node)
{
	struct mfu_auto *self = mfu_auto_of(policy);
	struct mfu_policy *leader = mfu_update_leader(self);

	if (unlikely(mfu_owner_of(node) != self->leader))
		mfu_migrate_node(self, node);
	leader->ops->access(leader, node);
	mfu_auto_note(policy, node, 1);
}

static s64 mfu_auto_rank(struct mfu_policy *policy, struct mfu_node *node)
{
	const struct mfu_auto *self = mfu_auto_of(policy);
	const unsigned int owner = mfu_owner_of(node);
	s64 rank = mfu_policy_rank(self->instances[owner], node);

	rank -= (s64)owner * MFU_QUEUES_MAX;
	if (owner != self->leader)
		rank -= MFU_LEADER_RANKS;
	return rank;
}

/*
 * The candidate that was the leader when a node was given @rank, or -1 if the
 * rank does not say.
 */
int mfu_leader_of_rank(s64 rank)
{
	if (rank > 0 || rank <= -MFU_CANDIDATES * MFU_QUEUES_MAX)
		return -1;
	return (int)-rank / MFU_QUEUES_MAX;
}

/*
 * The node goes back to the candidate that had it, so a restored cache has the
 * same order.
 */
static void mfu_auto_restore(struct mfu_policy *policy, struct mfu_node *node,
			     u64 count, s64 rank)
{
	struct mfu_auto *self = mfu_auto_of(policy);
	const bool was_leader = rank > -MFU_LEADER_RANKS;
	int owner;

	if (!was_leader)
		rank += MFU_LEADER_RANKS;
	owner = mfu_leader_of_rank(rank);

	/*
	 * Leave the count room to grow, so that it never overflows into the
	 * owner's bits.
	 */
	count = min(count, 1ULL << (MFU_OWNER_SHIFT - 1));
	if (owner < 0) {
		mfu_restore_to(policy, self->leader, node, count, MFU_NO_RANK);
	} else {
		rank += (s64)owner * MFU_QUEUES_MAX;
		mfu_restore_to(policy, owner, node, count, rank);
		if (was_leader)
			self->leader = owner;
		self->migrating = true;
	}
	mfu_auto_note(policy, node, count);
}

/* The leader's nodes come first, and then those of the other candidates. */
static struct mfu_node *mfu_auto_next(struct mfu_policy *policy,
				      struct mfu_node *node)
{
	const struct mfu_auto *self = mfu_auto_of(policy);
	const unsigned int nr = node ? mfu_owner_of(node) : self->leader;
	struct mfu_policy *owner = self->instances[nr];

	node = owner->ops->next(owner, node);
	if (node)
		return node;
	if (nr == self->leader)
		return mfu_first_of_others(self, 0);
	return mfu_first_of_others(self, nr + 1);
}

const struct mfu_policy_ops mfu_auto_ops = {
	.size = sizeof(struct mfu_auto),
	.init = mfu_auto_init,
	.destroy = mfu_auto_destroy,
	.insert = mfu_auto_insert,
	.restore = mfu_auto_restore,
	.access = mfu_auto_access,
	.replace = mfu_node_replace,
	.remove = mfu_auto_remove,
	.next = mfu_auto_next,
	.displace = mfu_auto_displace,
	.count = mfu_auto_count,
	.rank = mfu_auto_rank,
};
