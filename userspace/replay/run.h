/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A replay: one trace through one cache for each policy and limit. */
#ifndef RUN_H
#define RUN_H

#include "source.h"

struct run;

/* The settings of a run's cache. */
struct run_config {
	const char *policy;
	uint64_t capacity, max_bytes;
	uint64_t mapped;
	uint32_t shards;
	bool seeded;
	uint64_t seed;
};

/**
 * struct engine - a place where a cache can run
 * @start: make the run's cache, or end the program with the reason
 * @feed: put a block through it, and count its hits. Several runs may be fed at
 *	once.
 * @finish: free it
 */
struct engine {
	void (*start)(struct run *run);
	void (*feed)(struct run *run, const struct block *block);
	void (*finish)(struct run *run);
};

/**
 * struct run - one cache and its hits
 * @engine: where it runs; NULL for opt
 * @cache: the engine's own
 * @config: its settings
 * @weighed: entries weigh what the trace says; otherwise they have no value
 * @timed: entries expire, by the times of the trace
 * @hits: reads that hit
 */
struct run {
	const struct engine *engine;
	void *cache;
	struct run_config config;
	bool weighed, timed;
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

static inline struct run *run_at(const struct replay *replay, size_t policy,
				 size_t limit)
{
	return &replay->runs[policy * replay->nr_limits + limit];
}

static inline uint64_t run_limit(const struct run *run)
{
	if (run->weighed)
		return run->config.max_bytes;
	return run->config.capacity;
}

static inline double run_ratio(const struct replay *replay,
			       const struct run *run)
{
	return (double)run->hits / (double)replay->requests;
}

/**
 * value_length() - size the value that gives a request's entry its weight
 * @run: the run that stores the entry
 * @request: the request
 *
 * Return: the length in bytes, which is 0 unless the run is weighed.
 */
static inline uint32_t value_length(const struct run *run,
				    const struct request *request)
{
	if (!run->weighed || request->size <= request->key_len)
		return 0;
	return request->size - request->key_len;
}

static inline struct label limit_label(const struct run *run)
{
	if (run_limit(run) == MFU_NO_LIMIT)
		return (struct label){ "unlimited" };
	if (run->weighed)
		return as_size(run_limit(run));
	return with_commas(run_limit(run));
}

#endif
