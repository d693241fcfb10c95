/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* /dev/mfu; see mfu_dev.c. */
#ifndef MFU_KERNEL_DEV_H
#define MFU_KERNEL_DEV_H

#include <linux/compiler.h>

int __must_check mfu_dev_init(void);
void mfu_dev_exit(void);

#endif
