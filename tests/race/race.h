/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What race.c needs of the one cache that it races: in the module, or in this process. */
#ifndef RACE_H
#define RACE_H

#include "../check.h"
#include "libmfu.h"

#define WORKERS	4
/* How long a race may run past its time, on a slow machine, for what must happen at least once. */
#define OVERTIME_MS	60000

/* The last one may be killed at any moment and started again. */
struct worker {
	void (*run)(const struct worker *worker);
	int nr;
	uint64_t seed;
};

void target_create(const char *policy, uint64_t capacity, uint64_t max_bytes,
		   uint32_t shards, bool mapped);
void target_destroy(void);
void target_run(struct mfu_op *ops, int nr);
/*
 * A get that waits for a moment. With @put it asks for the lease, and if it gets that, makes
 * that put, or drops the lease if its code is 0. The results are in the two.
 */
void target_wait(struct mfu_op *get, struct mfu_op *put);
void target_resize(uint64_t capacity, uint64_t max_bytes);
void target_clear(void);
void target_list(unsigned int flags, bool (*visit)(const struct mfu_item *item, void *arg),
		 void *arg);
struct mfu_stats target_stats(void);
/* Whatever else can happen to a cache or around it: reclaim, expiry, other caches, handles. */
void target_meddle(uint64_t *random);

/* The host's part of that: reclaim, and whatever else only that host does. */
void host_meddle(struct mfu *cache, uint64_t dice);

/* Whether the host can kill a worker, which takes a process of its own. */
bool host_kills_workers(void);

/*
 * Runs the workers until they return. A host that kills workers kills and restarts the last worker
 * for as long as @keep_killing, which may be NULL, says so. Returns how many died of the signal.
 */
int target_run_workers(struct worker *workers, bool (*keep_killing)(void));

#endif
