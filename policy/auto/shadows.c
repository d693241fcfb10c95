// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * How auto chooses. Each candidate runs a shadow: a small cache of keys without
 * values. The shadows see a sample of the keys, which is smaller than all keys
 * by the same factor as a shadow is smaller than the real cache. A candidate
 * becomes the leader when its shadow hits clearly more often than the leader's.
 */
#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/string.h>

#include "auto.h"
#include "../ghosts.h"
#include "mfu_host.h"

/*
 * An attacker could choose keys that collide, so limit the length of a hash
 * chain.
 */
#define MFU_SHADOW_SLOT_MAX	32

/* One hit, in the fixed-point units of struct mfu_margin. */
#define MFU_HIT		256
/*
 * A round is as many reads as a shadow has keys. A margin loses 1/MFU_DECAY of
 * its value each round, and so halves in 32 rounds.
 */
#define MFU_DECAY	47
/* A lead below a twentieth of the reads adds nothing to the CUSUM test. */
#define MFU_CUSUM_DRIFT	(MFU_HIT / 20)

/**
 * struct mfu_margin - a shadow against the leader's, since the last switch
 * @lead: the shadow's hits less those of the leader's shadow, decayed
 * @disagreed: the reads that only one of the two shadows hit, decayed
 * @cusum: a CUSUM test: the shadow's hits less the real cache's and a drift,
 *	never below 0
 */
struct mfu_margin {
	s32 lead;
	s32 disagreed;
	s32 cusum;
};

/**
 * struct mfu_shadow - the shadow cache of one candidate
 * @policy: orders the shadow's nodes
 * @margin: how the shadow compares with the leader's
 * @hits: the shadow's hits since it was created
 * @nr: the number of keys in the shadow
 * @free: the first node in the free list
 * @slots: the hash table
 * @nodes: a node's bits hold the index of the next node in its hash slot, or in
 *	the free list. Node 0 is not used, so 0 means none.
 */
struct mfu_shadow {
	struct mfu_policy *policy;
	struct mfu_margin margin;
	u64 hits;
	u32 nr;
	u32 free;
	u32 slots[MFU_SHADOW_SIZE];
	struct mfu_node nodes[1 + MFU_SHADOW_SIZE];
};

/**
 * struct mfu_shadows - the shadows of one cache
 * @leader: where the number of the leader is published to the shards
 * @size: the capacity of each shadow
 * @until_decay: the reads that are left in this round
 * @reads: the sampled reads since the shadows were created
 * @switches: how many times the leader has changed
 * @all: the shadow of each candidate
 */
struct mfu_shadows {
	unsigned int *leader;
	u32 size;
	u32 until_decay;
	u64 reads;
	u64 switches;
	struct mfu_shadow all[MFU_CANDIDATES];
};

static int mfu_shadow_init(struct mfu_shadow *shadow,
			   const struct mfu_spec *spec)
{
	const u32 accesses = mfu_default_period(MFU_SHADOW_SIZE);
	u32 nr;

	for (nr = 1; nr <= MFU_SHADOW_SIZE; nr++) {
		shadow->nodes[nr].bits = shadow->free;
		shadow->free = nr;
	}

	shadow->policy = mfu_policy_create(spec, NULL, accesses, 0);
	if (!shadow->policy)
		return -ENOMEM;
	if (spec->ghosts) {
		shadow->policy->ghosts = mfu_ghosts_create(MFU_SHADOW_SIZE);
		if (!shadow->policy->ghosts)
			return -ENOMEM;
	}
	return 0;
}

/**
 * mfu_shadows_create() - create the empty shadows of a cache
 * @leader: where the shadows publish their choice; must outlive the shadows
 *
 * Call mfu_shadows_fit() before the shadows see any key.
 *
 * Context: May sleep.
 * Return: the shadows, or NULL if out of memory.
 */
struct mfu_shadows *mfu_shadows_create(unsigned int *leader)
{
	struct mfu_shadows *shadows = mfu_zalloc(sizeof(*shadows));
	unsigned int nr;

	if (!shadows)
		return NULL;
	shadows->leader = leader;
	for (nr = 0; nr < MFU_CANDIDATES; nr++) {
		if (mfu_shadow_init(&shadows->all[nr], &mfu_candidates[nr])) {
			mfu_shadows_destroy(shadows);
			return NULL;
		}
	}
	return shadows;
}

/**
 * mfu_shadows_destroy() - free the shadows of a cache
 * @shadows: the shadows, or NULL
 *
 * Context: May sleep.
 */
void mfu_shadows_destroy(struct mfu_shadows *shadows)
{
	unsigned int nr;

	if (!shadows)
		return;
	for (nr = 0; nr < MFU_CANDIDATES; nr++)
		mfu_policy_destroy(shadows->all[nr].policy);
	mfu_free(shadows, sizeof(*shadows));
}

/**
 * mfu_shadows_fit() - size the shadows for a cache
 * @shadows: the shadows
 * @capacity: the number of entries that the cache holds when it is full
 *
 * Context: The caller serialises the calls on @shadows. Does not sleep.
 * Return: the share of the keys to sample, where U32_MAX means all.
 */
u32 mfu_shadows_fit(struct mfu_shadows *shadows, u32 capacity)
{
	unsigned int nr;

	capacity = max(capacity, 1U);
	shadows->size = min_t(u32, capacity, MFU_SHADOW_SIZE);
	for (nr = 0; nr < MFU_CANDIDATES; nr++)
		shadows->all[nr].policy->capacity = shadows->size;
	return div_u64((u64)U32_MAX * shadows->size, capacity);
}

/*
 * Return the link to a key's node, or else the 0 at the end of the key's slot.
 * Returns NULL if the key is absent and its slot is full.
 */
static u32 *mfu_shadow_find(struct mfu_shadow *shadow, u32 hash)
{
	u32 *link = &shadow->slots[hash % MFU_SHADOW_SIZE];
	u32 length = 0;

	while (*link && shadow->nodes[*link].hash != hash) {
		length++;
		if (length == MFU_SHADOW_SLOT_MAX)
			return NULL;
		link = &shadow->nodes[*link].bits;
	}
	return link;
}

static void mfu_shadow_remove(struct mfu_shadow *shadow, u32 *link,
			      bool evicted)
{
	const u32 nr = *link;
	struct mfu_node *node = &shadow->nodes[nr];

	shadow->policy->ops->remove(shadow->policy, node, evicted);
	*link = node->bits;
	node->bits = shadow->free;
	shadow->free = nr;
	shadow->nr--;
}

/*
 * Evict up to two keys for the new one, so that a shadow catches up with a size
 * that has shrunk.
 */
static void mfu_shadow_insert(struct mfu_shadow *shadow, u32 hash, u32 size)
{
	struct mfu_policy *policy = shadow->policy;
	struct mfu_node newcomer = { .hash = hash };
	struct mfu_node *node;
	unsigned int step;
	u32 *link;

	for (step = 0; step < 2 && shadow->nr >= size; step++) {
		node = mfu_policy_displace(policy, &newcomer, size);
		/*
		 * A shadow cannot drop the lock to finish a search, and need
		 * not be exact.
		 */
		if (IS_ERR(node))
			node = mfu_policy_victim(policy, NULL);
		link = mfu_shadow_find(shadow, node->hash);
		mfu_shadow_remove(shadow, link, true);
	}

	link = mfu_shadow_find(shadow, hash);
	*link = shadow->free;
	node = &shadow->nodes[shadow->free];
	shadow->free = node->bits;
	shadow->nr++;
	*node = newcomer;
	policy->ops->insert(policy, node);
}

/* Apply @event to one shadow, and return whether the shadow had the key. */
static bool mfu_shadow_see(struct mfu_shadow *shadow, u32 hash,
			   enum mfu_event event, u32 size)
{
	u32 *link = mfu_shadow_find(shadow, hash);
	struct mfu_policy *policy = shadow->policy;
	bool present;

	if (!link)
		return false;
	present = *link != 0;

	if (event == MFU_SAW_DELETE) {
		if (present)
			mfu_shadow_remove(shadow, link, false);
		return present;
	}

	/*
	 * After a real miss the program puts the key, and a shadow that hit
	 * ignores that put. After a real hit no put follows, so a shadow that
	 * missed inserts the key itself.
	 */
	if (present) {
		if (event == MFU_SAW_INSERT)
			return true;
		policy->ops->access(policy, &shadow->nodes[*link]);
	} else {
		if (event == MFU_SAW_MISS)
			return false;
		mfu_shadow_insert(shadow, hash, size);
	}
	mfu_candidate_note(policy, hash, 1);
	return present;
}

static void mfu_shadows_switch(struct mfu_shadows *shadows, unsigned int leader)
{
	unsigned int nr;

	if (leader == *shadows->leader)
		return;
	WRITE_ONCE(*shadows->leader, leader);
	shadows->switches++;
	for (nr = 0; nr < MFU_CANDIDATES; nr++)
		shadows->all[nr].margin = (struct mfu_margin){};
}

/*
 * Whether a candidate should replace the leader. There are two ways to win.
 *
 * The candidate's lead exceeds a twelfth of a shadow's size, which is the cost
 * of a switch, plus two standard deviations of what chance would give.
 *
 * Or its CUSUM exceeds a shadow's size. That catches a change of workload,
 * which the decayed lead is slow to show, and a leader that does worse in the
 * real cache than in its shadow.
 */
static bool mfu_margin_wins(const struct mfu_margin *margin, u32 size)
{
	const s32 size_in_hits = size * MFU_HIT;
	const s64 excess = margin->lead - size_in_hits / 12;

	if (excess > 0 && excess * excess > 4LL * MFU_HIT * margin->disagreed)
		return true;
	return margin->cusum > size_in_hits;
}

static void mfu_margin_decay(struct mfu_margin *margin)
{
	margin->lead -= margin->lead / MFU_DECAY;
	margin->disagreed -= margin->disagreed / MFU_DECAY;
}

/* Count one read. Each of the three hits is 1 or 0. */
static void mfu_margin_add(struct mfu_margin *margin, int own_hit,
			   int leader_hit, int real_hit)
{
	margin->lead += (own_hit - leader_hit) * MFU_HIT;
	if (own_hit != leader_hit)
		margin->disagreed += MFU_HIT;
	margin->cusum += (own_hit - real_hit) * MFU_HIT - MFU_CUSUM_DRIFT;
	margin->cusum = max(margin->cusum, 0);
}

/*
 * Update the margins for one read, and switch if a candidate wins. @hits has a
 * bit for each shadow that hit.
 */
static void mfu_shadows_compare(struct mfu_shadows *shadows, unsigned int hits,
				bool real_hit)
{
	const unsigned int leader = *shadows->leader;
	const int leader_hit = (hits >> leader) & 1;
	const bool new_round = !shadows->until_decay;
	unsigned int best = leader;
	unsigned int nr;

	shadows->reads++;
	if (new_round)
		shadows->until_decay = shadows->size;
	shadows->until_decay--;

	for (nr = 0; nr < MFU_CANDIDATES; nr++) {
		struct mfu_margin *margin = &shadows->all[nr].margin;
		const int own_hit = (hits >> nr) & 1;

		shadows->all[nr].hits += own_hit;
		if (nr == leader)
			continue;
		if (new_round)
			mfu_margin_decay(margin);
		mfu_margin_add(margin, own_hit, leader_hit, real_hit);
		if (!mfu_margin_wins(margin, shadows->size))
			continue;
		/*
		 * The later candidate wins a tie, so MFU beats LRU on a staging
		 * workload that only just fits under LRU.
		 */
		if (best == leader ||
		    margin->lead >= shadows->all[best].margin.lead)
			best = nr;
	}
	mfu_shadows_switch(shadows, best);
}

/**
 * mfu_shadows_see() - apply an event of the real cache to the shadows
 * @shadows: the shadows
 * @hash: the hash of a key that is in the sample
 * @event: what has happened to the key in the real cache
 *
 * A hit or a miss may change the leader.
 *
 * Context: The caller serialises the calls on @shadows. Does not sleep.
 */
void mfu_shadows_see(struct mfu_shadows *shadows, u32 hash,
		     enum mfu_event event)
{
	unsigned int hits = 0;
	unsigned int nr;

	for (nr = 0; nr < MFU_CANDIDATES; nr++) {
		struct mfu_shadow *shadow = &shadows->all[nr];

		if (mfu_shadow_see(shadow, hash, event, shadows->size))
			hits |= BIT(nr);
	}
	if (event == MFU_SAW_HIT || event == MFU_SAW_MISS)
		mfu_shadows_compare(shadows, hits, event == MFU_SAW_HIT);
}

/**
 * mfu_shadows_restore() - switch to the leader under which an entry was saved
 * @shadows: the shadows
 * @rank: the rank that the entry is restored with
 *
 * Does nothing if @rank does not name a leader.
 *
 * Context: The caller serialises the calls on @shadows. Does not sleep.
 */
void mfu_shadows_restore(struct mfu_shadows *shadows, s64 rank)
{
	const int leader = mfu_leader_of_rank(rank);

	if (leader >= 0)
		mfu_shadows_switch(shadows, leader);
}

/**
 * mfu_shadows_stats() - report the statistics of auto
 * @shadows: the shadows
 * @stats: receives the leader, the switches, and the shadows' reads and hits.
 *	The shadows' memory is added to its policy_bytes.
 *
 * Context: The caller serialises the calls on @shadows. Does not sleep.
 */
void mfu_shadows_stats(const struct mfu_shadows *shadows,
		       struct mfu_ioc_stats *stats)
{
	__u64 *const hits[] = {
#define CANDIDATE(name) (&stats->shadow_hits_##name),
#include "mfu_candidates.h"
	};
	unsigned int nr;

	strscpy(stats->leader, mfu_candidates[*shadows->leader].text,
		sizeof(stats->leader));
	stats->switches = shadows->switches;
	stats->shadow_reads = shadows->reads;
	stats->policy_bytes += sizeof(*shadows);
	for (nr = 0; nr < MFU_CANDIDATES; nr++) {
		const struct mfu_shadow *shadow = &shadows->all[nr];

		*hits[nr] = shadow->hits;
		stats->policy_bytes += mfu_policy_bytes(shadow->policy);
	}
}
