/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* One thread's use of the cache. It opens that again if it is destroyed or replaced. */
#ifndef STORE_H
#define STORE_H

#include <linux/mfu.h>

#include "server.h"

/* Room for any value, with another before or after it. Only the used pages take memory. */
#define SCRATCH_SIZE	(2 * MFU_VALUE_MAX)

struct store {
	struct server *server;
	struct mfu *cache;
	char *scratch;
};

/*
 * These return 0 or -errno, and store_run() the result of the operation. store_open() refuses a
 * staging cache with -EMEDIUMTYPE.
 */
MFU_MUST_CHECK int store_open(struct store *store);
int store_run(struct store *store, struct mfu_op_ext *op);
MFU_MUST_CHECK int store_batch(struct store *store, struct mfu_op_ext *ops, size_t nr);
MFU_MUST_CHECK int store_clear(struct store *store);
MFU_MUST_CHECK int store_stats(struct store *store, struct mfu_stats *stats);

#endif
