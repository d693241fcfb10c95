// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A blob is a sealed shmem file, as a memfd is. The kernel maps it, swaps it and charges it to the
 * writer's cgroup. A mapping holds the file, so a view outlives its entry, and even the module.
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
#include "memory.h"
#include "pressure.h"

/* F_SEAL_FUTURE_WRITE refuses writes as F_SEAL_WRITE does, but lets kernels before 6.7 map the file. */
#define MFU_SEALS	(F_SEAL_SEAL | F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_FUTURE_WRITE)

struct mfu_blob {
	struct kref ref;		/* one for each entry that has it */
	struct file *file;
	struct page *first;		/* with a reference, or NULL; see mfu_blob_free_pages() */
	struct mfu_account *account;
	u32 len;
};

/* Copy all of a blob from or to the caller. Returns 0, -EFAULT, -ENOMEM or -EINTR. */
static int mfu_blob_copy(struct mfu_blob *blob, void __user *user, bool fill)
{
	struct address_space *mapping = blob->file->f_mapping;
	/* A write() would call the OOM killer when memory is short, whereas a put must just fail. */
	const gfp_t gfp = mapping_gfp_mask(mapping) | __GFP_RETRY_MAYFAIL | __GFP_NOWARN;
	u32 at;

	for (at = 0; at < blob->len; at += PAGE_SIZE) {
		const u32 len = min_t(u32, blob->len - at, PAGE_SIZE);
		unsigned long left;
		struct page *page;
		void *bytes;

		if (fatal_signal_pending(current))
			return -EINTR;
		page = shmem_read_mapping_page_gfp(mapping, at >> PAGE_SHIFT, gfp);
		if (IS_ERR(page))
			return PTR_ERR(page) == -EIO ? -EIO : -ENOMEM;
		bytes = kmap_local_page(page);
		left = fill ? copy_from_user(bytes, user + at, len) : copy_to_user(user + at, bytes, len);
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
 * fput() frees the pages only on the return to userspace, which is too late for reclaim. So free
 * them now, unless the file is mapped, or root has reopened it through a mapping.
 *
 * Freeing can wait for a page that is being swapped out, which not every reclaim context may do. It
 * would also swap the first page back in, so the blob holds a reference that keeps that page in
 * memory.
 */
static void mfu_blob_free_pages(struct file *file)
{
	if (file_count(file) == 1 && d_count(file->f_path.dentry) == 1 && current_gfp_context(GFP_KERNEL) & __GFP_FS)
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
 * Charging the inode to a full cgroup would call its OOM killer, so charge that 1 KiB to the root
 * cgroup.
 */
static struct file *mfu_blob_new_file(u32 len)
{
	struct mem_cgroup *memcg = NULL;
	struct file *file;

#ifdef CONFIG_MEMCG
	rcu_read_lock();
	memcg = mem_cgroup_disabled() ? NULL : mem_cgroup_from_css(task_css(&init_task, memory_cgrp_id));
	rcu_read_unlock();
#endif
	memcg = set_active_memcg(memcg);
	file = shmem_file_setup("mfu", len, MFU_SHMEM_FLAGS);
	set_active_memcg(memcg);
	return file;
}

struct mfu_blob *mfu_blob_create(u32 account, const void __user *from, u32 len)
{
	struct mfu_blob *blob;
	int err;

	if (!IS_ENABLED(CONFIG_SHMEM))
		return ERR_PTR(-EMSGSIZE);
	blob = kzalloc(sizeof(*blob), MFU_GFP);
	if (!blob || !mfu_mem_try_charge(PAGE_ALIGN(len))) {
		kfree(blob);
		return ERR_PTR(-ENOMEM);
	}
	kref_init(&blob->ref);
	blob->len = len;
	blob->account = mfu_account_of(account);
	atomic_long_add(len, &blob->account->usage);
	mfu_keep_clear_of_swap(blob->account, len);
	blob->file = mfu_blob_new_file(len);
	err = PTR_ERR_OR_ZERO(blob->file) ?: mfu_blob_copy(blob, (void __user *)from, true);
	if (err) {
		mfu_blob_put(blob);
		return ERR_PTR(err);
	}
	SHMEM_I(file_inode(blob->file))->seals = MFU_SEALS;
	return blob;
}

int mfu_blob_read(struct mfu_blob *blob, void __user *to)
{
	return mfu_blob_copy(blob, to, false);
}

int mfu_blob_map(struct mfu_blob *blob, u64 *address)
{
	const unsigned long ret = vm_mmap(blob->file, 0, blob->len, PROT_READ, MAP_SHARED, 0);

	*address = ret;
	/* RLIMIT_MEMLOCK makes mmap() fail with -EAGAIN, which a get must not return. */
	return !IS_ERR_VALUE(ret) ? 0 : (int)ret == -EAGAIN ? -ENOMEM : (int)ret;
}

void mfu_blob_unmap(struct mfu_blob *blob, u64 address)
{
	vm_munmap(address, blob->len);
}
