// SPDX-License-Identifier: GPL-2.0 OR MIT
/* RCU for one thread: callbacks wait for rcu_barrier(), so that a run is quick and repeats. */
#include "shim.h"

#include "fuzz.h"

struct callback {
	struct callback *next;
	struct rcu_head *head;
	void (*func)(struct rcu_head *head);
};

static struct callback *waiting;
static unsigned int depth;

void rcu_read_lock(void)
{
	depth++;
}

void rcu_read_unlock(void)
{
	REQUIRE(depth > 0);
	depth--;
}

void call_rcu(struct rcu_head *head, void (*func)(struct rcu_head *head))
{
	struct callback *callback = malloc(sizeof(*callback));

	REQUIRE(callback);
	*callback = (struct callback){ waiting, head, func };
	waiting = callback;
}

void synchronize_rcu_expedited(void)
{
	REQUIRE(!depth);
}

void rcu_barrier(void)
{
	REQUIRE(!depth);
	while (waiting) {
		struct callback *callback = waiting;

		waiting = callback->next;
		callback->func(callback->head);
		free(callback);
	}
}
