// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Gives entries back when the system is short of memory. It counts in pages,
 * not entries, so that large values yield no faster than small ones.
 */
#include "compat.h"
#include "memory.h"
#include "registry.h"
#include "shrinker.h"

static struct shrinker *mfu_shrinker;

static unsigned long mfu_shrink_count(struct shrinker *shrinker, struct shrink_control *control)
{
	return mfu_mem_estimate() >> PAGE_SHIFT;
}

static unsigned long mfu_shrink_scan(struct shrinker *shrinker, struct shrink_control *control)
{
	const u64 freed = mfu_registry_reclaim((u64)control->nr_to_scan << PAGE_SHIFT);
	const unsigned long pages = (freed + PAGE_SIZE - 1) >> PAGE_SHIFT;

	if (!pages)
		return SHRINK_STOP;
	control->nr_scanned = pages;
	/*
	 * Reclaim does not see what goes back through vfree() or RCU. Finding no
	 * progress, it would ask for more and more until every cache was empty.
	 */
	mm_account_reclaimed_pages(pages);
	return pages;
}

int __init mfu_shrinker_init(void)
{
	int err;

	mfu_shrinker = shrinker_alloc(0, KBUILD_MODNAME);
	if (!mfu_shrinker)
		return -ENOMEM;
	mfu_shrinker->count_objects = mfu_shrink_count;
	mfu_shrinker->scan_objects = mfu_shrink_scan;
	err = mfu_shrinker_register(mfu_shrinker);
	if (err)
		shrinker_free(mfu_shrinker);
	return err;
}

/* Stop, and wait for any reclaim under way. */
void mfu_shrinker_exit(void)
{
	shrinker_free(mfu_shrinker);
}
