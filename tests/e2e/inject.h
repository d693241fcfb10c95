/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The debug kernel's fault injection, for the calling thread. */
#ifndef INJECT_H
#define INJECT_H

#include <stdbool.h>

/* Call this first. Every allocator can then fail. */
void start_injection(void);
void choose_allocators(bool slab, bool pages);
/* Whether allocations count for arm(). User copies always do. */
void count_allocations(bool count);
/* Fail every allocation. */
void starve(bool on);
/* Fail the @nth allocation or user copy from now. */
void arm(int nth);
/* Returns how far off the failure still was; 0 if it happened. It can hit these calls too. */
int disarm(void);

#endif
