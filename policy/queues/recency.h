/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The state of lru, mru and fifo; see recency.c. */
#ifndef MFU_RECENCY_H
#define MFU_RECENCY_H

#include "../nodes.h"

struct mfu_recency {
	struct mfu_policy policy;
	struct list_head nodes;
};

#endif
