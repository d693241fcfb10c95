// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A blob is a large value in a file of its own; shmem.c has the file. This file
 * counts a blob's memory, and decides when that memory is freed.
 *
 * Allocating, clearing and charging pages costs more than filling them. So a
 * cache keeps the last few blobs that it has freed, as "spares", and a put from
 * the same cgroup writes over a spare that no reader maps any more.
 *
 * Spares and the padding of values are the cache's "surplus": memory that holds
 * no value. The surplus counts against the ceiling. It is freed when the cache
 * is idle or cleared, under reclaim, and before a put would fail for lack of
 * memory.
 */
#include <linux/mman.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

#include "../compat.h"
#include "account.h"
#include "memory.h"
#include "shmem.h"
#include "surplus.h"

/* The newest spares may still be mapped, by the readers that were last. */
#define MFU_SPARE_BLOBS	4
/* A cache is idle once it has made or freed no blob for this long. */
#define MFU_IDLE_DELAY	(2 * HZ)

/**
 * struct mfu_blob - one large value, or a spare
 * @ref: one for each entry that has the value; zero in a spare
 * @file: the shmem file
 * @account: the account that is charged, with a reference
 * @link: in a list of the cache's surplus, or empty; that list's lock guards it
 * @len: the length of the value
 * @charged: the bytes that are counted in @account and against the ceiling
 */
struct mfu_blob {
	refcount_t ref;
	struct file *file;
	struct mfu_account *account;
	struct list_head link;
	u32 len;
	u32 charged;
};

/* The jiffies at which any surplus was last freed. */
static unsigned long mfu_surplus_freed_at = INITIAL_JIFFIES - HZ;

static struct mfu_surplus *mfu_surplus_of(const struct mfu_blob *blob)
{
	return &blob->account->owner->surplus;
}

/* Count @bytes for a blob from now on, whatever the ceiling. */
static void mfu_blob_set_charge(struct mfu_blob *blob, u32 bytes)
{
	const long change = (long)bytes - blob->charged;

	mfu_mem_adjust(change);
	atomic_long_add(change, &blob->account->usage);
	blob->charged = bytes;
}

static bool mfu_blob_is_padded(const struct mfu_blob *blob)
{
	return blob->charged > PAGE_ALIGN(blob->len);
}

/* Count what the blob's file really takes. */
static void mfu_blob_recharge(struct mfu_blob *blob)
{
	mfu_blob_set_charge(blob, mfu_shmem_bytes(blob->file));
}

/* Count at least @bytes for a blob. Returns false at the ceiling. */
static bool mfu_blob_try_charge(struct mfu_blob *blob, u32 bytes)
{
	const long more = (long)bytes - blob->charged;

	if (more <= 0)
		return true;
	if (!mfu_mem_try_charge(more))
		return false;
	atomic_long_add(more, &blob->account->usage);
	blob->charged = bytes;
	return true;
}

/* Returns an empty blob that is in no list, or an ERR_PTR(). */
static struct mfu_blob *mfu_blob_alloc(struct mfu_account *account)
{
	struct mfu_blob *blob;
	struct file *file;

	blob = kzalloc(sizeof(*blob), MFU_GFP);
	if (!blob)
		return ERR_PTR(-ENOMEM);
	file = mfu_shmem_create();
	if (IS_ERR(file)) {
		kfree(blob);
		return ERR_CAST(file);
	}
	blob->file = file;
	blob->account = account;
	atomic_long_inc(&account->usage);
	INIT_LIST_HEAD(&blob->link);
	return blob;
}

/* Free a blob that is in no list. Returns the bytes of memory freed at once. */
static u32 mfu_blob_free(struct mfu_blob *blob)
{
	const u32 freed = mfu_shmem_close(blob->file);

	mfu_blob_set_charge(blob, 0);
	mfu_account_put(blob->account, 1);
	kfree(blob);
	return freed;
}

/* The cache has made or freed a blob, so it is not idle. */
static void mfu_surplus_postpone(struct mfu_surplus *surplus)
{
	mod_delayed_work(system_dfl_wq, &surplus->idle_work, MFU_IDLE_DELAY);
}

/*
 * Take the oldest spare of @account that no one maps, or by choice one that
 * already has @size bytes. Returns NULL if there is none.
 */
static struct mfu_blob *mfu_take_spare(struct mfu_account *account, u32 size)
{
	struct mfu_surplus *surplus = &account->owner->surplus;
	struct mfu_blob *best = NULL;
	struct mfu_blob *spare;

	spin_lock(&surplus->lock);
	list_for_each_entry(spare, &surplus->spares, link) {
		if (spare->account != account || mfu_shmem_in_use(spare->file))
			continue;
		if (!best || (spare->charged == size && best->charged != size))
			best = spare;
	}
	if (best) {
		list_del_init(&best->link);
		surplus->nr_spares--;
	}
	spin_unlock(&surplus->lock);
	return best;
}

/* Keep a blob that has lost its last entry, in place of the oldest spare. */
static void mfu_add_spare(struct mfu_blob *blob)
{
	struct mfu_surplus *surplus = mfu_surplus_of(blob);
	struct mfu_blob *oldest = NULL;

	spin_lock(&surplus->lock);
	list_move_tail(&blob->link, &surplus->spares);
	if (surplus->nr_spares == MFU_SPARE_BLOBS) {
		oldest = list_first_entry(&surplus->spares, typeof(*blob), link);
		list_del_init(&oldest->link);
	} else {
		surplus->nr_spares++;
	}
	mfu_surplus_postpone(surplus);
	spin_unlock(&surplus->lock);
	if (oldest)
		mfu_blob_free(oldest);
}

/* Charge and write a blob's value, with padding if the ceiling allows. */
static int mfu_blob_fill(struct mfu_blob *blob, struct mfu_source *source,
			 u32 len)
{
	u32 size = mfu_shmem_padded(len);
	u32 kept;
	int err;

	if (!mfu_blob_try_charge(blob, size)) {
		size = PAGE_ALIGN(len);
		if (!mfu_blob_try_charge(blob, size))
			return -ENOMEM;
	}
	mfu_shmem_prepare_reuse(blob->file, size);
	kept = mfu_shmem_bytes(blob->file);
	if (kept < size)
		mfu_reclaim_to_avoid_swap(blob->account, size - kept);
	err = mfu_shmem_write(blob->file, source, len, size);
	mfu_blob_recharge(blob);
	blob->len = len;
	return err;
}

struct mfu_blob *mfu_blob_create(u32 id, struct mfu_source *source, u32 len)
{
	struct mfu_account *account = mfu_account_of(id);
	struct mfu_surplus *surplus = &account->owner->surplus;
	struct mfu_blob *blob;
	int err;

	if (!IS_ENABLED(CONFIG_SHMEM))
		return ERR_PTR(-EMSGSIZE);
	blob = mfu_take_spare(account, mfu_shmem_padded(len));
	if (!blob)
		blob = mfu_blob_alloc(account);
	if (IS_ERR(blob))
		return blob;
	err = mfu_blob_fill(blob, source, len);
	if (err) {
		mfu_blob_free(blob);
		return ERR_PTR(err);
	}
	refcount_set(&blob->ref, 1);

	spin_lock(&surplus->lock);
	if (mfu_blob_is_padded(blob))
		list_add_tail(&blob->link, &surplus->padded);
	mfu_surplus_postpone(surplus);
	spin_unlock(&surplus->lock);
	return blob;
}

void mfu_blob_get(struct mfu_blob *blob)
{
	refcount_inc(&blob->ref);
}

void mfu_blob_put(struct mfu_blob *blob)
{
	if (refcount_dec_and_test(&blob->ref))
		mfu_add_spare(blob);
}

u32 mfu_blob_put_and_free(struct mfu_blob *blob)
{
	struct mfu_surplus *surplus = mfu_surplus_of(blob);

	if (!refcount_dec_and_test(&blob->ref))
		return 0;
	spin_lock(&surplus->lock);
	list_del(&blob->link);
	spin_unlock(&surplus->lock);
	return mfu_blob_free(blob);
}

u32 mfu_blob_reclaimable(struct mfu_blob *blob)
{
	if (refcount_read(&blob->ref) > 1 || mfu_shmem_in_use(blob->file))
		return 0;
	return mfu_shmem_resident(blob->file);
}

u32 mfu_blob_account(const struct mfu_blob *blob)
{
	return blob->account->id;
}

int mfu_blob_read(struct mfu_blob *blob, void __user *to)
{
	return mfu_shmem_read(blob->file, to, blob->len);
}

int mfu_blob_map(struct mfu_blob *blob, bool writable, u64 *address)
{
	return mfu_shmem_map(blob->file, blob->len, writable, address);
}

void mfu_blob_unmap(struct mfu_blob *blob, u64 address)
{
	vm_munmap(address, blob->len);
}

/*
 * Free a cache's spares: those of the @wanted accounts, or all if that is NULL.
 * Returns the bytes of memory freed at once.
 */
static u64 mfu_free_spares(struct mfu_surplus *surplus,
			   bool (*wanted)(u32 id, const void *arg),
			   const void *arg)
{
	struct mfu_blob *spare, *next;
	LIST_HEAD(spares);
	u64 freed = 0;

	spin_lock(&surplus->lock);
	list_for_each_entry_safe(spare, next, &surplus->spares, link) {
		if (wanted && !wanted(spare->account->id, arg))
			continue;
		list_move(&spare->link, &spares);
		surplus->nr_spares--;
	}
	spin_unlock(&surplus->lock);
	list_for_each_entry_safe(spare, next, &spares, link) {
		freed += mfu_blob_free(spare);
		WRITE_ONCE(mfu_surplus_freed_at, jiffies);
	}
	return freed;
}

/* Take a padded blob off its list. Returns it with a reference, or NULL. */
static struct mfu_blob *mfu_take_padded(struct mfu_surplus *surplus)
{
	struct mfu_blob *blob = NULL;

	spin_lock(&surplus->lock);
	while (!blob && !list_empty(&surplus->padded)) {
		blob = list_first_entry(&surplus->padded, typeof(*blob), link);
		list_del_init(&blob->link);
		/*
		 * With no reference left, the blob is about to be freed or
		 * kept.
		 */
		if (!refcount_inc_not_zero(&blob->ref))
			blob = NULL;
	}
	spin_unlock(&surplus->lock);
	return blob;
}

/*
 * Free the padding of a cache's values, and try again later where that fails.
 */
static void mfu_free_padding(struct mfu_surplus *surplus)
{
	struct mfu_blob *blob;
	LIST_HEAD(busy);

	while (!fatal_signal_pending(current)) {
		blob = mfu_take_padded(surplus);
		if (!blob)
			break;
		mfu_shmem_drop_padding(blob->file);
		mfu_blob_recharge(blob);
		if (mfu_blob_is_padded(blob)) {
			spin_lock(&surplus->lock);
			list_add_tail(&blob->link, &busy);
			spin_unlock(&surplus->lock);
		} else {
			WRITE_ONCE(mfu_surplus_freed_at, jiffies);
		}
		mfu_blob_put_and_free(blob);
		cond_resched();
	}
	spin_lock(&surplus->lock);
	list_splice_tail(&busy, &surplus->padded);
	if (!list_empty(&surplus->padded))
		mfu_surplus_postpone(surplus);
	spin_unlock(&surplus->lock);
}

/*
 * Free a cache's spares, and the padding of its values. If another task is
 * doing so, wait for it.
 *
 * Context: may sleep, and must not be reclaim.
 */
void mfu_surplus_free(struct mfu_surplus *surplus)
{
	if (mutex_lock_killable(&surplus->freeing))
		return;
	mfu_free_spares(surplus, NULL, NULL);
	mfu_free_padding(surplus);
	mutex_unlock(&surplus->freeing);
}

/* Wait until the padding that reclaim has asked for is freed. May sleep. */
void mfu_surplus_flush(struct mfu_surplus *surplus)
{
	flush_work(&surplus->idle_work.work);
}

/* Whether any task has freed surplus in the last second. */
bool mfu_surplus_freed_lately(void)
{
	const unsigned long freed_at = READ_ONCE(mfu_surplus_freed_at);

	return time_in_range_open(jiffies, freed_at, freed_at + HZ);
}

/*
 * Free the spares of the @wanted accounts. Reclaim cannot wait for the padding
 * to be freed, so this leaves that to the work item.
 *
 * Return: the bytes of memory that were freed.
 */
u64 mfu_surplus_reclaim(struct mfu_surplus *surplus,
			bool (*wanted)(u32 id, const void *arg),
			const void *arg)
{
	/*
	 * While the list has a blob, mfu_surplus_destroy() has yet to cancel.
	 */
	spin_lock(&surplus->lock);
	if (!list_empty(&surplus->padded))
		mod_delayed_work(system_dfl_wq, &surplus->idle_work, 0);
	spin_unlock(&surplus->lock);
	return mfu_free_spares(surplus, wanted, arg);
}

static void mfu_surplus_idle(struct work_struct *work)
{
	mfu_surplus_free(container_of(work, struct mfu_surplus, idle_work.work));
}

void mfu_surplus_init(struct mfu_surplus *surplus)
{
	mutex_init(&surplus->freeing);
	spin_lock_init(&surplus->lock);
	INIT_LIST_HEAD(&surplus->spares);
	INIT_LIST_HEAD(&surplus->padded);
	INIT_DELAYED_WORK(&surplus->idle_work, mfu_surplus_idle);
}

/* Free the spares of a cache that has no entry left. Context: may sleep. */
void mfu_surplus_destroy(struct mfu_surplus *surplus)
{
	/*
	 * Once the other tasks have let go of their blobs, none arms the work.
	 */
	mutex_lock(&surplus->freeing);
	mfu_free_spares(surplus, NULL, NULL);
	mutex_unlock(&surplus->freeing);
	cancel_delayed_work_sync(&surplus->idle_work);
}
