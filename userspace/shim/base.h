/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The kernel's types, macros and small helpers. Part of shim.h. */
#ifndef SHIM_BASE_H
#define SHIM_BASE_H

#include <assert.h>
#include <errno.h>
#include <limits.h>
#include <sched.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The shim is part of libmfu.a, so the linker knows its functions under our prefix. */
#define SHIM_SYMBOL(name)	__asm__("mfu_shim_" #name)

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef int32_t s32;
typedef unsigned long long u64;
typedef long long s64;
typedef s64 ktime_t;

#define U8_MAX		UINT8_MAX
#define U32_MAX		UINT32_MAX
#define U64_MAX		(~0ULL)
#define S64_MAX		((s64)INT64_MAX)
#define S64_MIN		((s64)INT64_MIN)
#define KTIME_MAX	S64_MAX

/* Two real lines, since processors fetch them in pairs. */
#define L1_CACHE_BYTES		128
#define L1_CACHE_ALIGN(size)	ALIGN(size, L1_CACHE_BYTES)
#define ____cacheline_aligned	__attribute__((__aligned__(L1_CACHE_BYTES)))

#define __must_check		__attribute__((__warn_unused_result__))
#define __printf(text, args)	__attribute__((__format__(__printf__, text, args)))
#define __aligned(size)		__attribute__((__aligned__(size)))
#define noinline		__attribute__((__noinline__))
#define __rcu
#define __user
#define __uninitialized
#define __packed		__attribute__((__packed__))
#ifndef __always_inline
#define __always_inline		inline
#endif
#define __acquires(lock)
#define __releases(lock)
#define __must_hold(lock)
#define likely(fact)		__builtin_expect(!!(fact), 1)
#define unlikely(fact)		__builtin_expect(!!(fact), 0)

#undef static_assert
#define static_assert(fact, ...)	_Static_assert(fact, #fact)

#define shim_quote(text)	#text
#define __stringify(macro)	shim_quote(macro)
#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#define array_index_nospec(index, size)	(index)
#define BIT(nr)			(1UL << (nr))
#define round_down(x, step)	((x) / (step) * (step))
#define DIV_ROUND_UP(x, step)	(((x) + (step) - 1) / (step))
#define ALIGN(x, step)		round_down((x) + (step) - 1, step)
#undef PAGE_SIZE
#define PAGE_SIZE		4096UL
#define PAGE_ALIGN(size)	ALIGN(size, PAGE_SIZE)
#define container_of(ptr, type, member)	((type *)((char *)(ptr) - offsetof(type, member)))

static inline u64 shim_min_u64(u64 a, u64 b) { return a < b ? a : b; }
static inline s64 shim_min_s64(s64 a, s64 b) { return a < b ? a : b; }
static inline u64 shim_max_u64(u64 a, u64 b) { return a > b ? a : b; }
static inline s64 shim_max_s64(s64 a, s64 b) { return a > b ? a : b; }

#define shim_pick(which, type, a, b)							\
	((type)((type)-1 > (type)0 ? shim_##which##_u64((type)(a), (type)(b)) :		\
				     (u64)shim_##which##_s64((type)(a), (type)(b))))
#define min_t(type, a, b)	shim_pick(min, type, a, b)
#define max_t(type, a, b)	shim_pick(max, type, a, b)
#define min(a, b)		min_t(typeof((a) + (b)), a, b)
#define max(a, b)		max_t(typeof((a) + (b)), a, b)
#define swap(a, b)		({ typeof(a) was = (a); (a) = (b); (b) = was; })

#define check_add_overflow(a, b, sum)	__builtin_add_overflow(a, b, sum)
#define check_mul_overflow(a, b, prod)	__builtin_mul_overflow(a, b, prod)

static inline u64 div64_u64(u64 dividend, u64 divisor) { return dividend / divisor; }
static inline u64 div_u64(u64 dividend, u32 divisor) { return dividend / divisor; }

static inline u64 mul_u64_u32_shr(u64 a, u32 b, unsigned int shift)
{
	return ((a >> 32) * b << (32 - shift)) + ((a & U32_MAX) * b >> shift);
}

static inline int fls(u32 word) { return word ? 32 - __builtin_clz(word) : 0; }
static inline int fls64(u64 word) { return word ? 64 - __builtin_clzll(word) : 0; }
static inline unsigned int __ffs64(u64 word) { return __builtin_ctzll(word); }
static inline unsigned int hweight64(u64 word) { return __builtin_popcountll(word); }
static inline u32 roundup_pow_of_two(u32 word) { return 1U << fls(word - 1); }

static inline void *ERR_PTR(long err) { return (void *)err; }
static inline void *ERR_CAST(void *ptr) { return ptr; }
static inline long PTR_ERR(const void *ptr) { return (long)ptr; }
static inline bool IS_ERR(const void *ptr) { return (uintptr_t)ptr >= (uintptr_t)-4095; }

typedef struct {
	u64 key[2];
} hsiphash_key_t;

u32 hsiphash(const void *data, size_t len, const hsiphash_key_t *key) SHIM_SYMBOL(hsiphash);
u32 bitrev32(u32 word) SHIM_SYMBOL(bitrev32);
int match_string(const char *const *words, size_t nr, const char *word) SHIM_SYMBOL(match_string);
int kstrtoull(const char *text, unsigned int base, u64 *result) SHIM_SYMBOL(kstrtoull);
long strscpy(char *to, const char *from, size_t size) SHIM_SYMBOL(strscpy);
ktime_t ktime_get(void) SHIM_SYMBOL(ktime_get);
ktime_t ktime_get_boottime(void) SHIM_SYMBOL(ktime_get_boottime);
unsigned int num_online_cpus(void) SHIM_SYMBOL(num_online_cpus);
void get_random_bytes(void *to, size_t len) SHIM_SYMBOL(get_random_bytes);

/* A process has only one way to allocate. */
#define GFP_KERNEL		0
#define GFP_KERNEL_ACCOUNT	0x1
#define __GFP_NOFAIL		0x2
#define __GFP_NOWARN		0x4
#define __GFP_RETRY_MAYFAIL	0x8

static inline void *kmalloc(size_t size, int flags) { return malloc(size); }
static inline void *kzalloc(size_t size, int flags) { return calloc(1, size); }
static inline void *kvmalloc_array(size_t nr, size_t size, int flags) { return calloc(nr, size); }
static inline void kfree(const void *ptr) { free((void *)ptr); }
static inline void kvfree(const void *ptr) { free((void *)ptr); }

static inline void *kvmalloc(size_t size, int flags)
{
	if (size % L1_CACHE_BYTES)
		return malloc(size);
	return aligned_alloc(L1_CACHE_BYTES, size);
}

static inline void prefetch(const void *address) { __builtin_prefetch(address); }
static inline void prefetchw(const void *address) { __builtin_prefetch(address, 1); }
static inline void cond_resched(void) { }
static inline bool need_resched(void) { return false; }
static inline bool fatal_signal_pending(const void *task) { return false; }

#define current			NULL
#define WARN_ON_ONCE(fault)	({ const bool faulty = (fault); shim_assert(!faulty); faulty; })

/* libmfu never ends a program, so only the tests' builds check these. */
#ifdef MFU_DEBUG
#define shim_assert		assert
#else
#define shim_assert(fact)	((void)0)
#endif

#define DECLARE_EVENT_CLASS(...)
#define TRACE_DEFINE_ENUM(...)
#define TP_PROTO(...)			__VA_ARGS__
#define TRACE_EVENT(name, proto, ...)	static inline void trace_##name(proto) { }
#define DEFINE_EVENT(class, name, proto, ...) static inline void trace_##name(proto) { }

#endif
