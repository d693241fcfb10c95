/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The controls of the tests' host. */
#ifndef MFU_KUNIT_MEM_H
#define MFU_KUNIT_MEM_H

#include <linux/types.h>

/* Bytes allocated and not freed, once pending RCU callbacks have run. */
s64 mem_live(void);

/* Give new entries this account. A case starts with 0. */
void mem_use_account(u32 id);

/* Fail the @nth allocation from now, counting from 1, and no other. */
void mem_fail_nth(unsigned int nth);
void mem_fail_all(void);

/* Stop failing. Returns how many allocations failed since the last call. */
unsigned int mem_recover(void);

#endif
