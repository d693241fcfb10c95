/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The shmem files that hold large values; see shmem.c.
 *
 * Context: the functions may sleep, unless they say otherwise.
 */
#ifndef MFU_KERNEL_SHMEM_H
#define MFU_KERNEL_SHMEM_H

#include <linux/fs.h>

struct mfu_source;

struct file *__must_check mfu_shmem_create(void);
u32 mfu_shmem_padded(u32 len);
bool mfu_shmem_in_use(struct file *file);
u32 mfu_shmem_bytes(const struct file *file);
u32 mfu_shmem_resident(const struct file *file);
void mfu_shmem_prepare_reuse(struct file *file, u32 size);
int __must_check mfu_shmem_write(struct file *file, struct mfu_source *source,
				 u32 len, u32 size);
int __must_check mfu_shmem_read(struct file *file, void __user *to, u32 len);
int __must_check mfu_shmem_map(struct file *file, u32 len, bool writable,
			       u64 *address);
void mfu_shmem_drop_padding(struct file *file);
u32 mfu_shmem_close(struct file *file);

#endif
