// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The functions of sync.h. */
#include "sync.h"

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
	for (unsigned int spins = 1; READ_ONCE(lock->held); spins++)
		if (spins % 20000 == 0)
			sched_yield();
}
