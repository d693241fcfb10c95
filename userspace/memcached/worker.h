/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A thread that serves connections. */
#ifndef WORKER_H
#define WORKER_H

#include "store.h"

struct worker {
	struct store store;
	struct event_base *events;
	struct event *trimmer;	/* a timer that returns freed memory to the system */
	int inbox[2];		/* a pipe, for the descriptors of new connections */
};

/* The store must be open. Ends the program if it cannot start. */
void worker_start(struct worker *worker);
/* From another thread: hand over a connection, which is counted in the server's. */
void worker_give(const struct worker *worker, int fd);

#endif
