/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What race.c needs of the one cache that it races: in the module, or in this process. */
#ifndef RACE_H
#define RACE_H

#include "../check.h"
#include "libmfu.h"

#define WORKERS	4

/* The last one may be killed at any moment and started again. */
struct worker {
	void (*run)(const struct worker *worker);
	int nr;
	uint64_t seed;
};

void target_create(const char *policy, uint64_t capacity, uint64_t max_bytes, uint32_t shards, bool mapped);
void target_destroy(void);
void target_run(struct mfu_op *ops, int nr);
/*
 * A get that waits for a moment. With @put it asks for the lease, and if it gets that, makes
 * that put, or drops the lease if its code is 0. The results are in the two.
 */
void target_wait(struct mfu_op *get, struct mfu_op *put);
void target_resize(uint64_t capacity, uint64_t max_bytes);
void target_clear(void);
void target_list(unsigned int flags, bool (*visit)(const struct mfu_item *item, void *arg), void *arg);
struct mfu_stats target_stats(void);
/* Whatever else can happen to a cache or around it: reclaim, expiry, other caches, handles. */
void target_meddle(uint64_t *random);

/* The host's part of that: reclaim, and whatever else only that host does. */
void host_meddle(struct mfu *cache, uint64_t dice);

/* Runs them until they return, killing meanwhile while @kill says so. Returns how often it did. */
int target_run_workers(struct worker *workers, bool (*kill)(void));

#endif
