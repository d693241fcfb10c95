/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Which limit is short of memory, and what it can give; see pressure.c. */
#ifndef MFU_KERNEL_PRESSURE_H
#define MFU_KERNEL_PRESSURE_H

#include "account.h"

/**
 * struct mfu_pressure - how a cgroup stands to its limits, and to those of its ancestors
 * @at: the one that is closest to its limit, or furthest over it, if any is close; else NULL
 * @over: how many pages that one is over its limit
 */
struct mfu_pressure {
	struct mem_cgroup *at;
	unsigned long over;
};

struct mfu_pressure mfu_pressure_on(struct mem_cgroup *memcg, unsigned long wanted);
bool mfu_would_swap(struct mem_cgroup *memcg);
void mfu_keep_clear_of_swap(struct mfu_account *account, size_t size);

#endif
