/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Where gets sleep; see waitqueue.c. */
#ifndef MFU_KERNEL_WAITQUEUE_H
#define MFU_KERNEL_WAITQUEUE_H

#include <linux/wait.h>

wait_queue_head_t *mfu_queue_of(const void *wait);
void mfu_queues_init(void);

#endif
