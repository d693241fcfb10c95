/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Policies decide which entry is evicted, and whether a new entry is admitted.
 *
 * A policy orders the nodes of one shard. It knows nothing of keys, values,
 * locks or users. The caller serialises all calls and may hold a spinlock, so
 * only creation and destruction may sleep or allocate.
 */
#ifndef MFU_POLICY_H
#define MFU_POLICY_H

#include <linux/atomic.h>
#include <linux/kernel.h>
#include <linux/list.h>
#include <linux/types.h>
#include <uapi/linux/mfu.h>

struct mfu_bucket;
struct mfu_gate;
struct mfu_ghosts;
struct mfu_policy;
struct mfu_shadows;

/**
 * struct mfu_node - the part of an entry that a policy sees
 * @link: for the policy's lists
 * @bucket: the node's bucket, if the policy keeps buckets
 * @count: for any other policy to use; 0 in a new node
 * @hash: the key's hash, for sketches
 * @bits: for the core to use; it fills what would be padding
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

/*
 * More bits of the key's hash, if &mfu_spec.fingerprinted is set. With only 32
 * bits, a long trace would sometimes mistake a key for the ghost of another
 * key.
 */
static inline u32 *mfu_node_fingerprint(struct mfu_node *node)
{
	return (u32 *)node - 1;
}

/*
 * In a staging cache, the mask of the reader slots that have yet to read the
 * node's entry. The core sets it before the node is inserted, and changes it
 * through mfu_staged_set_owed().
 */
static inline u64 *mfu_node_owed(struct mfu_node *node)
{
	return (u64 *)node - 1;
}

/* The longest aging period, in accesses. */
#define MFU_PERIOD_MAX		(1U << 31)
/* A policy treats any greater capacity as this one. */
#define MFU_CAPACITY_MAX	(1U << 29)

static inline u32 mfu_default_period(u64 capacity)
{
	return min_t(u64, 10 * max_t(u64, capacity, 1), MFU_PERIOD_MAX);
}

/*
 * A policy may not allocate, so it builds buckets and the like from pool
 * objects of this size. The core preloads the pool while it holds no lock.
 */
#define MFU_POOL_OBJECT_SIZE	64

struct mfu_pool_object {
	struct mfu_pool_object *next;
};

struct mfu_pool {
	struct mfu_pool_object *first;
	unsigned int nr;
	bool refused;	/* the core has just failed to refill the pool */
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
 * @plain_mfu: the policy is MFU with exact counts that never age, and with no
 *	gate
 * @newest: the newest leaves first, not the oldest; among equal counts, if
 *	counts matter
 * @fixed: a hit does not make an entry newer
 * @periodic: the policy ages by the period, so the core must count the cache's
 *	accesses
 * @sketched: the policy has an admission filter, or "gate"; see policy/gate.h
 * @gated: a new key must pass that filter to be stored
 * @ghosts: the policy remembers keys that it has evicted
 * @fingerprinted: the core puts a fingerprint in front of each node
 * @shadowed: the policy is auto, and follows the choice of the cache's shadows
 * @buffered: the core applies accesses in batches
 * @has_scan: scans have a region of their own
 * @scan_percent: that region's share of the limits
 * @window_percent: the share of the entries in wtinylfu's window, or 0 if that
 *	is not given
 * @k: the size of the summary of heavy keys
 * @segments: how many segments slru has
 * @reader_slots: in a staging cache, how many readers it can have; the core
 *	sets it
 * @period: in accesses to the whole cache, or 0 to follow the capacity
 * @leader: under auto, where the cache's shadows publish their choice; the core
 *	sets it
 * @insertions: a counter for the policies of all shards to share; the core sets
 *	it
 * @entries: how many nodes those policies have in all; the core sets it
 * @text: the SPEC as it was given
 */
struct mfu_spec {
	const struct mfu_policy_ops *ops;
	bool most;
	bool plain_mfu;
	bool newest;
	bool fixed;
	bool periodic;
	bool sketched;
	bool gated;
	bool ghosts;
	bool fingerprinted;
	bool shadowed;
	bool buffered;
	bool has_scan;
	u32 scan_percent;
	u32 window_percent;
	u32 k;
	u32 segments;
	u32 reader_slots;
	u32 period;
	const unsigned int *leader;
	atomic64_t *insertions;
	const atomic64_t *entries;
	char text[MFU_SPEC_SIZE];
};

/**
 * struct mfu_policy_ops - what a policy does
 * @size: the size of its state, which starts with a &struct mfu_policy and is
 *	zeroed
 * @node_extra: bytes that it needs in front of each node, a multiple of 8
 * @pool_need: the most pool objects that one insert, restore or access takes.
 *	The pool holds that many whenever one of those operations is called.
 * @init: set up the state, sized for the given number of accesses a period; may
 *	sleep. Returns 0 or -ENOMEM.
 * @destroy: undo @init, even one that failed; may sleep. Optional.
 * @insert: add a node, with count 1
 * @restore: add a node behind all others, with a count and rank that @count
 *	and @rank once gave; the caller restores nodes in order of falling rank
 * @access: count an access
 * @replace: put a new node in the place, and with the count, of an old one
 * @remove: take a node out; the flag says that it left as the victim
 * @next: the node after the given one in eviction order, the first after
 *	NULL, and NULL after the last
 * @may_evict: whether a node may be evicted. The nodes that may come first in
 *	the order of @next, and a policy that has this has no @displace.
 *	Optional; by default any node may.
 * @displace: pick the node to evict for a newcomer, or return ERR_PTR(-EAGAIN)
 *	to be called again if the search is too long for one call. It may keep
 *	notes in the newcomer's count, for later calls and for @insert.
 *	Optional; the default is the first node.
 * @spares: whether a victim is worth keeping if another shard has a worse one.
 *	Optional.
 * @advance: time has passed; do a bounded part of the aging. Optional.
 * @count: a node's count
 * @rank: compares nodes across shards: higher leaves first. Optional.
 * @max_count: the highest count, or 0 if empty. Optional.
 *
 * The core finds its victims only through mfu_policy_victim(),
 * mfu_policy_next_victim(), mfu_policy_displace() and mfu_policy_may_evict(),
 * which all obey @may_evict.
 */
struct mfu_policy_ops {
	size_t size;
	size_t node_extra;
	unsigned int pool_need;
	int (*init)(struct mfu_policy *policy, u32 accesses);
	void (*destroy)(struct mfu_policy *policy);
	void (*insert)(struct mfu_policy *policy, struct mfu_node *node);
	void (*restore)(struct mfu_policy *policy, struct mfu_node *node,
			u64 count, s64 rank);
	void (*access)(struct mfu_policy *policy, struct mfu_node *node);
	void (*replace)(struct mfu_policy *policy, struct mfu_node *old,
			struct mfu_node *node);
	void (*remove)(struct mfu_policy *policy, struct mfu_node *node,
		       bool evicted);
	struct mfu_node *(*next)(struct mfu_policy *policy,
				 struct mfu_node *node);
	bool (*may_evict)(struct mfu_node *node);
	struct mfu_node *(*displace)(struct mfu_policy *policy,
				     struct mfu_node *newcomer);
	bool (*spares)(const struct mfu_node *victim);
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
 * @capacity: the estimated number of nodes when the cache is full
 * @ghosts: the keys that it evicted lately, or NULL
 * @now: accesses to the whole cache so far, if the policy is periodic
 * @period: how many accesses make a period
 * @period_start: @now when the current period began
 * @epoch: periods completed
 * @aged: counts the times that nodes were reordered other than by an access
 * @random: PRNG state
 * @gate: the admission filter, or NULL
 * @refused: how many keys the admission filter has refused
 * @bytes: the memory of its sketches and summaries
 * @max_freq: the highest count, while @max_freq_byte is set; read without the
 *	lock
 * @max_freq_byte: where plain MFU also writes that count, up to MFU_BYTE_MAX;
 *	or NULL
 */
struct mfu_policy {
	const struct mfu_policy_ops *ops;
	const struct mfu_spec *spec;
	struct mfu_pool *pool;
	u32 capacity;
	struct mfu_ghosts *ghosts;
	u64 now;
	u32 period;
	u64 period_start;
	u64 epoch;
	u64 aged;
	u64 random;
	struct mfu_gate *gate;
	u64 refused;
	u64 bytes;
	atomic64_t max_freq;
	u8 *max_freq_byte;
};

#define MFU_BYTE_MAX	127

/* policy/spec.c */
int __must_check mfu_spec_parse(struct mfu_spec *spec, const char *text,
				char *why);
int __must_check mfu_spec_for_staging(struct mfu_spec *spec, char *why);
const char *mfu_policy_name(unsigned int nr);

/* policy/policy.c */
struct mfu_policy *__must_check mfu_policy_create(const struct mfu_spec *spec,
						  struct mfu_pool *pool,
						  u32 accesses, u64 seed);
void mfu_policy_destroy(struct mfu_policy *policy);
void mfu_policy_advance(struct mfu_policy *policy, u64 now, u32 period);
u64 mfu_policy_bytes(const struct mfu_policy *policy);
void mfu_pool_free(struct mfu_pool *pool);
void mfu_policy_note_slow(struct mfu_policy *policy, u32 hash, u64 amount);
bool mfu_policy_admits(struct mfu_policy *policy, u32 hash, u32 pending,
		       const struct mfu_node *victim);

/* policy/staged.c */
void mfu_staged_set_owed(struct mfu_policy *policy, struct mfu_node *node,
			 u64 owed);

/*
 * policy/ghosts.c. The creator of a policy sets its ghosts;
 * mfu_policy_destroy() frees them.
 */
struct mfu_ghosts *__must_check mfu_ghosts_create(u32 capacity);
void mfu_ghosts_destroy(struct mfu_ghosts *ghosts);

/*
 * policy/auto/shadows.c. There is one set for all shards of a cache, and the
 * caller serialises its use.
 */
enum mfu_event {
	MFU_SAW_HIT,
	MFU_SAW_MISS,
	MFU_SAW_INSERT,
	MFU_SAW_UPDATE,
	MFU_SAW_DELETE,
};

struct mfu_shadows *__must_check mfu_shadows_create(unsigned int *leader);
void mfu_shadows_destroy(struct mfu_shadows *shadows);
u32 mfu_shadows_fit(struct mfu_shadows *shadows, u32 capacity);
void mfu_shadows_see(struct mfu_shadows *shadows, u32 hash,
		     enum mfu_event event);
void mfu_shadows_restore(struct mfu_shadows *shadows, s64 rank);
void mfu_shadows_stats(const struct mfu_shadows *shadows,
		       struct mfu_ioc_stats *stats);

/*
 * Record @amount accesses to a key in the admission filter, if the policy has
 * one.
 */
static inline void mfu_policy_note(struct mfu_policy *policy, u32 hash,
				   u64 amount)
{
	if (policy->gate)
		mfu_policy_note_slow(policy, hash, amount);
}

/* Tell a policy that it is full, or expected to be, with @nodes nodes. */
static inline void mfu_policy_set_capacity(struct mfu_policy *policy, u64 nodes)
{
	policy->capacity = min_t(u64, nodes, MFU_CAPACITY_MAX);
}

static inline bool mfu_policy_may_evict(const struct mfu_policy *policy,
					struct mfu_node *node)
{
	if (likely(!policy->ops->may_evict))
		return true;
	return policy->ops->may_evict(node);
}

/* The victim after @node, the first after NULL, and NULL after the last. */
static inline struct mfu_node *mfu_policy_next_victim(struct mfu_policy *policy,
						      struct mfu_node *node)
{
	node = policy->ops->next(policy, node);
	if (node && mfu_policy_may_evict(policy, node))
		return node;
	return NULL;
}

/* The next node to evict, other than @skip; NULL if there is none. */
static inline struct mfu_node *mfu_policy_victim(struct mfu_policy *policy,
						 const struct mfu_node *skip)
{
	struct mfu_node *node = mfu_policy_next_victim(policy, NULL);

	if (node && node == skip)
		return mfu_policy_next_victim(policy, node);
	return node;
}

/*
 * Pick the node to evict for @newcomer, in a policy that is full with @nodes
 * nodes. Under MFU that is mfu_policy_victim(). Returns NULL if there is none,
 * or ERR_PTR(-EAGAIN) as &mfu_policy_ops.displace does.
 */
static inline struct mfu_node *mfu_policy_displace(struct mfu_policy *policy,
						   struct mfu_node *newcomer,
						   u64 nodes)
{
	mfu_policy_set_capacity(policy, nodes);
	if (policy->ops->displace)
		return policy->ops->displace(policy, newcomer);
	return mfu_policy_next_victim(policy, NULL);
}

/* Whether @victim is worth keeping if another shard has a worse one. */
static inline bool mfu_policy_spares(struct mfu_policy *policy,
				     const struct mfu_node *victim)
{
	if (!policy->ops->spares)
		return false;
	return policy->ops->spares(victim);
}

static inline s64 mfu_policy_rank(struct mfu_policy *policy,
				  struct mfu_node *node)
{
	if (!policy->ops->rank)
		return 0;
	return policy->ops->rank(policy, node);
}

static inline u64 mfu_policy_max_count(struct mfu_policy *policy)
{
	if (!policy->ops->max_count)
		return 0;
	return policy->ops->max_count(policy);
}

#endif
