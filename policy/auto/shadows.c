// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * How auto chooses. Each candidate runs a shadow: a small cache of keys without values. The
 * shadows see a sample of the keys, which is smaller than all keys by the same factor as a shadow
 * is smaller than the real cache. A candidate becomes the leader when its shadow hits clearly more
 * often than the leader's.
 */
#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/string.h>

#include "auto.h"
#include "../ghosts.h"
#include "mfu_host.h"

/* An attacker could choose keys that collide, so limit the length of a hash chain. */
#define MFU_SHADOW_SLOT_MAX	32

/* One hit, in the fixed-point units of struct mfu_standing. */
#define MFU_HIT		256
/*
 * A round is as many reads as a shadow has keys. A standing loses 1/MFU_DECAY of its value each
 * round, and so halves in 32 rounds.
 */
#define MFU_DECAY	47
/* A lead below a twentieth of the reads adds nothing to a run. */
#define MFU_RUN_DRIFT	(MFU_HIT / 20)

/* How a shadow has done against the leader's since the last switch. */
struct mfu_standing {
	s32 lead;	/* its hits less the leader's, decayed */
	s32 disagreed;	/* reads that only one of the two hit, decayed */
	s32 run;	/* its hits less the real cache's and a drift, floored at 0: a CUSUM test */
};

/*
 * A node's bits hold the index of the next node in its hash slot, or in the free list. Node 0 is
 * not used, so 0 means none.
 */
struct mfu_shadow {
	struct mfu_policy *policy;
	struct mfu_standing standing;
	u64 hits;
	u32 nr;
	u32 free;
	u32 slots[MFU_SHADOW_SIZE];
	struct mfu_node nodes[1 + MFU_SHADOW_SIZE];
};

struct mfu_shadows {
	unsigned int *leader;
	u32 size;		/* of each shadow */
	u32 until_decay;
	u64 reads;
	u64 switches;
	struct mfu_shadow all[MFU_CANDIDATES];
};

static int mfu_shadow_init(struct mfu_shadow *shadow, const struct mfu_spec *spec)
{
	u32 nr;

	for (nr = 1; nr <= MFU_SHADOW_SIZE; nr++) {
		shadow->nodes[nr].bits = shadow->free;
		shadow->free = nr;
	}
	shadow->policy = mfu_policy_create(spec, NULL, mfu_default_period(MFU_SHADOW_SIZE), 0);
	if (shadow->policy && spec->ghosts)
		shadow->policy->ghosts = mfu_ghosts_create(MFU_SHADOW_SIZE);
	return shadow->policy && (shadow->policy->ghosts || !spec->ghosts) ? 0 : -ENOMEM;
}

/*
 * Make empty shadows, which publish their choice in @leader. Call mfu_shadows_fit() next.
 * Context: may sleep.
 * Return: NULL for want of memory.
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

/* Free the shadows, which may be NULL. Context: may sleep. */
void mfu_shadows_destroy(struct mfu_shadows *shadows)
{
	unsigned int nr;

	for (nr = 0; shadows && nr < MFU_CANDIDATES; nr++)
		mfu_policy_destroy(shadows->all[nr].policy);
	mfu_free(shadows, sizeof(*shadows));
}

/*
 * Size the shadows for a cache of @capacity entries. Returns the share of the keys to sample,
 * where U32_MAX means all.
 */
u32 mfu_shadows_fit(struct mfu_shadows *shadows, u32 capacity)
{
	unsigned int nr;

	shadows->size = min_t(u32, capacity ?: 1, MFU_SHADOW_SIZE);
	for (nr = 0; nr < MFU_CANDIDATES; nr++)
		shadows->all[nr].policy->capacity = shadows->size;
	return div_u64((u64)U32_MAX * shadows->size, capacity ?: 1);
}

/*
 * Return the link to a key's node, or else the 0 at the end of the key's slot. Returns NULL if the
 * key is absent and its slot is full.
 */
static u32 *mfu_shadow_find(struct mfu_shadow *shadow, u32 hash)
{
	u32 *link = &shadow->slots[hash % MFU_SHADOW_SIZE], length = 0;

	for (; *link && shadow->nodes[*link].hash != hash; link = &shadow->nodes[*link].bits)
		if (++length == MFU_SHADOW_SLOT_MAX)
			return NULL;
	return link;
}

static void mfu_shadow_remove(struct mfu_shadow *shadow, u32 *link, bool evicted)
{
	const u32 nr = *link;
	struct mfu_node *node = &shadow->nodes[nr];

	shadow->policy->ops->remove(shadow->policy, node, evicted);
	*link = node->bits;
	node->bits = shadow->free;
	shadow->free = nr;
	shadow->nr--;
}

/* Evict up to two keys for the new one, so that a shadow catches up with a size that has shrunk. */
static void mfu_shadow_insert(struct mfu_shadow *shadow, u32 hash, u32 size)
{
	struct mfu_policy *policy = shadow->policy;
	struct mfu_node newcomer = { .hash = hash }, *node;
	unsigned int step;

	for (step = 0; step < 2 && shadow->nr >= size; step++) {
		node = mfu_policy_displace(policy, &newcomer, size);
		/* A shadow cannot drop the lock to finish a search, and need not be exact. */
		if (IS_ERR(node))
			node = mfu_policy_victim(policy, NULL);
		mfu_shadow_remove(shadow, mfu_shadow_find(shadow, node->hash), true);
	}
	*mfu_shadow_find(shadow, hash) = shadow->free;
	node = &shadow->nodes[shadow->free];
	shadow->free = node->bits;
	shadow->nr++;
	*node = newcomer;
	policy->ops->insert(policy, node);
}

/* Returns whether the shadow had the key. */
static bool mfu_shadow_see(struct mfu_shadow *shadow, u32 hash, enum mfu_event event, u32 size)
{
	u32 *link = mfu_shadow_find(shadow, hash);
	const bool present = link && *link;

	/*
	 * After a real miss the program puts the key, and a shadow that hit ignores that put.
	 * After a real hit no put follows, so a shadow that missed inserts the key itself.
	 */
	if (!link || event == (present ? MFU_SAW_INSERT : MFU_SAW_MISS))
		return present;
	if (event == MFU_SAW_DELETE) {
		if (present)
			mfu_shadow_remove(shadow, link, false);
		return present;
	}
	if (present)
		shadow->policy->ops->access(shadow->policy, &shadow->nodes[*link]);
	else
		mfu_shadow_insert(shadow, hash, size);
	mfu_candidate_note(shadow->policy, hash, 1);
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
		shadows->all[nr].standing = (struct mfu_standing){};
}

/*
 * Whether a candidate should replace the leader. There are two ways to win.
 *
 * Its lead exceeds a twelfth of a shadow's size, which pays for the switch, plus two standard
 * deviations of what chance would give.
 *
 * Or its run exceeds a shadow's size. That catches a change of workload, which the decayed lead is
 * slow to show, and a leader that does worse in the real cache than in its shadow.
 */
static bool mfu_standing_wins(const struct mfu_standing *standing, u32 size)
{
	const s64 beyond = standing->lead - (s32)(size * MFU_HIT / 12);

	return (beyond > 0 && beyond * beyond > 4LL * MFU_HIT * standing->disagreed) ||
	       standing->run > (s32)(size * MFU_HIT);
}

/*
 * Update the standings for one read, and switch if a candidate wins. @hit has a bit for each
 * shadow that hit.
 */
static void mfu_shadows_judge(struct mfu_shadows *shadows, unsigned int hit, bool real_hit)
{
	const int leader_hit = hit >> *shadows->leader & 1;
	const bool decays = !shadows->until_decay--;
	unsigned int nr, best = *shadows->leader;

	shadows->reads++;
	if (decays)
		shadows->until_decay = shadows->size - 1;
	for (nr = 0; nr < MFU_CANDIDATES; nr++) {
		struct mfu_standing *standing = &shadows->all[nr].standing;
		const int own_hit = hit >> nr & 1;
		const s32 lead = (own_hit - leader_hit) * MFU_HIT;

		shadows->all[nr].hits += own_hit;
		if (nr == *shadows->leader)
			continue;
		if (decays) {
			standing->lead -= standing->lead / MFU_DECAY;
			standing->disagreed -= standing->disagreed / MFU_DECAY;
		}
		standing->lead += lead;
		standing->disagreed += lead ? MFU_HIT : 0;
		standing->run = max(standing->run + (own_hit - real_hit) * MFU_HIT - MFU_RUN_DRIFT,
				    0);
		/*
		 * The later candidate wins a tie, so MFU beats LRU on a staging workload that only
		 * just fits under LRU.
		 */
		if (mfu_standing_wins(standing, shadows->size) &&
		    (best == *shadows->leader || standing->lead >= shadows->all[best].standing.lead))
			best = nr;
	}
	mfu_shadows_switch(shadows, best);
}

/* Show the shadows what has happened to a sampled key in the real cache. */
void mfu_shadows_see(struct mfu_shadows *shadows, u32 hash, enum mfu_event event)
{
	unsigned int nr, hit = 0;

	for (nr = 0; nr < MFU_CANDIDATES; nr++)
		hit |= mfu_shadow_see(&shadows->all[nr], hash, event, shadows->size) << nr;
	if (event == MFU_SAW_HIT || event == MFU_SAW_MISS)
		mfu_shadows_judge(shadows, hit, event == MFU_SAW_HIT);
}

/* An entry was restored with @rank: follow the policy that led when it was saved. */
void mfu_shadows_restore(struct mfu_shadows *shadows, s64 rank)
{
	if (mfu_leader_of_rank(rank) >= 0)
		mfu_shadows_switch(shadows, mfu_leader_of_rank(rank));
}

/* Fill in auto's statistics, and add the shadows' memory to policy_bytes. */
void mfu_shadows_stats(const struct mfu_shadows *shadows, struct mfu_ioc_stats *stats)
{
	__u64 *const hits[] = {
#define CANDIDATE(name) (&stats->shadow_hits_##name),
#include "mfu_candidates.h"
	};
	unsigned int nr;

	strscpy(stats->leader, mfu_candidates[*shadows->leader].text, sizeof(stats->leader));
	stats->switches = shadows->switches;
	stats->shadow_reads = shadows->reads;
	stats->policy_bytes += sizeof(*shadows);
	for (nr = 0; nr < MFU_CANDIDATES; nr++) {
		*hits[nr] = shadows->all[nr].hits;
		stats->policy_bytes += mfu_policy_bytes(shadows->all[nr].policy);
	}
}
