/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The operations of every policy. spec.c picks one table for each SPEC. */
#ifndef MFU_OPS_H
#define MFU_OPS_H

#include "mfu_policy.h"

extern const struct mfu_policy_ops mfu_buckets_ops;
extern const struct mfu_policy_ops mfu_morris_ops;
extern const struct mfu_policy_ops mfu_staged_ops;
extern const struct mfu_policy_ops mfu_halve_ops;
extern const struct mfu_policy_ops mfu_halve_morris_ops;
extern const struct mfu_policy_ops mfu_window_ops;
extern const struct mfu_policy_ops mfu_decay_ops;
extern const struct mfu_policy_ops mfu_dynamic_ops;
extern const struct mfu_policy_ops mfu_heavy_ops;
extern const struct mfu_policy_ops mfu_recency_ops;
extern const struct mfu_policy_ops mfu_wtinylfu_ops;
extern const struct mfu_policy_ops mfu_fresh_ops;
extern const struct mfu_policy_ops mfu_arc_ops;
extern const struct mfu_policy_ops mfu_twoq_ops;
extern const struct mfu_policy_ops mfu_slru_ops;
extern const struct mfu_policy_ops mfu_s3fifo_ops;
extern const struct mfu_policy_ops mfu_auto_ops;
extern const struct mfu_policy_ops mfu_auto_mfu_ops;

/* The operations in which counter=log differs from exact counts. */
void mfu_morris_restore(struct mfu_policy *policy, struct mfu_node *node,
			u64 count, s64 rank);
void mfu_morris_access(struct mfu_policy *policy, struct mfu_node *node);

#endif
