/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Apart from the rest of the shim, whose names liburcu's headers also use. */
#ifndef SHIM_RCU_H
#define SHIM_RCU_H

struct rcu_head;

void rcu_read_lock(void);
void rcu_read_unlock(void);
void call_rcu(struct rcu_head *head, void (*func)(struct rcu_head *head));
void synchronize_rcu_expedited(void);
void rcu_barrier(void);

#endif
