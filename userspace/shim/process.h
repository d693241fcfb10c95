/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Caches in this process: what stands in for opening /dev/mfu, ioctl() and close(). */
#ifndef SHIM_PROCESS_H
#define SHIM_PROCESS_H

struct mfu_handle;

/**
 * mfu_process_open() - stand in for opening /dev/mfu
 * @access: MFU_OPEN_* bits
 * @handle: out: a handle on the default cache, which the first call creates
 *
 * Return: 0 or -errno.
 */
int mfu_process_open(unsigned int access, struct mfu_handle **handle);

/**
 * mfu_process_call() - stand in for ioctl()
 * @handle: the handle
 * @cmd: an MFU_IOC_* command
 * @arg: the command's argument
 *
 * Return: what the ioctl would return, or -errno.
 */
int mfu_process_call(struct mfu_handle *handle, unsigned long cmd, void *arg);

/**
 * mfu_process_make() - stand in for an ioctl() that returns a descriptor of a cache
 * @handle: the handle
 * @cmd: an MFU_IOC_* command
 * @arg: the command's argument
 * @made: out: the new handle
 *
 * Return: 0 or -errno.
 */
int mfu_process_make(struct mfu_handle *handle, unsigned long cmd, void *arg,
		     struct mfu_handle **made);

/**
 * mfu_process_close() - stand in for close()
 * @handle: the handle, which is freed
 */
void mfu_process_close(struct mfu_handle *handle);

/*
 * The address of mfu_simulation is the host of a cache whose values nobody reads
 * or writes. Large values then take no memory, and entries are not counted.
 */
extern char mfu_simulation;

/**
 * mfu_mem_count() - count memory that was allocated outside memory.c
 * @bytes: the amount, which is negative for memory that was freed
 */
void mfu_mem_count(long long bytes);

#endif
