/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What all threads of the server share. */
#ifndef SERVER_H
#define SERVER_H

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#include "libmfu.h"

/* Only the counters change once the threads run. */
struct server {
	const char *cache_name;
	struct mfu_config config;	/* for when the cache is absent */
	size_t item_max;
	unsigned int threads, max_connections;
	int flush_timer;		/* a timerfd, which is armed by a delayed flush_all */
	time_t started;
	atomic_uint connections;
	atomic_ulong total_connections, rejected_connections;
};

#endif
