/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The state that all shards of a cache share. docs/architecture.md has the lock order. */
#ifndef MFU_CORE_CACHE_H
#define MFU_CORE_CACHE_H

#include <linux/build_bug.h>
#include <linux/cache.h>
#include <linux/siphash.h>
#include <linux/spinlock.h>
#include <linux/wait.h>

#include "limits.h"
#include "mfu_core.h"
#include "mfu_policy.h"

/* The most entries that are handled in one hold of a shard's lock. */
#define MFU_STEP	32

/* Regions share the index, and each has its own policy and its own limits. */
enum { MFU_MAIN, MFU_SCAN, MFU_REGIONS };

struct mfu_shard;
struct mfu_staging;
struct mfu_table;

/* The maxFreq of as many shards as fit in a word, each capped at MFU_BYTE_MAX. */
union mfu_max_freqs {
	u8 bytes[sizeof(long)];
	unsigned long word;
};

struct mfu_cache {
	/* These never change. */
	hsiphash_key_t hash_key;
	const char *name;
	ktime_t (*clock)(void);
	void *host;
	u32 nr_shards;
	u32 nr_regions;
	u32 pool_need;			/* the most pool objects that one operation takes */
	u32 node_extra;			/* bytes that the policies need in front of a node */
	struct mfu_rings *rings;	/* per-CPU rings under promote=buffered, else NULL */
	struct mfu_table *table;	/* the mapped table, or NULL */
	bool late_hits;			/* @rings or @table is set; see ring.c */
	struct mfu_staging *staging;	/* NULL unless this is a staging cache */
	union mfu_max_freqs *max_freqs;	/* if a put compares the shards, else NULL; see victim.h */
	u32 blob_min;			/* a value of this size or more is a blob */
	bool shards_chosen;
	struct mfu_shadows *shadows;	/* under auto, else NULL */
	hsiphash_key_t fingerprint_key;
	struct mfu_spec spec;
	struct mfu_spec scan_spec;

	/* These change seldom, under shadow_lock. */
	unsigned int leader;
	u32 sample_share;		/* of the keys, out of U32_MAX */
	u32 sample_fits;		/* the cache size that sample_share was chosen for */

	struct mfu_limits limits[MFU_REGIONS] ____cacheline_aligned;
	atomic64_t deadline;		/* a lower bound on the deadlines of all entries */
	atomic64_t capacity;		/* this and max_bytes are as the user set them */
	atomic64_t max_bytes;
	u32 period;			/* of aging, in accesses */

	/* The clock of a periodic policy. Shards add to it in batches. */
	atomic64_t accesses ____cacheline_aligned;
	atomic64_t insertions;	/* the clock by which entries age under wtinylfu:window=PERCENT */

	spinlock_t shadow_lock ____cacheline_aligned;	/* guards the shadows */

	spinlock_t limit_lock ____cacheline_aligned;	/* serialises changes of the limits */
	/* Hints for where reclaim resumes: the next shard to compare, and the position in the index. */
	u32 reclaim_shard;
	atomic64_t reclaim_cursor;
	atomic64_t too_large;		/* as in the statistics */
	wait_queue_head_t all_waiters;	/* woken by events that affect every key, such as a clear */

	struct mfu_shard *shards[] ____cacheline_aligned;
};

static_assert(offsetof(struct mfu_cache, hash_key) == 0);

/* The index uses the low bits of a hash, so the high bits pick the shard. */
static inline u32 mfu_shard_nr(const struct mfu_cache *cache, u32 hash)
{
	return (u64)hash * cache->nr_shards >> 32;
}

static inline struct mfu_shard *mfu_shard_of(const struct mfu_cache *cache, u32 hash)
{
	return cache->shards[mfu_shard_nr(cache, hash)];
}

#endif
