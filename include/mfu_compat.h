/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Newer kernel interfaces, for kernels that lack them. No other file tests for a version. */
#ifndef MFU_COMPAT_H
#define MFU_COMPAT_H

#include <linux/mm.h>
#include <linux/slab.h>
#include <linux/swap.h>

/* Since 6.10. */
#ifndef __uninitialized
#if __has_attribute(__uninitialized__)
#define __uninitialized	__attribute__((__uninitialized__))
#else
#define __uninitialized
#endif
#endif

/* Shrinkers are allocated since 6.7, which brought this flag. */
#ifndef SHRINKER_ALLOCATED
static inline struct shrinker *shrinker_alloc(unsigned int flags, const char *name)
{
	struct shrinker *shrinker = kzalloc(sizeof(*shrinker), GFP_KERNEL);

	if (shrinker) {
		shrinker->flags = flags;
		shrinker->seeks = DEFAULT_SEEKS;
	}
	return shrinker;
}

static inline int mfu_shrinker_register(struct shrinker *shrinker)
{
	return register_shrinker(shrinker, KBUILD_MODNAME);
}

static inline void shrinker_free(struct shrinker *shrinker)
{
	unregister_shrinker(shrinker);
	kfree(shrinker);
}
#else
static inline int mfu_shrinker_register(struct shrinker *shrinker)
{
	shrinker_register(shrinker);
	return 0;
}
#endif

/* Since 6.4; Kbuild probes for it. */
#ifndef MFU_HAVE_mm_account_reclaimed_pages
static inline void mm_account_reclaimed_pages(unsigned long pages)
{
	if (current->reclaim_state)
		current->reclaim_state->reclaimed_slab += pages;
}
#endif

#endif
