/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Atomics, locks and RCU, in terms that ThreadSanitizer understands. Part of shim.h. */
#ifndef SHIM_SYNC_H
#define SHIM_SYNC_H

#include <pthread.h>

#include "base.h"

#define READ_ONCE(var)		__atomic_load_n(&(var), __ATOMIC_RELAXED)
#define WRITE_ONCE(var, value)	__atomic_store_n(&(var), value, __ATOMIC_RELAXED)

/* Pairs with smp_load_acquire() of the same variable. */
#define smp_store_release(var, value)	__atomic_store_n(var, value, __ATOMIC_RELEASE)
/* Pairs with smp_store_release() to the same variable. */
#define smp_load_acquire(var)		__atomic_load_n(var, __ATOMIC_ACQUIRE)

/*
 * ThreadSanitizer does not support fences. Only the mapped table needs one, and
 * ThreadSanitizer never sees the table's readers.
 */
static inline void smp_wmb(void)
{
#ifndef __SANITIZE_THREAD__
	__atomic_thread_fence(__ATOMIC_RELEASE);
#endif
}

/* The core's other barriers stand between atomics, and those are all in one order here. */
static inline void smp_mb(void) { }
/* Every atomic operation here is a full barrier already. */

typedef struct {
	s64 value __attribute__((__aligned__(8)));
} atomic64_t;

typedef struct {
	int value;
} atomic_t, refcount_t, seqcount_t;

#define shim_read(atom)		__atomic_load_n(&(atom)->value, __ATOMIC_SEQ_CST)
#define shim_add(atom, amount)	__atomic_add_fetch(&(atom)->value, amount, __ATOMIC_SEQ_CST)

static inline s64 atomic64_read(const atomic64_t *atom) { return shim_read(atom); }
static inline void atomic64_add(s64 amount, atomic64_t *atom) { shim_add(atom, amount); }
static inline void atomic64_inc(atomic64_t *atom) { shim_add(atom, 1); }
static inline void atomic64_sub(s64 amount, atomic64_t *atom) { shim_add(atom, -amount); }
static inline int atomic_read(const atomic_t *atom) { return shim_read(atom); }
static inline void atomic_inc(atomic_t *atom) { shim_add(atom, 1); }
static inline int atomic_inc_return(atomic_t *atom) { return shim_add(atom, 1); }
static inline void atomic_dec(atomic_t *atom) { shim_add(atom, -1); }
static inline void refcount_set(refcount_t *count, int value) { WRITE_ONCE(count->value, value); }
static inline int refcount_read(const refcount_t *count) { return shim_read(count); }
static inline void refcount_inc(refcount_t *count) { shim_add(count, 1); }
static inline bool refcount_dec_and_test(refcount_t *count) { return !shim_add(count, -1); }

static inline bool refcount_dec_not_one(refcount_t *count)
{
	int old = shim_read(count);

	while (old != 1)
		if (__atomic_compare_exchange_n(&count->value, &old, old - 1, false,
						__ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
			return true;
	return false;
}

static inline void atomic64_set(atomic64_t *atom, s64 value)
{
	__atomic_store_n(&atom->value, value, __ATOMIC_SEQ_CST);
}

#define atomic64_set_release	atomic64_set

static inline bool atomic64_try_cmpxchg(atomic64_t *atom, s64 *old, s64 value)
{
	return __atomic_compare_exchange_n(&atom->value, old, value, false, __ATOMIC_SEQ_CST,
					   __ATOMIC_SEQ_CST);
}

struct kref {
	refcount_t refcount;
};

static inline void kref_init(struct kref *ref) { refcount_set(&ref->refcount, 1); }
static inline void kref_get(struct kref *ref) { refcount_inc(&ref->refcount); }

static inline bool kref_get_unless_zero(struct kref *ref)
{
	int old = shim_read(&ref->refcount);

	while (old) {
		if (__atomic_compare_exchange_n(&ref->refcount.value, &old, old + 1, false,
						__ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
			return true;
	}
	return false;
}

static inline void kref_put(struct kref *ref, void (*release)(struct kref *ref))
{
	if (refcount_dec_and_test(&ref->refcount))
		release(ref);
}

static inline void seqcount_init(seqcount_t *seq) { WRITE_ONCE(seq->value, 0); }
static inline unsigned int raw_read_seqcount(const seqcount_t *seq) { return shim_read(seq); }
static inline void raw_write_seqcount_begin(seqcount_t *seq) { shim_add(seq, 1); }
static inline void raw_write_seqcount_end(seqcount_t *seq) { shim_add(seq, 1); }

static inline bool read_seqcount_retry(const seqcount_t *seq, int was)
{
	return shim_read(seq) != was;
}

typedef struct {
	int held;
} spinlock_t;

void shim_spin_wait(const spinlock_t *lock) SHIM_SYMBOL(spin_wait);

static inline void spin_lock_init(spinlock_t *lock) { WRITE_ONCE(lock->held, 0); }

static inline void spin_lock(spinlock_t *lock)
{
	while (unlikely(__atomic_exchange_n(&lock->held, 1, __ATOMIC_ACQUIRE)))
		shim_spin_wait(lock);
}

static inline bool spin_trylock(spinlock_t *lock)
{
	return !__atomic_exchange_n(&lock->held, 1, __ATOMIC_ACQUIRE);
}

static inline void spin_unlock(spinlock_t *lock)
{
	__atomic_store_n(&lock->held, 0, __ATOMIC_RELEASE);
}

/* Waiting yields the CPU before long, which is all that the core needs of a mutex. */
struct mutex {
	spinlock_t spin;
};

static inline void mutex_init(struct mutex *lock) { spin_lock_init(&lock->spin); }
static inline void mutex_destroy(struct mutex *lock) { shim_assert(!lock->spin.held); }
static inline void mutex_unlock(struct mutex *lock) { spin_unlock(&lock->spin); }
static inline void mutex_lock(struct mutex *lock) { spin_lock(&lock->spin); }

static inline int mutex_lock_killable(struct mutex *lock)
{
	spin_lock(&lock->spin);
	return 0;
}

static inline bool mutex_trylock(struct mutex *lock)
{
	return spin_trylock(&lock->spin);
}

/* Only the list of caches has one, and nobody holds that for long. So readers take turns too. */
#define DECLARE_RWSEM(name)	spinlock_t name
#define down_read		spin_lock
#define up_read			spin_unlock
#define down_write		spin_lock
#define up_write		spin_unlock

#define lockdep_assert_held(lock)	shim_assert(READ_ONCE(((const spinlock_t *)(lock))->held))
#define lockdep_assert_held_write	lockdep_assert_held

/* Each thread passes for a CPU of its own, until there are more threads than this. */
#define nr_cpu_ids	16

unsigned int raw_smp_processor_id(void) SHIM_SYMBOL(processor_id);

struct rcu_head {
	void *unused;
};

void rcu_read_lock(void) SHIM_SYMBOL(rcu_read_lock);
void rcu_read_unlock(void) SHIM_SYMBOL(rcu_read_unlock);
void synchronize_rcu_expedited(void) SHIM_SYMBOL(synchronize_rcu);

/* A grace period is short, and readers take no lock. So even the holder of one can wait for it. */
static inline void call_rcu(struct rcu_head *head, void (*func)(struct rcu_head *head))
{
	synchronize_rcu_expedited();
	func(head);
}

static inline void rcu_barrier(void) { }

#define rcu_dereference_raw(var)	__atomic_load_n(&(var), __ATOMIC_ACQUIRE)
#define rcu_assign_pointer(var, ptr)	__atomic_store_n(&(var), ptr, __ATOMIC_RELEASE)
#define RCU_INIT_POINTER(var, ptr)	rcu_assign_pointer(var, ptr)

#endif
