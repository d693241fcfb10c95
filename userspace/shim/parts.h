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
void mfu_sleepers_after_fork(void);

#endif
