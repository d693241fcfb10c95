/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What process.c needs of the other parts of a process as a host. */
#ifndef SHIM_PARTS_H
#define SHIM_PARTS_H

#include "fork.h"
#include "mfu_ops.h"

/* fd.c */
struct mfu_handle *mfu_fd_take_cache(void);
void mfu_fds_reap(void);
void mfu_fds_before_fork(void);
void mfu_fds_after_fork(void);

/* instance.c */
void mfu_sweeper_ensure(void);
void mfu_sweeper_after_fork(void);

/* sleep.c */

/*
 * A listener calls @wake whenever one of the queues of a handle of MFU_KIND_WAIT
 * is woken, under that queue's lock.
 */
struct mfu_listener {
	void (*wake)(struct mfu_listener *listener);
	wait_queue_head_t *queues[MFU_WAIT_QUEUES];
	struct wait_queue_entry entries[MFU_WAIT_QUEUES];
};

void mfu_listener_add(struct mfu_listener *listener, const struct mfu_handle *handle,
		      void (*wake)(struct mfu_listener *listener));
void mfu_listener_remove(struct mfu_listener *listener);
void mfu_sleepers_after_fork(void);

#endif
