/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The memory of entries; see entry_alloc.c. The core reaches it through mfu_host.h. */
#ifndef MFU_KERNEL_ENTRY_ALLOC_H
#define MFU_KERNEL_ENTRY_ALLOC_H

#include "account.h"

void mfu_free_lists_drain(struct mfu_accounts *owner);
void mfu_free_lists_init(void);

#endif
