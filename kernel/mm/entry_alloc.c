// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Allocates entries, and counts their memory in their accounts.
 *
 * A full cache frees one entry for each that it allocates, and the cgroup's charge and uncharge
 * would take a third of a put's time. So each CPU keeps a few freed entries of each small size, for
 * the account that last allocated on that CPU. Those entries stay charged, and only that account
 * reuses them.
 *
 * Mapping and charging the pages of a large entry would take most of its put's time. So each cache
 * also keeps one freed large entry, its "spare", until a put reuses it or reclaim frees it.
 */
#include <linux/percpu.h>
#include <linux/sizes.h>
#include <linux/spinlock.h>

#include "entry_alloc.h"
#include "memory.h"
#include "pressure.h"

/* With this many entries of each size, allocations of random sizes find one 16 times in 17. */
#define MFU_FREE_MAX	16
#define MFU_SPARE_MAX	SZ_4M

struct mfu_free_lists {
	spinlock_t lock;		/* guards the rest; another CPU takes it only to drain */
	struct mfu_account *account;	/* with a reference; or NULL, and the lists are empty */
	u8 nr[MFU_FINE_CLASSES];
	void *first[MFU_FINE_CLASSES];	/* each starts with a pointer to the next */
};

static DEFINE_PER_CPU(struct mfu_free_lists, mfu_free_lists);

/* Empty the lists and assign them to @account, taking over its reference. Drops @lists->lock. */
static void mfu_free_lists_switch(struct mfu_free_lists *lists, struct mfu_account *account)
	__releases(&lists->lock)
{
	void *first[MFU_FINE_CLASSES], *ptr;
	unsigned long usage = 1;
	unsigned int class;

	swap(account, lists->account);
	memcpy(first, lists->first, sizeof(first));
	memset(lists->first, 0, sizeof(lists->first));
	memset(lists->nr, 0, sizeof(lists->nr));
	spin_unlock(&lists->lock);

	for (class = 0; class < MFU_FINE_CLASSES; class++) {
		while ((ptr = first[class])) {
			first[class] = *(void **)ptr;
			mfu_free_for(account->owner->use, ptr, MFU_SLAB_MIN + 8 * class);
			usage += MFU_SLAB_MIN + 8 * class;
		}
	}
	if (account)
		mfu_account_put(account, usage);
}

/*
 * Assign this CPU's lists to the caller's account, and return the account with @size added to its
 * usage.
 */
static noinline struct mfu_account *mfu_switch_account(struct mfu_accounts *owner, size_t size)
{
	struct mfu_account *account = mfu_account_get(owner);
	struct mfu_free_lists *lists = raw_cpu_ptr(&mfu_free_lists);

	if (account) {
		atomic_long_add(size, &account->usage);
		spin_lock(&lists->lock);
		mfu_free_lists_switch(lists, account);
	}
	return account;
}

static struct mfu_spare *mfu_spare_alloc(struct mfu_accounts *owner, size_t size)
{
	struct mfu_account *account = mfu_account_get(owner);
	struct mfu_spare *spare;

	if (!account)
		return NULL;
	/* The usage now keeps the account alive, so drop the reference. */
	atomic_long_add(size - 1, &account->usage);
	mfu_keep_clear_of_swap(account, size);
	spare = mfu_alloc_for(MFU_FOR_ENTRY, size);
	if (spare)
		*spare = (struct mfu_spare){ account, size };
	else
		mfu_account_put(account, size);
	return spare;
}

/* A spare may be a quarter larger than needed, so that it suits values whose sizes vary. */
static noinline void *mfu_alloc_large(struct mfu_accounts *owner, size_t size, u32 *id)
{
	struct mfu_spare *spare = mfu_spare_swap(owner, NULL);

	size = PAGE_ALIGN(sizeof(*spare) + size);
	if (!spare || spare->account->memcg_id != mfu_current_memcg_id() || spare->size < size ||
	    spare->size > size + size / 4) {
		/*
		 * If the spare was slightly too small, the next values may be larger still, so
		 * leave headroom.
		 */
		const bool roomy = spare && spare->size < size && size - spare->size < size / 4;

		mfu_spare_free(spare);
		spare = roomy ? mfu_spare_alloc(owner, PAGE_ALIGN(size + size / 8)) : NULL;
		spare = spare ?: mfu_spare_alloc(owner, size);
		if (!spare)
			return NULL;
	}
	*id = spare->account->id;
	return spare + 1;
}

/*
 * Keep a freed large entry as the spare. But free it in an RCU callback, which has softirqs off and
 * can run after the cache is gone, and in reclaim, which needs the memory.
 */
static noinline void mfu_free_large(struct mfu_spare *spare)
{
	if (spare->size <= MFU_SPARE_MAX && !irq_count() && !current->reclaim_state)
		spare = mfu_spare_swap(spare->account->owner, spare);
	mfu_spare_free(spare);
}

/* @size is a multiple of 8, and at least MFU_SLAB_MIN. */
void *mfu_alloc_entry(void *host, size_t size, size_t unread, u32 *id)
{
	struct mfu_free_lists *lists = raw_cpu_ptr(&mfu_free_lists);
	const unsigned long memcg_id = mfu_current_memcg_id();
	const size_t class = mfu_fine_class(size);
	struct mfu_account *account;
	void *ptr;

	if (unlikely(size > MFU_SLAB_MAX))
		return mfu_alloc_large(host, size, id);
	spin_lock(&lists->lock);
	account = lists->account;
	if (unlikely(account && (account->owner != host || account->memcg_id != memcg_id)))
		account = NULL;
	if (account && class < MFU_FINE_CLASSES && lists->nr[class]) {
		ptr = lists->first[class];
		lists->first[class] = *(void **)ptr;
		lists->nr[class]--;
		*id = account->id;
		spin_unlock(&lists->lock);
		return ptr;
	}
	if (account)
		atomic_long_add(size, &account->usage);
	spin_unlock(&lists->lock);
	account = account ?: mfu_switch_account(host, size);
	if (!account)
		return NULL;

	*id = account->id;
	mfu_keep_clear_of_swap(account, size);
	ptr = mfu_alloc_for(account->owner->use, size);
	if (!ptr)
		mfu_account_put(account, size);
	return ptr;
}

static bool mfu_keep_entry(void *ptr, size_t class, u32 id)
{
	struct mfu_free_lists *lists = raw_cpu_ptr(&mfu_free_lists);
	bool keep;

	spin_lock(&lists->lock);
	keep = lists->account && lists->account->id == id && lists->nr[class] < MFU_FREE_MAX;
	if (keep) {
		*(void **)ptr = lists->first[class];
		lists->first[class] = ptr;
		lists->nr[class]++;
	}
	spin_unlock(&lists->lock);
	return keep;
}

void mfu_free_entry(void *ptr, size_t size, u32 id)
{
	const size_t class = mfu_fine_class(size);
	struct mfu_account *account;

	/*
	 * Skip the free lists in an RCU callback, which may have interrupted the lock's holder, and
	 * in reclaim, which needs the memory.
	 */
	if (class < MFU_FINE_CLASSES && in_task() && !current->reclaim_state &&
	    mfu_keep_entry(ptr, class, id))
		return;
	if (unlikely(size > MFU_SLAB_MAX)) {
		mfu_free_large((struct mfu_spare *)ptr - 1);
		return;
	}
	account = mfu_account_of(id);
	mfu_free_for(account->owner->use, ptr, size);
	mfu_account_put(account, size);
}

/* Free a cache's spare, and its entries on the per-CPU free lists. */
void mfu_free_lists_drain(struct mfu_accounts *owner)
{
	unsigned int cpu;

	mfu_spare_free(mfu_spare_swap(owner, NULL));
	for_each_possible_cpu(cpu) {
		struct mfu_free_lists *lists = per_cpu_ptr(&mfu_free_lists, cpu);

		spin_lock(&lists->lock);
		if (lists->account && lists->account->owner == owner)
			mfu_free_lists_switch(lists, NULL);
		else
			spin_unlock(&lists->lock);
	}
}

void __init mfu_free_lists_init(void)
{
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		spin_lock_init(&per_cpu_ptr(&mfu_free_lists, cpu)->lock);
}
