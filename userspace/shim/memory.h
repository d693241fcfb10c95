/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The memory of caches in a process; see memory.c. */
#ifndef SHIM_MEMORY_H
#define SHIM_MEMORY_H

/*
 * Its address is the host of a cache whose values nobody reads or writes. Large values then take
 * no memory, and entries are not counted.
 */
extern char mfu_simulation;

/* Count memory that was allocated elsewhere, or with a negative amount, freed. */
void mfu_mem_count(long long bytes);

#endif
