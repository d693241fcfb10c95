/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* /proc/mfu_stats; see proc.c. */
#ifndef MFU_KERNEL_PROC_H
#define MFU_KERNEL_PROC_H

#include <linux/compiler.h>

int __must_check mfu_proc_init(void);
void mfu_proc_exit(void);

#endif
