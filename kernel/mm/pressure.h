/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Keeps entries from pushing programs into swap; see pressure.c. */
#ifndef MFU_KERNEL_PRESSURE_H
#define MFU_KERNEL_PRESSURE_H

#include "account.h"

bool mfu_would_swap(struct mem_cgroup *memcg);
void mfu_keep_clear_of_swap(struct mfu_account *account, size_t size);

#endif
