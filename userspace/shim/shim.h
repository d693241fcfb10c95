/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef SHIM_H
#define SHIM_H

#include <stdbool.h>
#include <string.h>

typedef unsigned long long u64;

#define __must_check			__attribute__((__warn_unused_result__))
#define check_add_overflow(a, b, sum)	__builtin_add_overflow(a, b, sum)
#define check_mul_overflow(a, b, prod)	__builtin_mul_overflow(a, b, prod)

#endif
