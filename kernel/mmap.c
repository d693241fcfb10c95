// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Maps a cache's table, and after it the rings of one handle. A mapping holds the file, and the
 * file holds the cache and the module. So nothing that is mapped is ever freed.
 */
#include <linux/vmalloc.h>

#include "compat.h"
#include "mfu_ops.h"
#include "mmap.h"

/* Pages are mapped as they are used, so that opening a cache costs the same whatever its table. */
static vm_fault_t mfu_mapping_fault(struct vm_fault *fault)
{
	const struct mfu_mapping *mapping = fault->vma->vm_private_data;
	const struct mfu_instance *instance = mapping->handle.instance;
	const size_t table_size = instance->table_size;
	const size_t offset = fault->pgoff << PAGE_SHIFT;

	if (fault->pgoff >= (table_size + mapping->shared_size) >> PAGE_SHIFT ||
	    (offset < table_size && fault->vma->vm_flags & VM_MAYWRITE))
		return VM_FAULT_SIGBUS;
	fault->page = vmalloc_to_page(offset < table_size ? instance->table + offset :
				      (void *)mapping->shared + (offset - table_size));
	get_page(fault->page);
	return 0;
}

static const struct vm_operations_struct mfu_mapping_vm_ops = {
	.fault = mfu_mapping_fault,
};

int mfu_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct mfu_handle *handle = file->private_data;
	const unsigned long table_pages = handle->instance->table_size >> PAGE_SHIFT;
	struct mfu_mapping *mapping;
	unsigned long pages;

	if (handle->kind != MFU_KIND_MAPPING)
		return -ENODEV;
	mapping = container_of(handle, struct mfu_mapping, handle);
	pages = table_pages + (mapping->shared_size >> PAGE_SHIFT);
	if (!(vma->vm_flags & VM_SHARED) || vma->vm_pgoff >= pages || vma_pages(vma) > pages - vma->vm_pgoff)
		return -EINVAL;
	if (vma->vm_pgoff < table_pages) {
		if (vma->vm_flags & VM_WRITE)
			return -EPERM;
		vm_flags_clear(vma, VM_MAYWRITE);
	}
	vm_flags_set(vma, VM_DONTEXPAND | VM_DONTDUMP);
	vma->vm_private_data = mapping;
	vma->vm_ops = &mfu_mapping_vm_ops;
	return 0;
}
