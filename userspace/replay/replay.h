/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A replay: one trace through one cache for each policy and limit. */
#ifndef REPLAY_H
#define REPLAY_H

#include "recording.h"

struct run;

/**
 * struct engine - a place where a cache can run
 * @start: make the run's cache, or end the program with the reason
 * @feed: put a block through it, and count its hits. Runs feed at the same time.
 * @finish: free it
 */
struct engine {
	void (*start)(struct run *run);
	void (*feed)(struct run *run, const struct block *block);
	void (*finish)(struct run *run);
};

/**
 * struct run - one cache and its score
 * @engine: where it runs; NULL for opt
 * @cache: the engine's own
 * @config: its settings
 * @weighed: entries weigh what the trace says; otherwise they have no value
 * @hits: reads that hit
 */
struct run {
	const struct engine *engine;
	void *cache;
	struct mfu_config config;
	bool weighed;
	uint64_t hits;
};

/**
 * struct replay - the runs, by policy and then by limit
 * @trace: the trace's name
 * @runs: @nr_policies times @nr_limits
 * @nr_policies: how many policies
 * @nr_limits: how many limits
 * @weighed: the limits that vary are in bytes
 * @requests: the reads in the trace
 */
struct replay {
	const char *trace;
	struct run *runs;
	size_t nr_policies;
	size_t nr_limits;
	bool weighed;
	uint64_t requests;
};

static inline size_t nr_runs(const struct replay *replay)
{
	return replay->nr_policies * replay->nr_limits;
}

static inline struct run *run_at(const struct replay *replay, size_t policy, size_t limit)
{
	return &replay->runs[policy * replay->nr_limits + limit];
}

static inline uint64_t run_limit(const struct run *run)
{
	return run->weighed ? run->config.max_bytes : run->config.capacity;
}

static inline double run_ratio(const struct replay *replay, const struct run *run)
{
	return (double)run->hits / (double)replay->requests;
}

/* The length of the value that gives a request's entry its weight. */
static inline uint32_t value_length(const struct run *run, const struct request *request)
{
	return run->weighed && request->size > request->key_len ?
	       request->size - request->key_len : 0;
}

extern const struct engine kernel_engine, native_engine;

/* native.c: ends the program, with the reason, unless this is a policy SPEC. */
void check_policy(const char *policy);

/* workload.c: @spec is what follows the '@'. */
struct source *workload_open(const char *spec, uint64_t seed);

/* scans.c: @inner, with runs of at least @length consecutive numbers marked as scans. */
struct source *mark_scans(struct source *inner, uint64_t length);

/* pump.c */
struct tally {
	uint64_t by_op[REQUEST_DELETE + 1];
	uint64_t oversized;
};

/* Feeds all of @source to the runs, and to @recording unless that is NULL. */
struct tally pump(struct source *source, struct run *runs, size_t nr, struct recording *recording);

/* report.c */
struct label limit_label(const struct run *run);
void print_table(const struct replay *replay);
void print_csv(const struct replay *replay);
void print_json(const struct replay *replay);

/* plot.c */
void write_plot(const struct replay *replay, const char *path);

#endif
