/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The two queues of 2Q and S3-FIFO. A new key is on trial in the first queue, and leaves a ghost
 * if it is evicted from there. A key that is put again while it has a ghost enters the second.
 */
#ifndef MFU_TRIAL_H
#define MFU_TRIAL_H

#include "queues.h"

enum { MFU_NEW, MFU_PROVEN };

int mfu_trial_init(struct mfu_policy *policy, u32 accesses);
void mfu_trial_look_up(struct mfu_policy *policy, struct mfu_node *newcomer);
void mfu_trial_insert(struct mfu_policy *policy, struct mfu_node *node, long max_ghosts);
void mfu_trial_remove(struct mfu_policy *policy, struct mfu_node *node, bool evicted);

#endif
