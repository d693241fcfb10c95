// SPDX-License-Identifier: GPL-2.0 OR MIT
/* See parallel.h. Jobs take milliseconds, so it makes its threads anew each time. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "parallel.h"

struct jobs {
	void (*job)(size_t nr, void *arg);
	void *arg;
	size_t nr;
	atomic_size_t next;
};

static void *take_jobs(void *arg)
{
	struct jobs *jobs = arg;

	for (size_t nr; (nr = jobs->next++) < jobs->nr;)
		jobs->job(nr, jobs->arg);
	return NULL;
}

void in_parallel(size_t nr, void (*job)(size_t nr, void *arg), void *arg)
{
	struct jobs jobs = { job, arg, nr, 1 };
	pthread_t threads[CPU_SETSIZE];
	size_t cores = 1, started = 0;
	cpu_set_t allowed;

	if (!sched_getaffinity(0, sizeof(allowed), &allowed))
		cores = CPU_COUNT(&allowed);
	while (started + 1 < cores && started + 1 < nr && !pthread_create(&threads[started], NULL, take_jobs, &jobs))
		started++;
	if (nr)
		job(0, arg);
	take_jobs(&jobs);
	while (started--)
		pthread_join(threads[started], NULL);
}
