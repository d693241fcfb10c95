/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Finds the cgroup limit that is under pressure, and whether reclaim would swap; see pressure.c. */
#ifndef MFU_KERNEL_PRESSURE_H
#define MFU_KERNEL_PRESSURE_H

#include "account.h"

/**
 * struct mfu_pressure - how close a cgroup and its ancestors are to their limits
 * @at: the cgroup that is closest to its limit, or furthest over it, if any is close; else NULL
 * @over: how many pages @at is over its limit
 */
struct mfu_pressure {
	struct mem_cgroup *at;
	unsigned long over;
};

struct mfu_pressure mfu_pressure_on(struct mem_cgroup *memcg, unsigned long wanted);
bool mfu_would_swap(struct mem_cgroup *memcg);
void mfu_keep_clear_of_swap(struct mfu_account *account, size_t size);

#endif
