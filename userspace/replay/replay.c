// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Starts the runs, feeds them, and finishes them. */
#include <stdlib.h>

#include "feed.h"
#include "opt.h"
#include "parallel.h"
#include "replay.h"

/* The automatic capacities, in percent of the distinct keys. */
static const unsigned int shares[] = { 1, 2, 5, 10, 20, 50 };

/* Chooses the automatic capacities, each rounded down to two significant digits. */
static void choose_capacities(struct plan *plan, struct replay *replay, uint64_t distinct)
{
	for (size_t i = 0; i < COUNT_OF(shares); i++) {
		uint64_t capacity = distinct * shares[i] / 100 ?: 1, scale = 1;

		for (; capacity >= 100; capacity /= 10)
			scale *= 10;
		if (!replay->nr_limits || plan->limits[replay->nr_limits - 1] != capacity * scale)
			plan->limits[replay->nr_limits++] = capacity * scale;
	}
}

static void start_runs(const struct plan *plan, struct replay *replay)
{
	replay->runs = xcalloc(nr_runs(replay), sizeof(struct run));
	for (size_t i = 0; i < nr_runs(replay); i++) {
		struct run *run = &replay->runs[i];

		*run = plan->base;
		run->config.policy = plan->policies[i / replay->nr_limits];
		*(run->weighed ? &run->config.max_bytes : &run->config.capacity) =
			plan->limits[i % replay->nr_limits];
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
		run->hits = opt_hits(ending->recording, ending->next_reads, run->config.capacity);
}

static void finish_runs(const struct plan *plan, const struct replay *replay,
			const struct recording *recording)
{
	struct ending ending = { replay, recording, plan->wants_opt ? opt_prepare(recording) : NULL };

	in_parallel(nr_runs(replay), finish_run, &ending);
	free(ending.next_reads);
}

static void doubt_the_key(const struct replay *replay, const struct recording *recording,
			  const struct tally *tally)
{
	for (size_t i = 0; i < nr_runs(replay); i++)
		if (replay->runs[i].hits)
			return;
	note("%s, so the key is probably wrong%s; the first is '%.*s'; see --key-column and --format",
	     recording->nr && recording->distinct == recording->nr ? "no key repeats" : "nothing hits",
	     recording->nr && recording->distinct == recording->nr ? "" : ", or the caches too small",
	     (int)tally->first_key_len, tally->first_key);
}

static void tell_what_was_read(const struct replay *replay, const struct source *source,
			       const struct tally *tally)
{
	const uint64_t writes = tally->by_op[REQUEST_WRITE], deletes = tally->by_op[REQUEST_DELETE];

	if (!replay->requests)
		die("%s (%s) holds no request that reads", replay->trace, source->what);
	note("%s: %s; %s requests", replay->trace, source->what, with_commas(replay->requests).text);
	if (writes || deletes)
		note("besides those, %s writes and %s deletes", with_commas(writes).text,
		     with_commas(deletes).text);
	if (replay->weighed && tally->oversized)
		note("%s requests are for values over 16 MiB, which are never stored",
		     with_commas(tally->oversized).text);
}

void replay_run(struct replay *replay, struct plan *plan, struct source *source)
{
	struct recording recording = { .timed = plan->base.timed };
	struct tally tally;

	out_of_memory_cure = plan->wants_opt || !replay->nr_limits ?
		"give --capacity, and --policy without opt, so that the trace is not kept" :
		"give fewer policies, or fewer or smaller limits";
	if (replay->nr_limits)
		start_runs(plan, replay);
	tally = replay_feed(source, replay->runs, nr_runs(replay),
			    plan->wants_opt || !replay->nr_limits ? &recording : NULL);
	replay->requests = tally.by_op[REQUEST_READ];
	tell_what_was_read(replay, source, &tally);
	source->close(source);

	if (!replay->nr_limits) {
		note("%s distinct keys", with_commas(recording.distinct).text);
		choose_capacities(plan, replay, recording.distinct);
		start_runs(plan, replay);
		replay_feed(recording_play(&recording), replay->runs, nr_runs(replay), NULL);
	}
	finish_runs(plan, replay, &recording);
	if (!plan->built_in)
		doubt_the_key(replay, &recording, &tally);
	recording_free(&recording);
}
