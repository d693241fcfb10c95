// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The descriptor through which a process reads a cache's table, and notes its hits.
 *
 * It is a file of its own because the rings must be writable, also for the holder of a read-only
 * handle. A mapping holds the file, and the file holds the cache and the module. So nothing that
 * is mapped is ever freed, and the last hits are counted however the reader ends.
 */
#include <linux/anon_inodes.h>
#include <linux/file.h>
#include <linux/log2.h>
#include <linux/module.h>
#include <linux/vmalloc.h>

#include "compat.h"
#include "ioctl.h"
#include "memory.h"

/* More CPUs share rings, which keeps a reader's memory within 90 KiB. */
#define MFU_RINGS_MAX	16

struct mfu_reader {
	struct mfu_instance *instance;	/* with a reference */
	struct mfu_map_ring *rings;
	struct mfu_rings *buffers;
};

static u32 mfu_nr_rings(void)
{
	return min_t(u32, roundup_pow_of_two(nr_cpu_ids), MFU_RINGS_MAX);
}

static size_t mfu_rings_size(void)
{
	return PAGE_ALIGN(mfu_nr_rings() * sizeof(struct mfu_map_ring));
}

static void mfu_reader_free(struct mfu_reader *reader)
{
	struct mfu_instance *instance = reader->instance;

	if (!IS_ERR(reader->buffers))
		mfu_rings_detach(instance->cache, reader->buffers);
	mfu_free_pages(reader->rings, mfu_rings_size());
	mfu_free(reader, sizeof(*reader));
	mfu_instance_put(instance);
}

static int mfu_reader_release(struct inode *inode, struct file *file)
{
	mfu_reader_free(file->private_data);
	return 0;
}

/* Pages are mapped as they are used, so that opening a cache costs the same whatever its table. */
static vm_fault_t mfu_reader_fault(struct vm_fault *fault)
{
	const struct mfu_reader *reader = fault->vma->vm_file->private_data;
	const size_t table_size = reader->instance->table_size;
	const size_t offset = fault->pgoff << PAGE_SHIFT;

	if (fault->pgoff >= (table_size + mfu_rings_size()) >> PAGE_SHIFT ||
	    (offset < table_size && fault->vma->vm_flags & VM_MAYWRITE))
		return VM_FAULT_SIGBUS;
	fault->page = vmalloc_to_page(offset < table_size ? reader->instance->table + offset :
				      (void *)reader->rings + (offset - table_size));
	get_page(fault->page);
	return 0;
}

static const struct vm_operations_struct mfu_reader_vm_ops = {
	.fault = mfu_reader_fault,
};

static int mfu_reader_mmap(struct file *file, struct vm_area_struct *vma)
{
	const struct mfu_reader *reader = file->private_data;
	const unsigned long table_pages = reader->instance->table_size >> PAGE_SHIFT;
	const unsigned long pages = table_pages + (mfu_rings_size() >> PAGE_SHIFT);

	if (!(vma->vm_flags & VM_SHARED) || vma->vm_pgoff >= pages || vma_pages(vma) > pages - vma->vm_pgoff)
		return -EINVAL;
	if (vma->vm_pgoff < table_pages) {
		if (vma->vm_flags & VM_WRITE)
			return -EPERM;
		vm_flags_clear(vma, VM_MAYWRITE);
	}
	vm_flags_set(vma, VM_DONTEXPAND | VM_DONTDUMP);
	vma->vm_ops = &mfu_reader_vm_ops;
	return 0;
}

static long mfu_reader_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	const struct mfu_reader *reader = file->private_data;
	const struct mfu_call call = { .user = (void __user *)arg, .size = _IOC_SIZE(cmd) };
	struct mfu_ioc_flush flush;
	int err;

	if ((cmd ^ MFU_IOC_FLUSH) & ~IOCSIZE_MASK)
		return -ENOTTY;
	if (call.size < sizeof(flush))
		return -EINVAL;
	err = mfu_call_read(&call, &flush, sizeof(flush));
	if (err || flush.flags)
		return err ?: -EINVAL;
	flush.now = ktime_get_boottime();
	return mfu_call_write(&call, &flush, sizeof(flush)) ?:
	       mfu_rings_flush_one(reader->instance->cache, reader->buffers, flush.ring);
}

static const struct file_operations mfu_reader_fops = {
	.owner = THIS_MODULE,
	.mmap = mfu_reader_mmap,
	.unlocked_ioctl = mfu_reader_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	.release = mfu_reader_release,
};

/* Returns the new descriptor, or -errno. */
long mfu_ioctl_map(const struct mfu_call *call)
{
	struct mfu_instance *instance = call->instance;
	const struct mfu_ioc_map map = {
		instance->table_seed, instance->table_size, mfu_rings_size(), mfu_nr_rings(),
	};
	struct mfu_reader *reader;
	int ret = mfu_call_check(call, FMODE_READ);

	if (ret || !instance->table)
		return ret ?: -ENODEV;
	ret = mfu_call_describe(call, &map, sizeof(map));
	if (ret)
		return ret;
	reader = mfu_zalloc(sizeof(*reader));
	if (!reader)
		return -ENOMEM;
	kref_get(&instance->ref);
	reader->instance = instance;
	reader->rings = mfu_alloc_pages(map.rings_size);
	reader->buffers = reader->rings ? mfu_rings_attach(instance->cache, reader->rings, map.nr_rings) :
					  ERR_PTR(-ENOMEM);
	ret = PTR_ERR_OR_ZERO(reader->buffers) ?:
	      anon_inode_getfd("[mfu-map]", &mfu_reader_fops, reader, O_RDWR | O_CLOEXEC);
	if (ret < 0)
		mfu_reader_free(reader);
	return ret;
}
