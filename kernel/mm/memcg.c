// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The caller's memory cgroup, and how close a cgroup is to its limits. */
#include <linux/sched/signal.h>

#include "memcg.h"

/*
 * A cgroup is close to a limit within this many pages. Each CPU charges up to
 * 64 in advance.
 */
#define MFU_CLOSE_PAGES		128
/* The most ticks that mfu_await_uncharge() waits. */
#define MFU_UNCHARGE_TICKS	(HZ / 10)

/* A reference to the caller's cgroup; NULL without the memory controller. */
struct mem_cgroup *mfu_current_memcg(void)
{
#ifdef CONFIG_MEMCG
	if (mem_cgroup_disabled())
		return NULL;
	return mem_cgroup_from_css(task_get_css(current, memory_cgrp_id));
#else
	return NULL;
#endif
}

/* The root cgroup needs no reference. NULL without the memory controller. */
struct mem_cgroup *mfu_root_memcg(void)
{
	struct mem_cgroup *root = NULL;

#ifdef CONFIG_MEMCG
	if (!mem_cgroup_disabled()) {
		struct cgroup_subsys_state *css;

		rcu_read_lock();
		css = task_css(&init_task, memory_cgrp_id);
		root = mem_cgroup_from_css(css);
		rcu_read_unlock();
	}
#endif
	return root;
}

/*
 * Look at the limits of @memcg, which may be NULL, as if it were charged
 * @wanted more pages.
 */
struct mfu_pressure mfu_pressure_on(struct mem_cgroup *memcg,
				    unsigned long wanted)
{
	struct mfu_pressure pressure = {};
#ifdef CONFIG_MEMCG
	long least = MFU_CLOSE_PAGES;

	for (; memcg; memcg = parent_mem_cgroup(memcg)) {
		const long limit = min(READ_ONCE(memcg->memory.max),
				       READ_ONCE(memcg->memory.high));
		const long used = page_counter_read(&memcg->memory);
		const long room = limit - used - (long)wanted;

		if (room < least) {
			least = room;
			pressure.memcg = memcg;
			pressure.excess = max(-room, 0L);
		}
	}
#endif
	return pressure;
}

/*
 * Call this after a vmalloc() of @size bytes has failed. The newest kernels
 * free its pages from a work item. Until that has run the caller's cgroup is
 * full, and a page fault would call the cgroup's OOM killer. So wait for room,
 * but only briefly, since the cgroup may be full anyway.
 * Context: may sleep.
 */
void mfu_await_uncharge(size_t size)
{
	struct mem_cgroup *memcg;
	int ticks;

	/*
	 * If so little did not fit, freeing it leaves the cgroup close to its
	 * limit.
	 */
	if (size >> PAGE_SHIFT <= MFU_CLOSE_PAGES)
		return;
	memcg = mfu_current_memcg();
	for (ticks = 0; ticks < MFU_UNCHARGE_TICKS; ticks++) {
		if (!mfu_pressure_on(memcg, 0).memcg)
			break;
		schedule_timeout_killable(1);
	}
	mem_cgroup_put(memcg);
}
