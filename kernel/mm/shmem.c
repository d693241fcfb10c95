// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The file that holds a large value: a sealed shmem file, as a memfd is. The
 * kernel maps it, swaps it, migrates it and charges it to the writer's cgroup.
 * A mapping holds the file, so a view outlives its entry, and even the module.
 *
 * Handling 4 KiB pages costs ten times as much as copying their bytes. So the
 * files are on a tmpfs mount of our own, which takes a huge page wherever one
 * lies within the file's size.
 *
 * A file's size is the length of its value, except while the value is written.
 * Then the size may be larger, to get one more huge page. The bytes beyond the
 * value are the file's "padding", and are always zero.
 */
#include <linux/cred.h>
#include <linux/fcntl.h>
#include <linux/file.h>
#include <linux/highmem.h>
#include <linux/mman.h>
#include <linux/mount.h>
#include <linux/pagemap.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/shmem_fs.h>
#include <linux/sizes.h>

#include "../compat.h"
#include "memcg.h"
#include "mfu_source.h"
#include "mm.h"
#include "shmem.h"

/*
 * Root can reopen a mapped file through /proc, and the seals keep it from
 * changing the file. F_SEAL_FUTURE_WRITE refuses writes as F_SEAL_WRITE does,
 * but lets kernels before 6.7 map the file.
 */
#define MFU_SEALS \
	(F_SEAL_SEAL | F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_FUTURE_WRITE)

/* The most bytes to copy in one step. High memory is mapped page by page. */
#define MFU_COPY_STEP	(IS_ENABLED(CONFIG_HIGHMEM) ? PAGE_SIZE : SZ_2M)

/* NULL where tmpfs has no huge pages. The kernel's own mount serves then. */
static struct vfsmount *mfu_shmem_mount;

/* Returns an empty file, or an ERR_PTR(). */
struct file *mfu_shmem_create(void)
{
	struct mem_cgroup *outer;
	struct file *file;

	/*
	 * Charging the inode to a full cgroup would call its OOM killer, so
	 * charge that 1 KiB to the root cgroup.
	 */
	outer = set_active_memcg(mfu_root_memcg());
	if (mfu_shmem_mount)
		file = shmem_file_setup_with_mnt(mfu_shmem_mount, "mfu", 0,
						 MFU_SHMEM_NORESERVE);
	else
		file = shmem_file_setup("mfu", 0, MFU_SHMEM_NORESERVE);
	set_active_memcg(outer);
	if (IS_ERR(file))
		return file;
	/*
	 * Access to the cache decides who may map it, not the writer's label.
	 */
	file_inode(file)->i_flags |= S_PRIVATE;
	SHMEM_I(file_inode(file))->seals = MFU_SEALS;
	return file;
}

/*
 * The size to write a value at: whole huge pages, if that adds a quarter at
 * most.
 */
u32 mfu_shmem_padded(u32 len)
{
	const u32 padded = round_up(len, PMD_SIZE);

	if (mfu_shmem_mount && padded - len <= len / 4)
		return padded;
	return PAGE_ALIGN(len);
}

/*
 * Whether a process maps the file, or root has reopened it. Each of those holds
 * the dentry through a struct file of its own. Context: any.
 */
bool mfu_shmem_in_use(struct file *file)
{
	return d_count(file->f_path.dentry) > 1;
}

/* The bytes of the file's pages, in memory and in swap. Context: any. */
u32 mfu_shmem_bytes(const struct file *file)
{
	return READ_ONCE(file_inode(file)->i_blocks) * 512;
}

/* The bytes of the file's pages that are in memory. Context: any. */
u32 mfu_shmem_resident(const struct file *file)
{
	return READ_ONCE(file->f_mapping->nrpages) << PAGE_SHIFT;
}

/*
 * Free the pages from offset @from on. Splitting a huge page allocates a
 * little, and charging that to a full cgroup would call its OOM killer. The
 * kernel picks the cgroup itself, so exceed its limit, as reclaim may.
 */
static void mfu_shmem_truncate(struct file *file, u32 from)
{
	const unsigned int flags = memalloc_noreclaim_save();

	shmem_truncate_range(file_inode(file), from, -1);
	memalloc_noreclaim_restore(flags);
}

/* The bytes from offset @at of a file to the end of the huge or small page. */
static u32 mfu_bytes_in_page(struct page *page, u32 at)
{
	const u32 size = page_size(compound_head(page));

	return size - (at & (size - 1));
}

/*
 * The offset of the first page below @end that must not be written again: one
 * that is swapped out, or that someone else holds, as a pipe does after a
 * vmsplice(). Returns at least @end if there is none.
 */
static u32 mfu_first_shared_page(struct file *file, u32 end)
{
	struct page *page;
	bool shared;
	u32 at = 0;
	u32 next;

	while (at < end) {
		page = find_get_page(file->f_mapping, at >> PAGE_SHIFT);
		if (!page)
			break;
		/*
		 * The file has a reference for each small page, and we have
		 * one.
		 */
		shared = page_count(page) != compound_nr(compound_head(page)) + 1;
		next = at + mfu_bytes_in_page(page, at);
		/* Go back to the start of a page that was just collapsed. */
		at = next - page_size(compound_head(page));
		put_page(page);
		if (shared)
			break;
		at = next;
	}
	return at;
}

/*
 * Prepare a file that is not in use for a new value, which will be written at
 * @size. Take out the pages that must not change, and those that will not help.
 * Whoever else holds a page that is taken out keeps it, with its old bytes.
 */
void mfu_shmem_prepare_reuse(struct file *file, u32 size)
{
	const u32 bytes = mfu_shmem_bytes(file);
	u32 keep = min(bytes, size);

	/* Small pages at the end would stand in the way of a huge page. */
	if (mfu_shmem_mount && round_down(size, PMD_SIZE) > bytes)
		keep = round_down(bytes, PMD_SIZE);
	keep = min(keep, mfu_first_shared_page(file, keep));
	if (keep < bytes || keep < i_size_read(file_inode(file)))
		mfu_shmem_truncate(file, keep);
}

/* Returns the page at byte @at with a reference, or an ERR_PTR(). */
static struct page *mfu_shmem_get_page(struct file *file, u32 at)
{
	gfp_t gfp = mapping_gfp_mask(file->f_mapping);
	struct page *page;

	if (fatal_signal_pending(current))
		return ERR_PTR(-EINTR);
	cond_resched();
	/*
	 * A write() would call the OOM killer when memory is short, whereas a
	 * put must just fail.
	 */
	gfp |= __GFP_RETRY_MAYFAIL | __GFP_NOWARN;
	page = shmem_read_mapping_page_gfp(file->f_mapping, at >> PAGE_SHIFT,
					   gfp);
	if (IS_ERR(page) && PTR_ERR(page) != -EIO)
		return ERR_PTR(-ENOMEM);
	return page;
}

/* How many bytes to copy at @at, which is in @page, on the way to @end. */
static u32 mfu_copy_step(struct page *page, u32 at, u32 end)
{
	const u32 most = min_t(u32, mfu_bytes_in_page(page, at), MFU_COPY_STEP);
	const u32 step = min(most, end - at);
	u32 nr;

	/* shmem checks only the page that it was asked for. */
	for (nr = 1; nr < DIV_ROUND_UP(step, PAGE_SIZE); nr++)
		if (PageHWPoison(page + nr))
			return nr * PAGE_SIZE;
	return step;
}

/*
 * Write the next @copied bytes of @source to @page and the pages that follow it
 * in its huge page, and then zeros up to @step bytes. Returns 0 or -EFAULT.
 */
static int mfu_write_step(struct page *page, struct mfu_source *source,
			  u32 copied, u32 step)
{
	void *bytes = kmap_local_page(page);
	u32 nr;
	int err;

	err = mfu_source_copy(source, bytes, copied);
	memset(bytes + copied, 0, step - copied);
	kunmap_local(bytes);
	for (nr = 0; nr < DIV_ROUND_UP(step, PAGE_SIZE); nr++)
		flush_dcache_page(page + nr);
	set_page_dirty(page);
	return err;
}

/*
 * Write a value of @len bytes, in at most @size bytes of pages. The file is
 * new, or mfu_shmem_prepare_reuse() was called for this size.
 *
 * Return: 0, -EFAULT, -ENOMEM, -EIO or -EINTR. After a failure the file holds
 * parts of two values, and must not be used again.
 */
int mfu_shmem_write(struct file *file, struct mfu_source *source, u32 len,
		    u32 size)
{
	struct inode *inode = file_inode(file);
	u32 at, step, copied, end;
	struct page *page;
	int err = 0;

	/* A longer value may have left bytes in the pages that were kept. */
	end = min_t(u32, i_size_read(inode), mfu_shmem_bytes(file));
	end = clamp(end, len, size);

	i_size_write(inode, size);
	for (at = 0; at < end && !err; at += step) {
		page = mfu_shmem_get_page(file, at);
		if (IS_ERR(page))
			return PTR_ERR(page);
		step = mfu_copy_step(page, at, end);
		copied = at < len ? min(step, len - at) : 0;
		err = mfu_write_step(page, source, copied, step);
		put_page(page);
	}
	i_size_write(inode, len);

	/*
	 * shmem_enabled=force, and older kernels, take huge pages beyond the
	 * size.
	 */
	if (mfu_shmem_bytes(file) > size)
		mfu_shmem_drop_padding(file);
	return err;
}

/* Copy a value out. Returns 0, -EFAULT, -ENOMEM, -EIO or -EINTR. */
int mfu_shmem_read(struct file *file, void __user *to, u32 len)
{
	unsigned long left;
	struct page *page;
	u32 at, step;
	void *bytes;

	for (at = 0; at < len; at += step) {
		page = mfu_shmem_get_page(file, at);
		if (IS_ERR(page))
			return PTR_ERR(page);
		step = mfu_copy_step(page, at, len);
		bytes = kmap_local_page(page);
		left = copy_to_user(to + at, bytes, step);
		kunmap_local(bytes);
		put_page(page);
		if (left)
			return -EFAULT;
	}
	return 0;
}

/*
 * Map a value into the calling process: read-only, or else copy-on-write.
 * Returns 0 or -errno.
 */
int mfu_shmem_map(struct file *file, u32 len, bool writable, u64 *address)
{
	struct file *view;
	unsigned long ret;

	/*
	 * The reader maps a read-only struct file of its own. SELinux would
	 * check its right to use one that the writer had opened.
	 */
	view = dentry_open(&file->f_path, O_RDONLY | O_LARGEFILE | O_NOATIME,
			   current_cred());
	if (IS_ERR(view))
		return PTR_ERR(view);
	if (writable)
		ret = vm_mmap(view, 0, len, PROT_READ | PROT_WRITE, MAP_PRIVATE,
			      0);
	else
		ret = vm_mmap(view, 0, len, PROT_READ, MAP_SHARED, 0);
	fput(view);
	if (!IS_ERR_VALUE(ret)) {
		*address = ret;
		return 0;
	}
	/* RLIMIT_MEMLOCK gives -EAGAIN, which a get must not return. */
	if ((int)ret == -EAGAIN)
		return -ENOMEM;
	return (int)ret;
}

/*
 * Free the padding by splitting the last huge page, which readers may be
 * mapping. The padding stays if someone else holds that page.
 *
 * Context: waits for the page's lock, so reclaim must not call this.
 */
void mfu_shmem_drop_padding(struct file *file)
{
	mfu_shmem_truncate(file, PAGE_ALIGN(i_size_read(file_inode(file))));
}

/*
 * Mark all of a file's pages in memory as clean, so that they can be dropped.
 */
static void mfu_shmem_clean(struct file *file)
{
	const u32 end = i_size_read(file_inode(file));
	struct page *page;
	u32 at, step;

	for (at = 0; at < end; at += step) {
		step = PAGE_SIZE;
		page = find_get_page(file->f_mapping, at >> PAGE_SHIFT);
		if (page) {
			ClearPageDirty(page);
			step = mfu_bytes_in_page(page, at);
			put_page(page);
		}
		cond_resched();
	}
}

/*
 * Close a file, and return the bytes of memory that this has freed.
 *
 * fput() frees the pages only on the return to userspace, which is too late for
 * reclaim. Truncation waits for locked pages, which reclaim must not. So drop
 * the pages as reclaim drops clean page cache, which skips any that are busy.
 *
 * Context: waits for nothing, so any reclaim may call this.
 */
u32 mfu_shmem_close(struct file *file)
{
	const u32 before = mfu_shmem_resident(file);
	u32 after = before;

	if (!mfu_shmem_in_use(file)) {
		mfu_shmem_clean(file);
		invalidate_mapping_pages(file->f_mapping, 0, -1);
		after = min(before, mfu_shmem_resident(file));
	}
	fput(file);
	return before - after;
}

static struct shmem_sb_info *mfu_tmpfs_info(const struct vfsmount *mount)
{
	return mount->mnt_sb->s_fs_info;
}

/**
 * mfu_shmem_init() - mount the tmpfs with huge pages, if there can be one
 *
 * Closing a file takes a global lock, unless its mount is from kern_mount().
 * That function takes no options, so the setting is copied from a short-lived
 * mount.
 */
void __init mfu_shmem_init(void)
{
	/* The parser writes to the options. */
	char options[] = "huge=within_size";
	struct file_system_type *tmpfs;
	struct vfsmount *model, *mount;

	if (!IS_ENABLED(CONFIG_TRANSPARENT_HUGEPAGE) || !IS_ENABLED(CONFIG_TMPFS))
		return;
	/* tmpfs is never a module, so there is no reference to drop. */
	tmpfs = get_fs_type("tmpfs");
	if (!tmpfs)
		return;
	model = vfs_kern_mount(tmpfs, SB_KERNMOUNT, "mfu", options);
	if (IS_ERR(model))
		return;
	mount = kern_mount(tmpfs);
	if (!IS_ERR(mount)) {
		mfu_tmpfs_info(mount)->huge = mfu_tmpfs_info(model)->huge;
		mfu_shmem_mount = mount;
	}
	mntput(model);
}

/**
 * mfu_shmem_exit() - let go of the mount, which lasts until its last view ends
 */
void mfu_shmem_exit(void)
{
	if (mfu_shmem_mount)
		kern_unmount(mfu_shmem_mount);
}
