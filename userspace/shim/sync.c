// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The functions of sync.h. */
#include "sync.h"

/* A reader under RCU holds the lock of its CPU. */
static struct {
	spinlock_t lock;	/* held from rcu_read_lock() to rcu_read_unlock() */
} ____cacheline_aligned readers[nr_cpu_ids];

unsigned int raw_smp_processor_id(void)
{
	static __thread unsigned int own;
	static atomic_t threads;

	if (!own)
		own = shim_add(&threads, 1);
	return own % nr_cpu_ids;
}

/* Unlike in the kernel, the holder may have been preempted. */
void shim_spin_wait(const spinlock_t *lock)
{
	for (unsigned int spins = 1; __atomic_load_n(&lock->held, __ATOMIC_ACQUIRE); spins++)
		if (spins % 20000 == 0)
			sched_yield();
}

/* Either a reader sees that an object was unlinked, or the one who unlinked it sees the reader. */
static void rcu_fence(void)
{
#ifndef __SANITIZE_THREAD__
	__atomic_thread_fence(__ATOMIC_SEQ_CST);
#endif
}

void rcu_read_lock(void)
{
	spin_lock(&readers[raw_smp_processor_id()].lock);
	/* On x86, taking the lock was a full barrier. */
#if !defined(__x86_64__) && !defined(__i386__)
	rcu_fence();
#endif
}

void rcu_read_unlock(void)
{
	spin_unlock(&readers[raw_smp_processor_id()].lock);
}

void synchronize_rcu_expedited(void)
{
	rcu_fence();
	for (unsigned int cpu = 0; cpu < nr_cpu_ids; cpu++)
		shim_spin_wait(&readers[cpu].lock);
}
