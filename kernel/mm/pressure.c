// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Keeps entries from pushing programs into swap.
 *
 * Entries should be reclaimed after page cache, which can be read again, and before memory that is
 * in use. A shrinker cannot ask for that order: with swap, anonymous pages alone can satisfy
 * reclaim. So where there is swap and little page cache, the shrinker frees entries at once.
 *
 * That is not enough since Linux 6.4, where a cgroup's reclaim ignores what shrinkers free, and
 * swaps anyway. So a put that is about to reach its cgroup's limit frees entries itself.
 */
#include <linux/swap.h>
#include <linux/vmstat.h>

#include "../compat.h"
#include "memcg.h"
#include "pressure.h"

/* Page cache is scarce below 1/MFU_SCARCE of the memory in use. That much may be programs' own code. */
#define MFU_SCARCE		8
/* The most cgroups in which one call looks for page cache, since a user can make any number. */
#define MFU_WALK_CGROUPS	1024

#ifdef CONFIG_MEMCG
/* The multi-generational LRU keeps separate counts, and the pages may be on either kind of LRU. */
static long mfu_file_pages(struct lruvec *lruvec, int zone)
{
	long pages = mem_cgroup_get_zone_lru_size(lruvec, LRU_INACTIVE_FILE, zone) +
		     mem_cgroup_get_zone_lru_size(lruvec, LRU_ACTIVE_FILE, zone);
#ifdef CONFIG_LRU_GEN
	int gen;

	for (gen = 0; gen < MAX_NR_GENS; gen++)
		pages += READ_ONCE(lruvec->lrugen.nr_pages[gen][LRU_GEN_FILE][zone]);
#endif
	return pages;
}

/* Whether a cgroup and its descendants have fewer than @enough pages of page cache. */
static bool mfu_memcg_lacks_cache(struct mem_cgroup *memcg, long enough)
{
	struct cgroup_subsys_state *css;
	int nid, zone, walked = 0;

	rcu_read_lock();
	css_for_each_descendant_pre(css, &memcg->css) {
		for_each_node_state(nid, N_MEMORY) {
			struct lruvec *lruvec = &mem_cgroup_from_css(css)->nodeinfo[nid]->lruvec;

			for (zone = 0; zone < MAX_NR_ZONES; zone++)
				enough -= mfu_file_pages(lruvec, zone);
		}
		if (enough <= 0 || ++walked == MFU_WALK_CGROUPS)
			break;
	}
	rcu_read_unlock();
	return enough > 0;
}

/* Context: may sleep. */
void mfu_keep_clear_of_swap(struct mfu_account *account, size_t size)
{
	const unsigned long looked_at = READ_ONCE(account->looked_at);
	struct shrink_control control = {};
	struct mfu_pressure pressure;

	/* With cgroup.memory=nokmem, entries are not charged, so freeing them would make no room. */
	if (get_nr_swap_pages() <= 0 || !memcg_kmem_online() || time_in_range(jiffies, looked_at, looked_at))
		return;
	control.memcg = mfu_current_memcg();
	pressure = mfu_pressure_on(control.memcg, size >> PAGE_SHIFT);
	/*
	 * At an ancestor's limit, let reclaim choose the cgroup, unless this one has most of the
	 * memory.
	 */
	if (pressure.at && page_counter_read(&control.memcg->memory) >= page_counter_read(&pressure.at->memory) / 2) {
		const u64 memory = (u64)(pressure.over + 2 * SWAP_CLUSTER_MAX) << PAGE_SHIFT;
		bool freed = false;

		if (mfu_would_swap(pressure.at))
			for_each_node_state(control.nid, N_MEMORY)
				freed = freed || (mfu_account_any(&control) && mfu_account_reclaim(&control, memory));
		if (!freed)
			WRITE_ONCE(account->looked_at, jiffies);
	}
	mem_cgroup_put(control.memcg);
}
#else
void mfu_keep_clear_of_swap(struct mfu_account *account, size_t size)
{
}
#endif

/*
 * Whether reclaim in @memcg, or globally if that is NULL, can swap and has little page cache to
 * free.
 */
bool mfu_would_swap(struct mem_cgroup *memcg)
{
	if (get_nr_swap_pages() <= 0)
		return false;
#ifdef CONFIG_MEMCG
	if (memcg)
		return mfu_memcg_lacks_cache(memcg, page_counter_read(&memcg->memory) / MFU_SCARCE);
#endif
	return global_node_page_state(NR_INACTIVE_FILE) + global_node_page_state(NR_ACTIVE_FILE) <
	       totalram_pages() / MFU_SCARCE;
}
