// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A blob is a sealed shmem file, as a memfd is. The kernel maps it, swaps it
 * and charges it to the writer's cgroup. A mapping holds the file, so a view
 * outlives its entry, and even the module.
 */
#include <linux/fcntl.h>
#include <linux/file.h>
#include <linux/highmem.h>
#include <linux/mman.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/shmem_fs.h>
#include <linux/uaccess.h>

#include "account.h"
#include "../compat.h"
#include "memcg.h"
#include "memory.h"

/*
 * F_SEAL_FUTURE_WRITE refuses writes as F_SEAL_WRITE does, but lets kernels
 * before 6.7 map the file.
 */
#define MFU_SEALS \
	(F_SEAL_SEAL | F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_FUTURE_WRITE)

/**
 * struct mfu_blob - one large value
 * @ref: one for each entry that has the value
 * @file: the shmem file; an ERR_PTR() if it could not be created
 * @first: its first page, with a reference; or NULL. See mfu_blob_free_pages().
 * @account: the account whose usage includes @len
 * @len: the length of the value in bytes
 */
struct mfu_blob {
	struct kref ref;
	struct file *file;
	struct page *first;
	struct mfu_account *account;
	u32 len;
};

/* Returns the page at byte @at with a reference, or an ERR_PTR(). */
static struct page *mfu_blob_get_page(struct mfu_blob *blob, u32 at)
{
	struct address_space *mapping = blob->file->f_mapping;
	gfp_t gfp = mapping_gfp_mask(mapping);
	struct page *page;

	/*
	 * A write() would call the OOM killer when memory is short, whereas a
	 * put must just fail.
	 */
	gfp |= __GFP_RETRY_MAYFAIL | __GFP_NOWARN;
	page = shmem_read_mapping_page_gfp(mapping, at >> PAGE_SHIFT, gfp);
	if (IS_ERR(page) && PTR_ERR(page) != -EIO)
		return ERR_PTR(-ENOMEM);
	return page;
}

/*
 * Copy all of a blob from or to the caller. Returns 0, -EFAULT, -ENOMEM, -EIO
 * or -EINTR.
 */
static int mfu_blob_copy(struct mfu_blob *blob, void __user *user, bool fill)
{
	u32 at;

	for (at = 0; at < blob->len; at += PAGE_SIZE) {
		const u32 len = min_t(u32, blob->len - at, PAGE_SIZE);
		unsigned long left;
		struct page *page;
		void *bytes;

		if (fatal_signal_pending(current))
			return -EINTR;
		page = mfu_blob_get_page(blob, at);
		if (IS_ERR(page))
			return PTR_ERR(page);
		bytes = kmap_local_page(page);
		if (fill)
			left = copy_from_user(bytes, user + at, len);
		else
			left = copy_to_user(user + at, bytes, len);
		kunmap_local(bytes);
		if (fill) {
			flush_dcache_page(page);
			set_page_dirty(page);
		}
		if (fill && !at)
			blob->first = page;
		else
			put_page(page);
		if (left)
			return -EFAULT;
		cond_resched();
	}
	return 0;
}

/*
 * fput() frees the pages only on the return to userspace, which is too late for
 * reclaim. So free them now, unless the file is mapped, or root has reopened it
 * through a mapping.
 *
 * Freeing can wait for a page that is being swapped out, which not every
 * reclaim context may do. It would also swap the first page back in, so the
 * blob holds a reference that keeps that page in memory.
 */
static void mfu_blob_free_pages(struct file *file)
{
	if (file_count(file) != 1 || d_count(file->f_path.dentry) != 1)
		return;
	if (current_gfp_context(GFP_KERNEL) & __GFP_FS)
		shmem_truncate_range(file_inode(file), 0, -1);
}

static void mfu_blob_release(struct kref *ref)
{
	struct mfu_blob *blob = container_of(ref, struct mfu_blob, ref);

	if (!IS_ERR(blob->file)) {
		mfu_blob_free_pages(blob->file);
		fput(blob->file);
	}
	if (blob->first)
		put_page(blob->first);
	mfu_mem_uncharge(PAGE_ALIGN(blob->len));
	mfu_account_put(blob->account, blob->len);
	kfree(blob);
}

void mfu_blob_get(struct mfu_blob *blob)
{
	kref_get(&blob->ref);
}

void mfu_blob_put(struct mfu_blob *blob)
{
	kref_put(&blob->ref, mfu_blob_release);
}

u32 mfu_blob_account(const struct mfu_blob *blob)
{
	return blob->account->id;
}

/*
 * Charging the inode to a full cgroup would call its OOM killer, so charge that
 * 1 KiB to the root cgroup.
 */
static struct file *mfu_blob_new_file(u32 len)
{
	struct mem_cgroup *outer;
	struct file *file;

	outer = set_active_memcg(mfu_root_memcg());
	file = shmem_file_setup("mfu", len, MFU_SHMEM_FLAGS);
	set_active_memcg(outer);
	return file;
}

/* Create the blob's file, copy the value into it, and seal it. */
static int mfu_blob_fill(struct mfu_blob *blob, const void __user *from)
{
	int err;

	blob->file = mfu_blob_new_file(blob->len);
	if (IS_ERR(blob->file))
		return PTR_ERR(blob->file);
	err = mfu_blob_copy(blob, (void __user *)from, true);
	if (err)
		return err;
	SHMEM_I(file_inode(blob->file))->seals = MFU_SEALS;
	return 0;
}

struct mfu_blob *mfu_blob_create(u32 account, const void __user *from, u32 len)
{
	struct mfu_blob *blob;
	int err;

	if (!IS_ENABLED(CONFIG_SHMEM))
		return ERR_PTR(-EMSGSIZE);
	blob = kzalloc(sizeof(*blob), MFU_GFP);
	if (!blob)
		return ERR_PTR(-ENOMEM);
	if (!mfu_mem_try_charge(PAGE_ALIGN(len))) {
		kfree(blob);
		return ERR_PTR(-ENOMEM);
	}
	kref_init(&blob->ref);
	blob->len = len;
	blob->account = mfu_account_of(account);
	atomic_long_add(len, &blob->account->usage);
	mfu_reclaim_to_avoid_swap(blob->account, len);
	err = mfu_blob_fill(blob, from);
	if (err) {
		mfu_blob_put(blob);
		return ERR_PTR(err);
	}
	return blob;
}

int mfu_blob_read(struct mfu_blob *blob, void __user *to)
{
	return mfu_blob_copy(blob, to, false);
}

int mfu_blob_map(struct mfu_blob *blob, u64 *address)
{
	unsigned long ret;

	ret = vm_mmap(blob->file, 0, blob->len, PROT_READ, MAP_SHARED, 0);
	if (!IS_ERR_VALUE(ret)) {
		*address = ret;
		return 0;
	}
	/*
	 * RLIMIT_MEMLOCK makes mmap() fail with -EAGAIN, which a get must not
	 * return.
	 */
	if ((int)ret == -EAGAIN)
		return -ENOMEM;
	return (int)ret;
}

void mfu_blob_unmap(struct mfu_blob *blob, u64 address)
{
	vm_munmap(address, blob->len);
}
