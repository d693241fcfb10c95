/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The get that sleeps, and the descriptors of leases; see ioctl_wait.c. */
#ifndef MFU_KERNEL_IOCTL_WAIT_H
#define MFU_KERNEL_IOCTL_WAIT_H

#include "request.h"

int mfu_op_wait(struct mfu_request *req);
struct file *__must_check mfu_lease_get(int fd, const struct mfu_waiter **waiter);

#endif
