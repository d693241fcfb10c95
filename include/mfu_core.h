/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * One cache. It knows nothing of files, users or their pointers, and compiles
 * unchanged into a process. Every call here may sleep, and any number may run
 * at once; only destruction must be alone.
 *
 * A call that hands an entry out has two halves, so that it changes nothing
 * until the caller's copy has worked: mfu_cache_read() then mfu_cache_hit() is
 * a get, and mfu_cache_victim() then mfu_cache_remove() is an evict.
 */
#ifndef MFU_CORE_H
#define MFU_CORE_H

#include "mfu_entry.h"
#include "mfu_index.h"

struct mfu_cache;

/* Why an entry left. The first three are evictions. */
enum mfu_exit {
	MFU_EXIT_CAPACITY,
	MFU_EXIT_EXPLICIT,
	MFU_EXIT_RECLAIM,
	MFU_EXIT_EXPIRED,
	MFU_EXIT_DELETED,
	MFU_EXIT_CLEARED,
	MFU_EXITS
};

/**
 * struct mfu_settings - what a cache is made from
 * @limits: its limits
 * @shards: how many shards, or 0 to choose
 * @policy: its policy SPEC
 * @seed: the hash key; secret and random unless a run must repeat
 * @name: names it in tracepoints, and must outlive it
 * @clock: the time for lifetimes; NULL for the time since boot
 */
struct mfu_settings {
	struct mfu_ioc_limits limits;
	u32 shards;
	const char *policy;
	u64 seed[2];
	const char *name;
	ktime_t (*clock)(void);
};

/**
 * struct mfu_terms - how to put an entry; see &struct mfu_ioc_op
 * @flags: MFU_OP_*
 * @version: for MFU_OP_IF_VERSION
 * @ttl_ns: the time to live, or 0
 * @count: for MFU_OP_RESTORE; from 1 to MFU_COUNT_MAX
 * @rank: for MFU_OP_RESTORE
 */
struct mfu_terms {
	u32 flags;
	u64 version;
	u64 ttl_ns;
	u64 count;
	s64 rank;
};

/* mfu_get.h has mfu_cache_key(), mfu_cache_read() and mfu_cache_hit(), inline. */

/* mfu_core.c */
struct mfu_cache *__must_check mfu_cache_create(const struct mfu_settings *settings, char *why);
void mfu_cache_destroy(struct mfu_cache *cache);
int __must_check mfu_cache_peek(struct mfu_cache *cache, const struct mfu_key *key,
				struct mfu_view *view);
int __must_check mfu_cache_remove(struct mfu_cache *cache, const struct mfu_key *key,
				  const u64 *version, enum mfu_exit why);
void mfu_cache_stats(struct mfu_cache *cache, u32 shard, struct mfu_ioc_stats *stats);
u32 mfu_cache_shards(const struct mfu_cache *cache);

/* mfu_put.c */
struct mfu_entry *__must_check mfu_cache_prepare(struct mfu_cache *cache,
						 const struct mfu_key *key, u32 value_len,
						 const struct mfu_terms *terms);
int __must_check mfu_cache_put(struct mfu_cache *cache, struct mfu_entry *entry,
			       const struct mfu_terms *terms);

/* mfu_evict.c: eviction across shards */
int __must_check mfu_cache_victim(struct mfu_cache *cache, struct mfu_view *view);
int __must_check mfu_cache_resize(struct mfu_cache *cache, const struct mfu_ioc_resize *resize);
u64 mfu_cache_reclaim(struct mfu_cache *cache, u64 memory);
u64 mfu_cache_memory(const struct mfu_cache *cache);

/* mfu_expiry.c */
bool mfu_cache_expire(struct mfu_cache *cache);

/* mfu_walk.c: visiting every entry */
#define MFU_LIST_VIEWS	MFU_SLOT_MAX
int __must_check mfu_cache_list(struct mfu_cache *cache, u64 cursor[2], bool ordered,
				struct mfu_view *views);
void mfu_cache_clear(struct mfu_cache *cache);

#endif
