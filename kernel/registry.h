/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The list of caches, with their names and owners; see registry.c.
 *
 * Context: every function may sleep. An instance that is returned comes with a reference.
 */
#ifndef MFU_KERNEL_REGISTRY_H
#define MFU_KERNEL_REGISTRY_H

#include <linux/fs.h>
#include <linux/kref.h>
#include <linux/uidgid.h>
#include <linux/workqueue.h>

#include "mfu_core.h"

struct mfu_accounts;

#define MFU_DEFAULT_NAME	"default"

/**
 * struct mfu_instance - a cache, as the system knows it
 * @cache: the core's part
 * @destroyed: its name is gone, and its handles answer -EIDRM
 * @id: as in &struct mfu_ioc_stats
 * @name: empty if it is private
 * @uid: its owner
 * @gid: its group
 * @mode: its permission bits
 * @ref: one for each handle, and one for its name
 * @link: in the list of all instances, by id
 * @sweep: frees expired entries, and finishes a resize whose caller was killed
 * @accounts: who pays for its entries
 * @table: the memory of its mapped table, or NULL
 * @table_size: how much
 * @table_seed: for mfu_map_hash()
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
	struct mfu_accounts *accounts;
	void *table;
	size_t table_size;
	u64 table_seed;
};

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
unsigned int mfu_registry_max_caches(void);
void mfu_registry_init(unsigned int max_caches);
void mfu_registry_exit(void);

#endif
