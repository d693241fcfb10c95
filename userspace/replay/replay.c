// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Starts the runs, feeds them, and finishes them. */
#include <stdlib.h>

#include "feed.h"
#include "replay.h"

/* The automatic capacities, in percent of the distinct keys. */
static const unsigned int shares[] = { 1, 2, 5, 10, 20, 50 };

static uint64_t round_down_to_two_digits(uint64_t number)
{
	uint64_t scale = 1;

	while (number >= 100) {
		number /= 10;
		scale *= 10;
	}
	return number * scale;
}

/*
 * Chooses the automatic capacities, each rounded down to two significant
 * digits.
 */
static void choose_capacities(struct plan *plan, struct replay *replay,
			      uint64_t distinct)
{
	uint64_t previous = 0;

	for (size_t i = 0; i < COUNT_OF(shares); i++) {
		uint64_t capacity = distinct * shares[i] / 100;

		if (!capacity)
			capacity = 1;
		capacity = round_down_to_two_digits(capacity);
		if (capacity != previous)
			plan->limits[replay->nr_limits++] = capacity;
		previous = capacity;
	}
}

static void start_runs(const struct plan *plan, struct replay *replay)
{
	replay->runs = xcalloc(nr_runs(replay), sizeof(struct run));
	for (size_t i = 0; i < nr_runs(replay); i++) {
		const uint64_t limit = plan->limits[i % replay->nr_limits];
		struct run *run = &replay->runs[i];

		*run = plan->base;
		run->config.policy = plan->policies[i / replay->nr_limits];
		if (run->weighed)
			run->config.max_bytes = limit;
		else
			run->config.capacity = limit;
		if (strcmp(run->config.policy, "opt") != 0)
			run->engine->start(run);
		else
			run->engine = NULL;
	}
}

struct ending {
	const struct replay *replay;
	const struct recording *recording;
	uint32_t *next_reads;
};

static void finish_run(size_t nr, void *arg)
{
	const struct ending *ending = arg;
	struct run *run = &ending->replay->runs[nr];

	if (run->engine)
		run->engine->finish(run);
	else
		run->hits = opt_hits(ending->recording, ending->next_reads,
				     run->config.capacity);
}

static void finish_runs(const struct plan *plan, const struct replay *replay,
			const struct recording *recording)
{
	struct ending ending = { .replay = replay, .recording = recording };

	if (plan->wants_opt)
		ending.next_reads = opt_prepare(recording);
	in_parallel(nr_runs(replay), finish_run, &ending);
	free(ending.next_reads);
}

static void warn_if_nothing_hits(const struct replay *replay,
				 const struct recording *recording,
				 const struct tally *tally)
{
	const char *symptom = "nothing hits";
	const char *other_cause = ", or the caches too small";

	for (size_t i = 0; i < nr_runs(replay); i++)
		if (replay->runs[i].hits)
			return;
	if (recording->nr && recording->distinct == recording->nr) {
		symptom = "no key repeats";
		other_cause = "";
	}
	note("%s, so the key is probably wrong%s; the first is '%.*s'; %s",
	     symptom, other_cause, (int)tally->first_key_len, tally->first_key,
	     "see --key-column and --format");
}

static void report_input(const struct replay *replay,
			 const struct source *source, const struct tally *tally)
{
	const uint64_t writes = tally->by_op[REQUEST_WRITE];
	const uint64_t deletes = tally->by_op[REQUEST_DELETE];

	if (!replay->requests)
		die("%s (%s) holds no request that reads", replay->trace,
		    source->what);
	note("%s: %s; %s requests", replay->trace, source->what,
	     with_commas(replay->requests).text);
	if (writes || deletes)
		note("besides those, %s writes and %s deletes",
		     with_commas(writes).text, with_commas(deletes).text);
	if (replay->weighed && tally->oversized)
		note("%s requests are for values over 16 MiB, which are never stored",
		     with_commas(tally->oversized).text);
}

/**
 * replay_run() - run a trace through a cache for each policy and limit
 * @replay: filled in by the caller, except for its runs and requests. With
 *	nr_limits 0, the capacities are chosen from the number of distinct keys.
 *	The caller frees the runs afterwards.
 * @plan: the policies and the limits
 * @source: the requests; it is read to its end and closed
 */
void replay_run(struct replay *replay, struct plan *plan, struct source *source)
{
	struct recording recording = { .timed = plan->base.timed };
	struct recording *record_to = NULL;
	struct tally tally;

	if (plan->wants_opt || !replay->nr_limits) {
		record_to = &recording;
		out_of_memory_cure =
			"give --capacity, and --policy without opt, so that the trace is not kept";
	} else {
		out_of_memory_cure =
			"give fewer policies, or fewer or smaller limits";
	}
	if (replay->nr_limits)
		start_runs(plan, replay);
	tally = replay_feed(source, replay->runs, nr_runs(replay), record_to);
	replay->requests = tally.by_op[REQUEST_READ];
	report_input(replay, source, &tally);
	source->close(source);

	if (!replay->nr_limits) {
		note("%s distinct keys", with_commas(recording.distinct).text);
		choose_capacities(plan, replay, recording.distinct);
		start_runs(plan, replay);
		replay_feed(recording_play(&recording), replay->runs,
			    nr_runs(replay), NULL);
	}
	finish_runs(plan, replay, &recording);
	if (!plan->built_in)
		warn_if_nothing_hits(replay, &recording, &tally);
	recording_free(&recording);
}
