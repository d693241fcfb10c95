/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Newer kernel interfaces, for kernels that lack them. No other file tests for
 * a version.
 */
#ifndef MFU_KERNEL_COMPAT_H
#define MFU_KERNEL_COMPAT_H

#include <linux/hrtimer.h>
#include <linux/mm.h>
#include <linux/list_lru.h>
#include <linux/slab.h>
#include <linux/swap.h>
#include <linux/workqueue.h>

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
static inline struct shrinker *shrinker_alloc(unsigned int flags,
					      const char *name)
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
	/* Shrinkers have names since 6.0. */
#ifdef MFU_HAVE_UNNAMED_SHRINKERS
	return register_shrinker(shrinker);
#else
	return register_shrinker(shrinker, KBUILD_MODNAME);
#endif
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

/*
 * system_dfl_wq is the newer name of the same workqueue. Kernels that have it
 * warn about the older name.
 */
#ifndef MFU_HAVE_DFL_WQ
#define system_dfl_wq	system_unbound_wq
#endif

/*
 * The pages that shrinkers have freed in this reclaim. The field was renamed in
 * 6.4.
 */
static inline unsigned long *mfu_reclaimed_pages(void)
{
#ifdef MFU_HAVE_RECLAIMED_PAGES
	return &current->reclaim_state->reclaimed;
#else
	return &current->reclaim_state->reclaimed_slab;
#endif
}

/* Before 5.18 a list_lru had room for every cgroup from the start. */
#ifndef MFU_HAVE_ALLOC_LRU
#define kmem_cache_alloc_lru(slab, lru, gfp) \
	((void)(lru), kmem_cache_alloc(slab, gfp))
#endif

/* The functions for slab objects have these names since 6.8. */
#ifndef MFU_HAVE_LRU_ADD_OBJ
#define list_lru_add_obj	list_lru_add
#define list_lru_del_obj	list_lru_del
#endif

/* Since 6.3. */
#ifndef MFU_HAVE_VM_FLAGS_SET
#define vm_flags_set(vma, flags)	((vma)->vm_flags |= (flags))
#define vm_flags_clear(vma, flags)	((vma)->vm_flags &= ~(flags))
#endif

/* memcg_kmem_enabled() was renamed in 6.3. */
#ifndef MFU_HAVE_KMEM_ONLINE
#define memcg_kmem_online	memcg_kmem_enabled
#endif

/* Since 6.13. */
#ifndef MFU_HAVE_HRTIMER_SETUP
static inline void
hrtimer_setup(struct hrtimer *timer,
	      enum hrtimer_restart (*function)(struct hrtimer *timer),
	      clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}
#endif

/* A flag for shmem_file_setup(). Newer kernels take the flags as a struct. */
#ifdef MFU_HAVE_VMA_FLAGS
#define MFU_SHMEM_NORESERVE	mk_vma_flags(VMA_NORESERVE_BIT)
#else
#define MFU_SHMEM_NORESERVE	VM_NORESERVE
#endif

/* The middle parameters of a list_lru_walk_cb, which lost one in 6.13. */
#ifdef MFU_HAVE_LRU_WALK_LOCK
#define MFU_LRU_WALK_ARGS	struct list_lru_one *list, spinlock_t *lock
#else
#define MFU_LRU_WALK_ARGS	struct list_lru_one *list
#endif

#endif
