// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Maps a cache's table, then the rings of one handle, and then the cache's
 * arena. Only the rings can be written. A mapping holds the file, and the file
 * holds the cache and the module. So nothing that is mapped is ever freed.
 */
#include <linux/vmalloc.h>

#include "compat.h"
#include "internal.h"
#include "mfu_ops.h"

/* Where the three parts end, in pages. */
struct mfu_layout {
	unsigned long table;
	unsigned long rings;
	unsigned long arena;
};

static struct mfu_layout mfu_layout_of(const struct mfu_mapping *mapping)
{
	const size_t table_size = mapping->handle.instance->table_size;
	struct mfu_layout ends;

	ends.table = table_size >> PAGE_SHIFT;
	ends.rings = ends.table + (mapping->shared_size >> PAGE_SHIFT);
	ends.arena = ends.rings + (mfu_arena_size(table_size) >> PAGE_SHIFT);
	return ends;
}

/*
 * The kernel's address of page @pgoff, or NULL if @vma may not map that page.
 */
static void *mfu_mapping_address(const struct vm_area_struct *vma,
				 unsigned long pgoff)
{
	const struct mfu_mapping *mapping = vma->vm_private_data;
	const struct mfu_instance *instance = mapping->handle.instance;
	const struct mfu_layout ends = mfu_layout_of(mapping);
	size_t offset;

	if (pgoff >= ends.table && pgoff < ends.rings) {
		offset = (pgoff - ends.table) << PAGE_SHIFT;
		return (void *)mapping->shared + offset;
	}
	if (pgoff >= ends.arena || vma->vm_flags & VM_MAYWRITE)
		return NULL;
	if (pgoff < ends.table)
		return instance->table + (pgoff << PAGE_SHIFT);
	offset = (pgoff - ends.rings) << PAGE_SHIFT;
	return mfu_arena_at(instance->cache, offset);
}

/*
 * Pages are mapped on demand, so the cost of opening a cache does not depend on
 * the table's size.
 */
static vm_fault_t mfu_mapping_fault(struct vm_fault *fault)
{
	void *address = mfu_mapping_address(fault->vma, fault->pgoff);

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
	unsigned long end;

	if (handle->kind != MFU_KIND_MAPPING)
		return -ENODEV;
	mapping = container_of(handle, struct mfu_mapping, handle);
	ends = mfu_layout_of(mapping);
	if (!(vma->vm_flags & VM_SHARED) || first >= ends.arena)
		return -EINVAL;
	/* The arena needs a mapping of its own. */
	end = first < ends.rings ? ends.rings : ends.arena;
	if (vma_pages(vma) > end - first)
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
