/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The two queues of 2Q and S3-FIFO. A new key enters the small queue, a FIFO,
 * and leaves a ghost if it is evicted from there. A key that is put again while
 * it has a ghost enters the main queue.
 */
#ifndef MFU_SMALL_FIFO_H
#define MFU_SMALL_FIFO_H

#include "queues.h"

enum { MFU_SMALL_QUEUE, MFU_MAIN_QUEUE };

int mfu_small_fifo_init(struct mfu_policy *policy, u32 accesses);
void mfu_small_fifo_choose_queue(struct mfu_policy *policy,
				 struct mfu_node *newcomer);
void mfu_small_fifo_insert(struct mfu_policy *policy, struct mfu_node *node,
			   long max_ghosts);
void mfu_small_fifo_remove(struct mfu_policy *policy, struct mfu_node *node,
			   bool evicted);

#endif
