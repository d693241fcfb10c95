/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Tracks which cgroup is charged for which entries.
 *
 * memory.c charges an entry to the cgroup of the task that puts it. To let that cgroup reclaim the
 * entry, there is an account for each pair of a cache and a cgroup, and each entry stores its
 * account's id. The account is on a list_lru, which makes reclaim call the shrinker for that
 * cgroup, and which reparents the account when the cgroup is removed. An account is freed with the
 * last of its entries.
 */
#ifndef MFU_KERNEL_ACCOUNT_H
#define MFU_KERNEL_ACCOUNT_H

#include <linux/kref.h>
#include <linux/llist.h>
#include <linux/memcontrol.h>
#include <linux/rwsem.h>
#include <linux/shrinker.h>
#include <linux/xarray.h>

#include "memory.h"
#include "mfu_core.h"

/* A cache's accounts. They can outlive the cache, while entries wait for an RCU grace period. */
struct mfu_accounts {
	struct kref ref;		/* the cache's, and one for each account */
	struct rw_semaphore sem;	/* reclaim holds it for reading, and never waits for it */
	struct mfu_cache *cache;	/* NULL before and after the cache's life */
	struct xarray by_memcg;
	enum mfu_use use;		/* what its entries are allocated as */
	int empty_in;			/* the last pass of mfu_account_reclaim_any() that freed nothing here */
	struct mem_cgroup *creator;	/* holds a reference; is charged for the arena */
	struct mfu_spare *spare;	/* see entry_alloc.c; changed only by mfu_spare_swap() */
};

/*
 * The header of an entry that is allocated as whole pages. A cache keeps the last such allocation
 * that was freed, as its "spare", for the next large put to reuse.
 */
struct mfu_spare {
	struct mfu_account *account;
	size_t size;
} __aligned(8);

struct mfu_account {
	atomic_long_t usage;		/* bytes of entries, plus one for each reference */
	struct mfu_accounts *owner;
	unsigned long memcg_id;		/* of the cgroup that it was made for */
	unsigned long listed_in;	/* that id, or an ancestor's once reclaim has found it there */
	unsigned long looked_at;	/* the jiffy in which a put near its limit last freed nothing */
	u32 id;
	u8 fruitless;			/* grows while reclaim frees nothing here */
	struct list_head lru;
	struct llist_node dying;
};

/* A number that is never used for another cgroup; 0 without the memory controller. */
static inline unsigned long mfu_memcg_id(const struct mem_cgroup *memcg)
{
#ifdef CONFIG_MEMCG
	if (memcg)
		return memcg->css.serial_nr;
#endif
	return 0;
}

static inline unsigned long mfu_current_memcg_id(void)
{
	unsigned long id = 0;

#ifdef CONFIG_MEMCG
	if (!mem_cgroup_disabled()) {
		rcu_read_lock();
		id = task_css(current, memory_cgrp_id)->serial_nr;
		rcu_read_unlock();
	}
#endif
	return id;
}

struct mfu_accounts *__must_check mfu_accounts_create(const struct mfu_ioc_create *create);
void mfu_accounts_attach(struct mfu_accounts *accounts, struct mfu_cache *cache);
void mfu_accounts_put(struct mfu_accounts *accounts);
struct mfu_account *__must_check mfu_account_get(struct mfu_accounts *accounts);
struct mfu_account *mfu_account_of(u32 id);
void mfu_account_put(struct mfu_account *account, unsigned long usage);
struct mfu_spare *__must_check mfu_spare_swap(struct mfu_accounts *accounts, struct mfu_spare *spare);
void mfu_spare_free(struct mfu_spare *spare);
bool mfu_account_any(struct shrink_control *control);
u64 mfu_account_reclaim(struct shrink_control *control, u64 memory);
u64 mfu_account_reclaim_any(u64 memory);
int __must_check mfu_account_init(struct shrinker *shrinker);
void mfu_account_exit(void);

#endif
