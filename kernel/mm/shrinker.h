/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Giving entries back under memory pressure; see shrinker.c. */
#ifndef MFU_KERNEL_SHRINKER_H
#define MFU_KERNEL_SHRINKER_H

#include <linux/compiler.h>

int __must_check mfu_shrinker_init(void);
void mfu_shrinker_exit(void);

#endif
