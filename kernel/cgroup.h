/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A memory cgroup's reserve; see cgroup.c. */
#ifndef MFU_KERNEL_CGROUP_H
#define MFU_KERNEL_CGROUP_H

#include <linux/types.h>

bool mfu_cgroup_has_room(size_t size);

#endif
