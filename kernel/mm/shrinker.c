// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Frees entries when their cgroup, or the whole system, is short of memory.
 *
 * Clean page cache should be reclaimed first, since it can be read again.
 * Reclaim asks a shrinker to scan its object count shifted right by the
 * priority, which starts at 12 and falls while the LRU lists yield too little.
 * So this shrinker reports only a few objects, however many entries there are,
 * and is not scanned until the priority is low. Each object stands for a batch
 * of entries. Where reclaim would swap, the shrinker reports enough objects to
 * be scanned at once; see pressure.c.
 *
 * Reporting the real number of entries would not work. Since Linux 6.4, a
 * cgroup's reclaim goes through every priority unless its LRU lists yield
 * enough, whatever shrinkers free. It would empty the cache to get one page.
 */
#include <linux/memcontrol.h>
#include <linux/oom.h>
#include <linux/swap.h>

#include "account.h"
#include "../compat.h"
#include "memcg.h"
#include "mm.h"

/*
 * The first batch is freed at priority 3, when scanning an eighth of the page
 * cache was not enough.
 */
#define MFU_SHRINK_OBJECTS	8
/*
 * The most pages for one round of reclaim, at a cgroup's limit and otherwise.
 */
#define MFU_LIMIT_PAGES		(MFU_SHRINK_OBJECTS * SWAP_CLUSTER_MAX)
#define MFU_OTHER_PAGES		(SWAP_CLUSTER_MAX / 2)
#define MFU_OOM_BYTES		(2 << 20)

static struct shrinker *mfu_shrinker;

static unsigned long mfu_shrink_count(struct shrinker *shrinker,
				      struct shrink_control *control)
{
	struct mfu_pressure pressure;

	if (!mfu_memcg_has_accounts(control))
		return SHRINK_EMPTY;
	/*
	 * The caller is drop_caches, not reclaim, and one scan is enough for
	 * it.
	 */
	if (!current->reclaim_state)
		return 1;
	pressure = mfu_pressure_on(control->memcg, 0);
	if (mfu_would_swap(pressure.memcg))
		return MFU_SHRINK_OBJECTS << DEF_PRIORITY;
	return MFU_SHRINK_OBJECTS;
}

static unsigned long mfu_shrink_scan(struct shrinker *shrinker,
				     struct shrink_control *control)
{
	struct mfu_pressure pressure;
	unsigned long pages, before, most;
	u64 freed;

	if (!current->reclaim_state)
		return mfu_account_reclaim_any(U64_MAX) >> PAGE_SHIFT;

	/*
	 * Newer kernels do not end a cgroup's reclaim when shrinkers have freed
	 * enough, so stop it here. Below the limit the caller may be
	 * memory.reclaim, which then repeats its request 17 times.
	 */
	before = *mfu_reclaimed_pages();
	pressure = mfu_pressure_on(control->memcg, 0);
	if (pressure.memcg || current_is_kswapd())
		most = MFU_LIMIT_PAGES;
	else
		most = MFU_OTHER_PAGES;
	/*
	 * A write that lowers a limit gives up after a few rounds, so do not
	 * cap those rounds at one batch.
	 */
	if (before >= most && pressure.excess <= SWAP_CLUSTER_MAX)
		return SHRINK_STOP;

	/*
	 * Free half of the excess: entries take more memory than their sizes
	 * say, and more calls follow.
	 */
	pages = min(most, SWAP_CLUSTER_MAX) + pressure.excess / 2;
	freed = mfu_account_reclaim(control, (u64)pages << PAGE_SHIFT);
	pages = DIV_ROUND_UP_ULL(freed, PAGE_SIZE);
	if (!pages)
		return SHRINK_STOP;
	/*
	 * Reclaim must see the progress, or it would go on to the OOM killer.
	 * It has counted the slab pages that became empty, but not the other
	 * entries.
	 */
	*mfu_reclaimed_pages() = max(*mfu_reclaimed_pages(), before + pages);
	return pages;
}

/*
 * The page allocator does not know how much a shrinker can still free. When the
 * LRU lists are empty it can give up after one round, even if that round made
 * progress. So free entries once more before the OOM killer runs.
 */
static int mfu_oom_notify(struct notifier_block *notifier, unsigned long unused,
			  void *arg)
{
	unsigned long *freed_pages = arg;
	u64 freed;

	freed = mfu_account_reclaim_any(MFU_OOM_BYTES);
	*freed_pages += DIV_ROUND_UP_ULL(freed, PAGE_SIZE);
	return NOTIFY_OK;
}

static struct notifier_block mfu_oom_notifier = {
	.notifier_call = mfu_oom_notify,
};

/**
 * mfu_shrinker_init() - set up the accounts, and let reclaim free entries
 *
 * Return: 0 or -errno.
 */
int __init mfu_shrinker_init(void)
{
	const unsigned int flags = SHRINKER_MEMCG_AWARE | SHRINKER_NUMA_AWARE;
	int err;

	mfu_shrinker = shrinker_alloc(flags, KBUILD_MODNAME);
	if (!mfu_shrinker)
		return -ENOMEM;
	mfu_shrinker->count_objects = mfu_shrink_count;
	mfu_shrinker->scan_objects = mfu_shrink_scan;
	/*
	 * With these values, reclaim calls the scan once for each object of the
	 * shifted count.
	 */
	mfu_shrinker->seeks = 4;
	mfu_shrinker->batch = 1;
	err = mfu_shrinker_register(mfu_shrinker);
	if (err)
		goto free_shrinker;
	err = mfu_account_init(mfu_shrinker);
	if (err)
		goto free_shrinker;
	register_oom_notifier(&mfu_oom_notifier);
	return 0;

free_shrinker:
	shrinker_free(mfu_shrinker);
	return err;
}

/**
 * mfu_shrinker_exit() - undo mfu_shrinker_init(), once every cache is destroyed
 */
void mfu_shrinker_exit(void)
{
	unregister_oom_notifier(&mfu_oom_notifier);
	shrinker_free(mfu_shrinker);
	mfu_account_exit();
}
