/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What mfu_dev.c and the files of kernel/ call in each other. */
#ifndef MFU_KERNEL_INTERNAL_H
#define MFU_KERNEL_INTERNAL_H

#include <linux/fs.h>

/* mfu_dev.c */
int __must_check mfu_dev_init(void);
void mfu_dev_exit(void);

/* mmap.c */
int mfu_mmap(struct file *file, struct vm_area_struct *vma);

/* proc.c */
int __must_check mfu_proc_init(void);
void mfu_proc_exit(void);

#endif
