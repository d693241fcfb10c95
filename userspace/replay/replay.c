// SPDX-License-Identifier: GPL-2.0 OR MIT
/* mfuctl replay: turns the options into runs, and sees them through. */
#include <stdlib.h>

#include "replay.h"

#define MAIN_POLICIES	"mfu,mfu:tie=mru,lfu,lru,mru,fifo,wtinylfu"
#define LIST_MAX	100

/* The automatic capacities, in percent of the distinct keys. */
static const unsigned int shares[] = { 1, 2, 5, 10, 20, 50 };

/**
 * struct plan - what the options ask for
 * @policy_text: what @policies point into
 * @policies: the SPECs, or "opt"
 * @limits: the capacities or byte limits; none if they are automatic
 * @base: what all runs have in common
 * @wants_opt: "opt" is among the policies
 */
struct plan {
	char *policy_text;
	char *policies[LIST_MAX];
	uint64_t limits[LIST_MAX];
	struct run base;
	bool wants_opt;
};

/* Cuts @text into its items. Returns how many there are. */
static size_t split(enum option_id id, char *text, char **items)
{
	size_t nr;

	for (nr = 0; text; nr++) {
		if (nr == LIST_MAX)
			die("--%s takes %d items at most", option_name(id), LIST_MAX);
		items[nr] = strsep(&text, ",");
		if (!*items[nr])
			die("--%s has an empty item; separate them with single commas",
			    option_name(id));
	}
	return nr;
}

static void plan_policies(const struct args *args, struct plan *plan, struct replay *replay)
{
	const char *usual = replay->weighed ? MAIN_POLICIES : MAIN_POLICIES ",opt";

	plan->policy_text = need(strdup(args->option[OPT_POLICY] ?: usual));
	replay->nr_policies = split(OPT_POLICY, plan->policy_text, plan->policies);
	for (size_t i = 0; i < replay->nr_policies; i++) {
		if (strcmp(plan->policies[i], "opt") != 0)
			check_policy(plan->policies[i]);
		else if (replay->weighed)
			die("opt is the optimum only if all entries weigh the same; use --capacity");
		else
			plan->wants_opt = true;
	}
}

static void plan_limits(const struct args *args, struct plan *plan, struct replay *replay)
{
	const enum option_id id = replay->weighed ? OPT_MAX_BYTES : OPT_CAPACITY;
	const char *capacity = args->option[OPT_CAPACITY];
	char *text, *items[LIST_MAX];

	if (replay->weighed && capacity) {
		if (strchr(capacity, ','))
			die("with --max-bytes, --capacity takes one number and not a list");
		plan->base.config.capacity = parse_limit(OPT_CAPACITY, capacity);
	}
	if (!args->option[id])
		return;
	text = need(strdup(args->option[id]));
	replay->nr_limits = split(id, text, items);
	for (size_t i = 0; i < replay->nr_limits; i++) {
		/* "1,000" would otherwise pass for the two capacities 1 and 0. */
		if (items[i][0] == '0' && items[i][1] >= '0' && items[i][1] <= '9')
			die("--%s: commas separate the items; write 1000, not 1,000",
			    option_name(id));
		plan->limits[i] = parse_limit(id, items[i]);
	}
	free(text);
}

static void make_plan(const struct args *args, struct plan *plan, struct replay *replay)
{
	const char *seed = args->option[OPT_SEED], *plot = args->option[OPT_PLOT];
	struct mfu_config *config = &plan->base.config;

	if (args->option[OPT_CSV] && args->option[OPT_JSON])
		die("give one of --csv and --json");
	if (plot && strcasecmp(strrchr(plot, '.') ?: "", ".svg") != 0)
		die("--plot writes SVG; give it a name that ends in .svg");
	replay->weighed = args->option[OPT_MAX_BYTES];
	plan->base = (struct run){
		.engine = args->option[OPT_KERNEL] ? &kernel_engine : &native_engine,
		.config = MFU_CONFIG_INIT,
		.weighed = replay->weighed,
	};
	config->capacity = MFU_UNLIMITED;
	config->max_bytes = MFU_UNLIMITED;
	config->shards = parse_number("--shards", args->option[OPT_SHARDS] ?: "1", 0, MFU_SHARDS_MAX);
	if (seed) {
		config->flags = MFU_SEEDED;
		config->seed = parse_number("--seed", seed, 0, UINT64_MAX);
	}
	plan_policies(args, plan, replay);
	plan_limits(args, plan, replay);
}

/* Each is cut to two significant digits. */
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

static void finish_runs(const struct plan *plan, const struct replay *replay,
			const struct recording *recording)
{
	uint32_t *next_reads = plan->wants_opt ? opt_prepare(recording) : NULL;

#pragma omp parallel for schedule(dynamic)
	for (size_t i = 0; i < nr_runs(replay); i++) {
		struct run *run = &replay->runs[i];

		if (run->engine)
			run->engine->finish(run);
		else
			run->hits = opt_hits(recording, next_reads, run->config.capacity);
	}
	free(next_reads);
}

static struct source *open_source(const struct args *args, const struct mfu_config *config)
{
	if (args->word[0][0] != '@')
		return trace_open(args, args->word[0]);
	for (enum option_id id = OPT_FORMAT; id <= OPT_ENCODING; id++)
		if (args->option[id])
			die("--%s is for files, and %s is built in", option_name(id), args->word[0]);
	return workload_open(args->word[0] + 1, config->flags & MFU_SEEDED ? config->seed : 1);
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

int cmd_replay(const struct args *args)
{
	struct replay replay = {
		.trace = strcmp(args->word[0], "-") != 0 ? args->word[0] : "standard input",
	};
	struct recording recording = {};
	struct plan plan = {};
	struct source *source;
	struct tally tally;

	make_plan(args, &plan, &replay);
	source = open_source(args, &plan.base.config);
	if (args->option[OPT_SCAN_RUNS])
		source = mark_scans(source, parse_number("--scan-runs", args->option[OPT_SCAN_RUNS],
							 2, UINT32_MAX));
	if (replay.nr_limits)
		start_runs(&plan, &replay);
	tally = pump(source, replay.runs, nr_runs(&replay),
		     plan.wants_opt || !replay.nr_limits ? &recording : NULL);
	replay.requests = tally.by_op[REQUEST_READ];
	tell_what_was_read(&replay, source, &tally);
	source->close(source);

	if (!replay.nr_limits) {
		note("%s distinct keys", with_commas(recording.distinct).text);
		choose_capacities(&plan, &replay, recording.distinct);
		start_runs(&plan, &replay);
		pump(recording_play(&recording), replay.runs, nr_runs(&replay), NULL);
	}
	finish_runs(&plan, &replay, &recording);
	recording_free(&recording);

	if (args->option[OPT_CSV])
		print_csv(&replay);
	else if (args->option[OPT_JSON])
		print_json(&replay);
	else
		print_table(&replay);
	if (args->option[OPT_PLOT])
		write_plot(&replay, args->option[OPT_PLOT]);
	free(replay.runs);
	free(plan.policy_text);
	return 0;
}
