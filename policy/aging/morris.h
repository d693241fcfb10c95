/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The operations in which counter=log differs from exact counts; see morris.c. */
#ifndef MFU_MORRIS_H
#define MFU_MORRIS_H

#include "mfu_policy.h"

void mfu_morris_restore(struct mfu_policy *policy, struct mfu_node *node, u64 count, s64 rank);
void mfu_morris_access(struct mfu_policy *policy, struct mfu_node *node);

#endif
