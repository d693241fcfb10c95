/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What the parts of the module around the core offer each other. */
#ifndef MFU_MODULE_H
#define MFU_MODULE_H

#include <linux/fs.h>
#include <linux/kref.h>
#include <linux/uidgid.h>
#include <linux/workqueue.h>

#include "mfu_core.h"

#define MFU_DEFAULT_NAME	"default"

/*
 * Reclaim if need be, but fail rather than wake the OOM killer or fill the log.
 * vmalloc applies this to the pages that it returns, and not to its page tables.
 */
#define MFU_GFP			(GFP_KERNEL_ACCOUNT | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

/**
 * struct mfu_instance - a cache, as the system knows it
 * @cache: the cache
 * @destroyed: its name is gone, and its handles answer -EIDRM
 * @id: as in &struct mfu_ioc_stats
 * @name: empty if it is private
 * @uid: its owner
 * @gid: its group
 * @mode: its permission bits
 * @ref: one for each handle, and one for its name
 * @link: in the list of all instances, by id
 * @sweep: frees expired entries
 */
struct mfu_instance {
	struct mfu_cache *cache;
	bool destroyed;
	u64 id;
	char name[MFU_NAME_SIZE];
	kuid_t uid;
	kgid_t gid;
	umode_t mode;
	struct kref ref;
	struct list_head link;
	struct delayed_work sweep;
};

/* mfu_main.c */
extern u64 mfu_max_memory;
extern unsigned int mfu_max_caches;

/* mfu_mem.c */
int __must_check mfu_mem_init(void);
void mfu_mem_exit(void);
u64 mfu_mem_used(void);
u64 mfu_mem_estimate(void);

/* mfu_cgroup.c */
bool mfu_cgroup_has_room(size_t size);

/* mfu_shrinker.c */
int __must_check mfu_shrinker_init(void);
void mfu_shrinker_exit(void);

/* mfu_registry.c. An instance that is returned comes with a reference. */
struct mfu_instance *__must_check mfu_instance_create(struct mfu_ioc_create *create);
int __must_check mfu_instance_publish(struct mfu_instance *instance, bool replace);
struct mfu_instance *__must_check mfu_instance_open(const char *name, fmode_t mode);
struct mfu_instance *__must_check mfu_instance_next(u64 id);
int __must_check mfu_instance_destroy(const char *name);
void mfu_instance_put(struct mfu_instance *instance);
bool mfu_instance_controlled(const struct mfu_instance *instance);
void mfu_instance_stats(const struct mfu_instance *instance, u32 shard,
			struct mfu_ioc_stats *stats);
void mfu_instance_sweep_soon(struct mfu_instance *instance);
u64 mfu_registry_reclaim(u64 memory);
void mfu_registry_exit(void);

/* mfu_dev.c */
int __must_check mfu_dev_init(void);
void mfu_dev_exit(void);

/* mfu_proc.c */
int __must_check mfu_proc_init(void);
void mfu_proc_exit(void);

#endif
