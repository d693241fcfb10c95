/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The caller's memory cgroup, and how close a cgroup is to its limits. */
#ifndef MFU_KERNEL_MEMCG_H
#define MFU_KERNEL_MEMCG_H

#include <linux/memcontrol.h>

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
struct mem_cgroup *mfu_current_memcg(void);
void mfu_await_uncharge(size_t size);

#endif
