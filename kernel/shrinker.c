// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Gives entries back when their cgroup, or the whole system, is short of memory.
 *
 * Clean page cache should go first, since it can be read again. Reclaim asks a shrinker
 * for its count shifted right by the priority, which starts at 12 and falls while the page
 * lists give too little. So this shrinker counts only a few objects, however many entries
 * there are, and is left alone until the priority is low. Each object stands for a batch
 * of entries. Where reclaim would swap, it counts enough to be asked at once; see pressure.c.
 *
 * An honest count would not do. Since 6.4, a cgroup's reclaim goes through every priority unless
 * its page lists give enough, whatever shrinkers free. That would empty the cache for one page.
 */
#include <linux/memcontrol.h>
#include <linux/oom.h>
#include <linux/sched/mm.h>
#include <linux/swap.h>

#include "account.h"
#include "compat.h"
#include "pressure.h"
#include "shrinker.h"

/* The first batch goes at priority 3, when an eighth of the page cache was not enough. */
#define MFU_SHRINK_OBJECTS	8
/* The most pages for one round of reclaim, at a cgroup's limit and otherwise. */
#define MFU_LIMIT_PAGES		(MFU_SHRINK_OBJECTS * SWAP_CLUSTER_MAX)
#define MFU_OTHER_PAGES		(SWAP_CLUSTER_MAX / 2)
#define MFU_OOM_BYTES		(2 << 20)

static struct shrinker *mfu_shrinker;

static unsigned long mfu_shrink_count(struct shrinker *shrinker, struct shrink_control *control)
{
	if (!mfu_account_any(control))
		return SHRINK_EMPTY;
	/* This is not reclaim but drop_caches, for which one scan does all. */
	if (!current->reclaim_state)
		return 1;
	return MFU_SHRINK_OBJECTS << (mfu_would_swap(mfu_pressure_on(control->memcg, 0).at) ? DEF_PRIORITY : 0);
}

static unsigned long mfu_shrink(struct shrink_control *control)
{
	struct mfu_pressure pressure;
	unsigned long pages, before, most;

	if (!current->reclaim_state)
		return mfu_account_reclaim_any(U64_MAX) >> PAGE_SHIFT;

	/*
	 * Newer kernels do not stop a cgroup's reclaim for what shrinkers free, so this does. Away from
	 * a limit it may be memory.reclaim, which then repeats its request 17 times.
	 */
	before = *mfu_reclaimed_pages();
	pressure = mfu_pressure_on(control->memcg, 0);
	most = pressure.at || current_is_kswapd() ? MFU_LIMIT_PAGES : MFU_OTHER_PAGES;
	/* Whoever lowers a limit gives up after a few rounds, so those must not stop at a batch. */
	if (before >= most && pressure.over <= SWAP_CLUSTER_MAX)
		return SHRINK_STOP;

	/* Half, since entries take more memory than their sizes say, and more calls follow. */
	pages = min(most, SWAP_CLUSTER_MAX) + pressure.over / 2;
	pages = DIV_ROUND_UP_ULL(mfu_account_reclaim(control, (u64)pages << PAGE_SHIFT), PAGE_SIZE);
	if (!pages)
		return SHRINK_STOP;
	/*
	 * Reclaim must see the progress, or it would go on to the OOM killer. It has counted the
	 * slab pages that became empty, but not the other entries.
	 */
	*mfu_reclaimed_pages() = max(*mfu_reclaimed_pages(), before + pages);
	return pages;
}

/* Freeing a blob goes by the task's scope, so make the scope say what this reclaim may do. */
static unsigned long mfu_shrink_scan(struct shrinker *shrinker, struct shrink_control *control)
{
	unsigned long freed;
	unsigned int flags;

	if (control->gfp_mask & __GFP_FS)
		return mfu_shrink(control);
	flags = memalloc_nofs_save();
	freed = mfu_shrink(control);
	memalloc_nofs_restore(flags);
	return freed;
}

/*
 * The page allocator does not know how much a shrinker still has. When the page lists are
 * empty it can give up after one round, although that round made progress. So the OOM killer
 * asks once more.
 */
static int mfu_oom_notify(struct notifier_block *notifier, unsigned long unused, void *freed)
{
	const unsigned int flags = memalloc_nofs_save();

	*(unsigned long *)freed += DIV_ROUND_UP_ULL(mfu_account_reclaim_any(MFU_OOM_BYTES), PAGE_SIZE);
	memalloc_nofs_restore(flags);
	return NOTIFY_OK;
}

static struct notifier_block mfu_oom_notifier = { .notifier_call = mfu_oom_notify };

int __init mfu_shrinker_init(void)
{
	int err;

	mfu_shrinker = shrinker_alloc(SHRINKER_MEMCG_AWARE | SHRINKER_NUMA_AWARE, KBUILD_MODNAME);
	if (!mfu_shrinker)
		return -ENOMEM;
	mfu_shrinker->count_objects = mfu_shrink_count;
	mfu_shrinker->scan_objects = mfu_shrink_scan;
	/* With these, reclaim calls once for each object of the shifted count. */
	mfu_shrinker->seeks = 4;
	mfu_shrinker->batch = 1;
	err = mfu_shrinker_register(mfu_shrinker) ?: mfu_account_init(mfu_shrinker);
	if (err)
		shrinker_free(mfu_shrinker);
	else
		register_oom_notifier(&mfu_oom_notifier);
	return err;
}

/* Call this once every cache is destroyed. */
void mfu_shrinker_exit(void)
{
	unregister_oom_notifier(&mfu_oom_notifier);
	shrinker_free(mfu_shrinker);
	mfu_account_exit();
}
