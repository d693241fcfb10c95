/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Runs a trace through a cache for each policy and limit. */
#ifndef REPLAY_H
#define REPLAY_H

#include "run.h"

#define LIST_MAX	100

/**
 * struct plan - what to run
 * @policy_text: what @policies point into
 * @policies: the SPECs, or "opt"
 * @limits: the capacities or byte limits; none if they are automatic
 * @base: what all runs have in common
 * @wants_opt: "opt" is among the policies
 * @built_in: the trace is a built-in workload
 */
struct plan {
	char *policy_text;
	char *policies[LIST_MAX];
	uint64_t limits[LIST_MAX];
	struct run base;
	bool wants_opt, built_in;
};

/* Sources of requests, besides trace files. */
struct source *workload_open(const char *spec, uint64_t seed);
struct source *mark_scans(struct source *inner, uint64_t length);

void replay_run(struct replay *replay, struct plan *plan,
		struct source *source);

#endif
