/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Caches in this process: what stands in for opening /dev/mfu, ioctl() and close(). Each returns -errno on failure. */
#ifndef SHIM_PROCESS_H
#define SHIM_PROCESS_H

struct mfu_handle;

/* @access has MFU_OPEN_* bits. The first call makes the default cache. */
int mfu_process_open(unsigned int access, struct mfu_handle **handle);
int mfu_process_call(struct mfu_handle *handle, unsigned long cmd, void *arg);
/* For a call whose ioctl would return a descriptor of a cache. It returns 0, and the handle in @made. */
int mfu_process_make(struct mfu_handle *handle, unsigned long cmd, void *arg, struct mfu_handle **made);
void mfu_process_close(struct mfu_handle *handle);

#endif
