/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The caller's memory cgroup, and how close a cgroup is to its limits. */
#ifndef MFU_KERNEL_MEMCG_H
#define MFU_KERNEL_MEMCG_H

#include <linux/memcontrol.h>

/**
 * struct mfu_pressure - how close a cgroup and its ancestors are to a limit
 * @memcg: the cgroup that is closest to its limit, or furthest over it; NULL if
 *	none is close
 * @excess: how many pages @memcg is over its limit
 */
struct mfu_pressure {
	struct mem_cgroup *memcg;
	unsigned long excess;
};

struct mfu_pressure mfu_pressure_on(struct mem_cgroup *memcg,
				    unsigned long wanted);
struct mem_cgroup *mfu_current_memcg(void);
struct mem_cgroup *mfu_root_memcg(void);
void mfu_await_uncharge(size_t size);

#endif
