/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Policies: who leaves, and who gets in.
 *
 * A policy orders the nodes of one shard. It knows nothing of keys, values,
 * locks or users. Its caller serialises all calls, and may hold a spinlock:
 * apart from creation and destruction nothing here sleeps or allocates.
 */
#ifndef MFU_POLICY_H
#define MFU_POLICY_H

#include <linux/list.h>
#include <linux/types.h>
#include <uapi/linux/mfu.h>

struct mfu_bucket;
struct mfu_gate;
struct mfu_policy;

/**
 * struct mfu_node - a policy's share of an entry
 * @link: the policy's to use
 * @bucket: the policy's to use, if it keeps a chain
 * @count: the policy's to use, if it does not
 * @hash: of the key, for sketches
 * @bits: the core's to use; it fills what would be padding
 *
 * A policy that needs more asks for it with &mfu_policy_ops.node_extra, and
 * finds it directly in front of the node.
 */
struct mfu_node {
	struct list_head link;
	union {
		struct mfu_bucket *bucket;
		u64 count;
	};
	u32 hash;
	u32 bits;
};

/* The longest aging period, in accesses. */
#define MFU_PERIOD_MAX	(1U << 31)

/*
 * A policy may not allocate, so it builds buckets and the like from pool objects of this size.
 * The core preloads the pool while it holds no lock.
 */
#define MFU_POOL_OBJECT_SIZE	64

struct mfu_pool_object {
	struct mfu_pool_object *next;
};

struct mfu_pool {
	struct mfu_pool_object *first;
	unsigned int nr;
	bool refused;	/* the core has just failed to refill it */
};

static inline void mfu_pool_put(struct mfu_pool *pool, void *memory)
{
	struct mfu_pool_object *object = memory;

	object->next = pool->first;
	pool->first = object;
	pool->nr++;
}

static inline void *mfu_pool_get(struct mfu_pool *pool)
{
	struct mfu_pool_object *object = pool->first;

	if (object) {
		pool->first = object->next;
		pool->nr--;
	}
	return object;
}

/**
 * struct mfu_spec - a policy SPEC, parsed
 * @ops: the policy that orders the nodes
 * @most: the highest count leaves first, not the lowest
 * @newest: the newest leaves first, not the oldest; among equal counts, if
 *	counts matter
 * @fixed: a hit does not make an entry newer
 * @morris: counts go up in ever larger and rarer steps
 * @periodic: something happens as accesses go by, so they must be counted
 * @sketched: it has a gate's sketch
 * @gated: a newcomer must pass that gate
 * @buffered: the core applies accesses in batches
 * @has_scan: scans have a region of their own
 * @scan_percent: its share of the limits
 * @k: the size of the summary of heavy keys
 * @period: in accesses to the whole cache, or 0 to follow the capacity
 * @text: as it was given
 */
struct mfu_spec {
	const struct mfu_policy_ops *ops;
	bool most;
	bool newest;
	bool fixed;
	bool morris;
	bool periodic;
	bool sketched;
	bool gated;
	bool buffered;
	bool has_scan;
	u32 scan_percent;
	u32 k;
	u32 period;
	char text[MFU_SPEC_SIZE];
};

/**
 * struct mfu_policy_ops - what a policy does
 * @size: of its state, which starts with a &struct mfu_policy and is zeroed
 * @node_extra: bytes that it needs in front of each node, a multiple of 8
 * @pool_need: the most pool objects that one insert, restore or touch takes. The pool
 *	holds that many whenever one is called.
 * @init: set up the state, for about that many accesses a period; may sleep.
 *	Returns 0 or -ENOMEM.
 * @destroy: undo @init, even one that failed; may sleep. Optional.
 * @insert: add a node, with count 1
 * @restore: add a node behind all others, with a count and rank that @count
 *	and @rank once gave; the caller keeps to falling rank
 * @touch: count an access
 * @replace: put a new node in the place, and with the count, of an old one
 * @remove: take a node out; the flag says that it left as the victim
 * @next: the node after the given one in eviction order, the first after
 *	NULL, and NULL after the last
 * @displace: the node that leaves for a newcomer, if that need not be the first.
 *	Optional.
 * @advance: time has passed; do a bounded part of the aging. Optional.
 * @count: a node's count
 * @rank: compares nodes across shards: higher leaves first. Optional.
 * @max_count: the highest count, or 0 if empty. Optional.
 */
struct mfu_policy_ops {
	size_t size;
	size_t node_extra;
	unsigned int pool_need;
	int (*init)(struct mfu_policy *policy, u32 sample);
	void (*destroy)(struct mfu_policy *policy);
	void (*insert)(struct mfu_policy *policy, struct mfu_node *node);
	void (*restore)(struct mfu_policy *policy, struct mfu_node *node, u64 count, s64 rank);
	void (*touch)(struct mfu_policy *policy, struct mfu_node *node);
	void (*replace)(struct mfu_policy *policy, struct mfu_node *old, struct mfu_node *node);
	void (*remove)(struct mfu_policy *policy, struct mfu_node *node, bool evicted);
	struct mfu_node *(*next)(struct mfu_policy *policy, struct mfu_node *node);
	struct mfu_node *(*displace)(struct mfu_policy *policy);
	void (*advance)(struct mfu_policy *policy);
	u64 (*count)(struct mfu_policy *policy, struct mfu_node *node);
	s64 (*rank)(struct mfu_policy *policy, struct mfu_node *node);
	u64 (*max_count)(struct mfu_policy *policy);
};

/**
 * struct mfu_policy - the start of every policy's state
 * @ops: a copy of @spec->ops, which saves a load
 * @spec: shared by all shards
 * @pool: where its pool objects come from and go back to
 * @now: accesses to the whole cache so far, if the policy is periodic
 * @period: how many make a period
 * @period_start: @now when this one began
 * @epoch: periods completed
 * @aged: counts the times that nodes were reordered other than by an access
 * @random: PRNG state
 * @gate: the admission filter, or NULL
 * @refused: keys that the gate turned away
 * @bytes: the memory of its sketches and summaries
 */
struct mfu_policy {
	const struct mfu_policy_ops *ops;
	const struct mfu_spec *spec;
	struct mfu_pool *pool;
	u64 now;
	u32 period;
	u64 period_start;
	u64 epoch;
	u64 aged;
	u64 random;
	struct mfu_gate *gate;
	u64 refused;
	u64 bytes;
};

/* policy/spec.c */
int __must_check mfu_spec_parse(struct mfu_spec *spec, const char *text, char *why);
const char *mfu_policy_name(unsigned int nr);

/* policy/policy.c */
struct mfu_policy *__must_check mfu_policy_create(const struct mfu_spec *spec,
						  struct mfu_pool *pool, u32 sample, u64 seed);
void mfu_policy_destroy(struct mfu_policy *policy);
void mfu_policy_advance(struct mfu_policy *policy, u64 now, u32 period);
void mfu_pool_free(struct mfu_pool *pool);
void __mfu_policy_note(struct mfu_policy *policy, u32 hash, u64 amount);
bool mfu_policy_admits(struct mfu_policy *policy, u32 hash, u32 pending,
		       const struct mfu_node *victim);

/* Tell the gate, if there is one, of accesses to a key. */
static inline void mfu_policy_note(struct mfu_policy *policy, u32 hash, u64 amount)
{
	if (policy->gate)
		__mfu_policy_note(policy, hash, amount);
}

/* The node that leaves next, leaving @skip aside; NULL if there is none. */
static inline struct mfu_node *mfu_policy_victim(struct mfu_policy *policy,
						 const struct mfu_node *skip)
{
	struct mfu_node *node = policy->ops->next(policy, NULL);

	return node && node == skip ? policy->ops->next(policy, node) : node;
}

/* The node that leaves to make room for a new key; NULL if there is none. */
static inline struct mfu_node *mfu_policy_displace(struct mfu_policy *policy)
{
	return policy->ops->displace ? policy->ops->displace(policy) : policy->ops->next(policy, NULL);
}

static inline s64 mfu_policy_rank(struct mfu_policy *policy, struct mfu_node *node)
{
	return policy->ops->rank ? policy->ops->rank(policy, node) : 0;
}

static inline u64 mfu_policy_max_count(struct mfu_policy *policy)
{
	return policy->ops->max_count ? policy->ops->max_count(policy) : 0;
}

#endif
