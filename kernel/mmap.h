/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* mmap() of a cache's table; see mmap.c. */
#ifndef MFU_KERNEL_MMAP_H
#define MFU_KERNEL_MMAP_H

#include <linux/fs.h>

int mfu_mmap(struct file *file, struct vm_area_struct *vma);

#endif
