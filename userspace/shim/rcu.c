// SPDX-License-Identifier: GPL-2.0 OR MIT
/* RCU from liburcu, in the flavour whose threads need not register. */
#include <stdlib.h>
#include <urcu/urcu-bp.h>

#include "rcu.h"

#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>

/*
 * ThreadSanitizer cannot see into liburcu, so it is told what a grace period
 * promises: a callback comes after its call_rcu() and after every reader that
 * has finished, and a barrier comes after the callbacks.
 */
static char readers, callbacks;

/* Nor can it judge what liburcu allocates and frees for itself. */
#pragma GCC diagnostic ignored "-Wmissing-prototypes"
const char *__tsan_default_suppressions(void)
{
	return "called_from_lib:liburcu-bp.so\n";
}

struct deferred {
	struct rcu_head head;
	struct rcu_head *inner;
};

static void run_deferred(struct rcu_head *head)
{
	struct rcu_head *inner;

	__tsan_acquire(&readers);
	inner = ((struct deferred *)head)->inner;
	inner->func(inner);
	free(head);
	__tsan_release(&callbacks);
}

void call_rcu(struct rcu_head *head, void (*func)(struct rcu_head *head))
{
	struct deferred *deferred = malloc(sizeof(*deferred));

	if (!deferred)
		abort();
	deferred->inner = head;
	head->func = func;
	__tsan_release(&readers);
	urcu_bp_call_rcu(&deferred->head, run_deferred);
}
#else
#define __tsan_acquire(...)
#define __tsan_release(...)

void call_rcu(struct rcu_head *head, void (*func)(struct rcu_head *head))
{
	urcu_bp_call_rcu(head, func);
}
#endif

void rcu_read_lock(void)
{
	urcu_bp_read_lock();
}

void rcu_read_unlock(void)
{
	__tsan_release(&readers);
	urcu_bp_read_unlock();
}

void synchronize_rcu_expedited(void)
{
	urcu_bp_synchronize_rcu();
	__tsan_acquire(&readers);
}

void rcu_barrier(void)
{
	urcu_bp_barrier();
	__tsan_acquire(&callbacks);
}
