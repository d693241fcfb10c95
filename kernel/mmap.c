// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Maps a cache's table, then the rings of one handle, and then the cache's arena. Only the rings
 * can be written. A mapping holds the file, and the file holds the cache and the module. So nothing
 * that is mapped is ever freed.
 */
#include <linux/vmalloc.h>

#include "compat.h"
#include "mfu_ops.h"
#include "mmap.h"

/* Where the three parts end, in pages. */
struct mfu_layout {
	unsigned long table, rings, arena;
};

static struct mfu_layout mfu_layout_of(const struct mfu_mapping *mapping)
{
	const size_t table_size = mapping->handle.instance->table_size;
	const unsigned long table = table_size >> PAGE_SHIFT, rings = table + (mapping->shared_size >> PAGE_SHIFT);

	return (struct mfu_layout){ table, rings, rings + (mfu_arena_size(table_size) >> PAGE_SHIFT) };
}

/* Pages are mapped on demand, so the cost of opening a cache does not depend on the table's size. */
static vm_fault_t mfu_mapping_fault(struct vm_fault *fault)
{
	const struct mfu_mapping *mapping = fault->vma->vm_private_data;
	const struct mfu_instance *instance = mapping->handle.instance;
	const struct mfu_layout ends = mfu_layout_of(mapping);
	const unsigned long page = fault->pgoff;
	void *address = NULL;

	if (page >= ends.table && page < ends.rings)
		address = (void *)mapping->shared + ((page - ends.table) << PAGE_SHIFT);
	else if (page < ends.arena && !(fault->vma->vm_flags & VM_MAYWRITE))
		address = page < ends.table ? instance->table + (page << PAGE_SHIFT) :
					      mfu_arena_at(instance->cache, (page - ends.rings) << PAGE_SHIFT);
	if (!address)
		return VM_FAULT_SIGBUS;
	fault->page = vmalloc_to_page(address);
	get_page(fault->page);
	return 0;
}

static const struct vm_operations_struct mfu_mapping_vm_ops = {
	.fault = mfu_mapping_fault,
};

int mfu_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct mfu_handle *handle = file->private_data;
	const unsigned long first = vma->vm_pgoff;
	struct mfu_mapping *mapping;
	struct mfu_layout ends;

	if (handle->kind != MFU_KIND_MAPPING)
		return -ENODEV;
	mapping = container_of(handle, struct mfu_mapping, handle);
	ends = mfu_layout_of(mapping);
	/* The arena needs a mapping of its own. */
	if (!(vma->vm_flags & VM_SHARED) || first >= ends.arena ||
	    vma_pages(vma) > (first < ends.rings ? ends.rings : ends.arena) - first)
		return -EINVAL;
	if (first < ends.table || first >= ends.rings) {
		if (vma->vm_flags & VM_WRITE)
			return -EPERM;
		vm_flags_clear(vma, VM_MAYWRITE);
	}
	vm_flags_set(vma, VM_DONTEXPAND | VM_DONTDUMP);
	vma->vm_private_data = mapping;
	vma->vm_ops = &mfu_mapping_vm_ops;
	return 0;
}
