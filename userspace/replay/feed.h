/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Moving a source through the runs, on all cores. */
#ifndef FEED_H
#define FEED_H

#include "recording.h"
#include "run.h"

struct tally {
	uint64_t by_op[REQUEST_OPS];
	uint64_t oversized;
	char first_key[200];	/* cut short if it is longer */
	size_t first_key_len;
};

/* Feeds all of @source to the runs, and to @recording unless that is NULL. */
struct tally replay_feed(struct source *source, struct run *runs, size_t nr,
			 struct recording *recording);

/* Calls @job for each number below @nr. The calling thread takes job 0. */
void in_parallel(size_t nr, void (*job)(size_t nr, void *arg), void *arg);

#endif
