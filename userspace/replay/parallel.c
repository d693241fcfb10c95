// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Runs jobs on all cores. A thread that has none left sleeps, and does not
 * spin. Jobs take milliseconds, so each call makes its threads anew.
 */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "feed.h"

struct jobs {
	void (*job)(size_t nr, void *arg);
	void *arg;
	size_t nr;
	atomic_size_t next;
};

static void *take_jobs(void *arg)
{
	struct jobs *jobs = arg;

	for (;;) {
		const size_t nr = atomic_fetch_add(&jobs->next, 1);

		if (nr >= jobs->nr)
			return NULL;
		jobs->job(nr, jobs->arg);
	}
}

void in_parallel(size_t nr, void (*job)(size_t nr, void *arg), void *arg)
{
	struct jobs jobs = { .job = job, .arg = arg, .nr = nr, .next = 1 };
	pthread_t threads[CPU_SETSIZE];
	size_t cores = 1;
	size_t started = 0;
	cpu_set_t allowed;

	if (!sched_getaffinity(0, sizeof(allowed), &allowed))
		cores = CPU_COUNT(&allowed);
	while (started + 1 < cores && started + 1 < nr) {
		if (pthread_create(&threads[started], NULL, take_jobs, &jobs))
			break;
		started++;
	}
	if (nr)
		job(0, arg);
	take_jobs(&jobs);
	while (started--)
		pthread_join(threads[started], NULL);
}
