// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Keeps entries from pushing programs into swap.
 *
 * Entries should be reclaimed after page cache, which can be read again, and
 * before memory that is in use. A shrinker cannot ask for that order: with
 * swap, anonymous pages alone can satisfy reclaim. So where there is swap and
 * little page cache, the shrinker frees entries at once.
 *
 * That is not enough since Linux 6.4, where a cgroup's reclaim ignores what
 * shrinkers free, and swaps anyway. So a put that is about to reach its
 * cgroup's limit frees entries itself.
 */
#include <linux/swap.h>
#include <linux/vmstat.h>

#include "account.h"
#include "../compat.h"
#include "memcg.h"

/*
 * Page cache is scarce below 1/MFU_SCARCE_RATIO of the memory in use. That much
 * may be programs' own code.
 */
#define MFU_SCARCE_RATIO	8
/*
 * The most cgroups in which one call looks for page cache, since a user can
 * make any number.
 */
#define MFU_WALK_CGROUPS	1024

#ifdef CONFIG_MEMCG
/*
 * The multi-generational LRU keeps separate counts, and the pages may be on
 * either kind of LRU.
 */
static long mfu_zone_file_pages(struct lruvec *lruvec, int zone)
{
	long pages = 0;
#ifdef CONFIG_LRU_GEN
	typeof(lruvec->lrugen) *lrugen = &lruvec->lrugen;
	int gen;

	for (gen = 0; gen < MAX_NR_GENS; gen++)
		pages += READ_ONCE(lrugen->nr_pages[gen][LRU_GEN_FILE][zone]);
#endif
	pages += mem_cgroup_get_zone_lru_size(lruvec, LRU_INACTIVE_FILE, zone);
	pages += mem_cgroup_get_zone_lru_size(lruvec, LRU_ACTIVE_FILE, zone);
	return pages;
}

/* The pages of page cache in one cgroup, without its descendants. */
static long mfu_memcg_file_pages(struct mem_cgroup *memcg)
{
	long pages = 0;
	int nid, zone;

	for_each_node_state(nid, N_MEMORY) {
		struct lruvec *lruvec = &memcg->nodeinfo[nid]->lruvec;

		for (zone = 0; zone < MAX_NR_ZONES; zone++)
			pages += mfu_zone_file_pages(lruvec, zone);
	}
	return pages;
}

/* Whether page cache is scarce in a cgroup and its descendants. */
static bool mfu_page_cache_scarce(struct mem_cgroup *memcg)
{
	long enough = page_counter_read(&memcg->memory) / MFU_SCARCE_RATIO;
	struct cgroup_subsys_state *css;
	int walked = 0;
	long pages = 0;

	rcu_read_lock();
	css_for_each_descendant_pre(css, &memcg->css) {
		pages += mfu_memcg_file_pages(mem_cgroup_from_css(css));
		walked++;
		if (pages >= enough || walked == MFU_WALK_CGROUPS)
			break;
	}
	rcu_read_unlock();
	return pages < enough;
}

/* Whether @memcg uses at least half of the memory of @ancestor. */
static bool mfu_memcg_uses_half(struct mem_cgroup *memcg,
				struct mem_cgroup *ancestor)
{
	return page_counter_read(&memcg->memory) >=
	       page_counter_read(&ancestor->memory) / 2;
}

/*
 * Free about @pages of the entries of @memcg, on the first node that has any to
 * free. Returns whether it freed any.
 */
static bool mfu_memcg_reclaim(struct mem_cgroup *memcg, unsigned long pages)
{
	struct shrink_control control = { .memcg = memcg };

	for_each_node_state(control.nid, N_MEMORY) {
		if (!mfu_memcg_has_accounts(&control))
			continue;
		if (mfu_account_reclaim(&control, (u64)pages << PAGE_SHIFT))
			return true;
	}
	return false;
}

/*
 * Call this before charging @size bytes to the caller's cgroup. If the charge
 * would make that cgroup swap, free some of its entries first.
 * Context: may sleep.
 */
void mfu_reclaim_to_avoid_swap(struct mfu_account *account, size_t size)
{
	const unsigned long failed_at = READ_ONCE(account->failed_at);
	struct mfu_pressure pressure;
	struct mem_cgroup *memcg;
	unsigned long pages;
	bool freed = false;

	if (get_nr_swap_pages() <= 0)
		return;
	/*
	 * With cgroup.memory=nokmem, entries are not charged, so freeing them
	 * would make no room.
	 */
	if (!memcg_kmem_online())
		return;
	/* After a try that freed nothing, wait for the next jiffy. */
	if (time_in_range(jiffies, failed_at, failed_at))
		return;

	memcg = mfu_current_memcg();
	pressure = mfu_pressure_on(memcg, size >> PAGE_SHIFT);
	/*
	 * At an ancestor's limit, let reclaim choose the cgroup, unless the
	 * caller's has most of the memory.
	 */
	if (pressure.memcg && mfu_memcg_uses_half(memcg, pressure.memcg)) {
		pages = pressure.excess + 2 * SWAP_CLUSTER_MAX;
		if (mfu_would_swap(pressure.memcg))
			freed = mfu_memcg_reclaim(memcg, pages);
		if (!freed)
			WRITE_ONCE(account->failed_at, jiffies);
	}
	mem_cgroup_put(memcg);
}
#else
void mfu_reclaim_to_avoid_swap(struct mfu_account *account, size_t size)
{
}
#endif

/*
 * Whether reclaim in @memcg, or globally if that is NULL, can swap and has
 * little page cache to free.
 */
bool mfu_would_swap(struct mem_cgroup *memcg)
{
	unsigned long pages;

	if (get_nr_swap_pages() <= 0)
		return false;
#ifdef CONFIG_MEMCG
	if (memcg)
		return mfu_page_cache_scarce(memcg);
#endif
	pages = global_node_page_state(NR_INACTIVE_FILE) +
		global_node_page_state(NR_ACTIVE_FILE);
	return pages < totalram_pages() / MFU_SCARCE_RATIO;
}
