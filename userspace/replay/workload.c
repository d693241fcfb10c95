// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The built-in workloads, written "@name:setting=number". */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "mfu_mix.h"
#include "replay.h"
#include "util.h"

#define READS_MAX	16
#define GAP_MIN		200
#define GAP_MAX		600
#define PHASE_REQUESTS	200000

enum setting { KEYS, REQUESTS, SKEW, PHASES, READS, SIZE, NR_SETTINGS };

static const struct {
	const char *name;
	uint64_t max;
} settings[] = {
	[KEYS] = { "keys", 100000000 },
	[REQUESTS] = { "requests", 1000000000000 },
	[SKEW] = { "skew", 1000 },
	[PHASES] = { "phases", 1000000 },
	[READS] = { "reads", READS_MAX },
	[SIZE] = { "size", MFU_VALUE_MAX },
};

struct workload;

/* A setting applies to the kinds that have a default for it. */
struct kind {
	const char *name;
	uint64_t (*next)(struct workload *workload);
	uint64_t defaults[NR_SETTINGS];
};

/*
 * The items that are due in one tick of staging, each as item * READS_MAX +
 * reads so far.
 */
struct tick {
	uint64_t *due;
	size_t nr, room;
};

struct workload {
	struct source source;
	const struct kind *kind;
	uint64_t set[NR_SETTINGS];
	uint64_t random, made;
	bool scan;
	double *weights;
	uint64_t now, next_item;
	struct tick ticks[GAP_MAX + 1];
	struct workload *phase;
};

/* A random number from 0 up to 1. */
static double random_fraction(struct workload *workload)
{
	workload->random += MFU_MIX_STEP;
	return ldexp((double)(mfu_mix(workload->random) >> 11), -53);
}

static uint64_t next_uniform(struct workload *workload)
{
	return (uint64_t)(random_fraction(workload) * (double)workload->set[KEYS]);
}

static uint64_t next_loop(struct workload *workload)
{
	return workload->made % workload->set[KEYS];
}

static uint64_t next_zipf(struct workload *workload)
{
	uint64_t low = 0;
	uint64_t high = workload->set[KEYS] - 1;
	double sum = 0;

	if (!workload->weights) {
		workload->weights = xcalloc(high + 1, sizeof(double));
		for (uint64_t key = 0; key <= high; key++) {
			sum += pow((double)key + 1,
				   (double)workload->set[SKEW] / -100);
			workload->weights[key] = sum;
		}
	}
	sum = random_fraction(workload) * workload->weights[high];
	while (low < high) {
		const uint64_t middle = (low + high) / 2;

		if (workload->weights[middle] > sum)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

/* Each phase has keys of its own. */
static uint64_t next_shift(struct workload *workload)
{
	const uint64_t *set = workload->set;
	const uint64_t phase = workload->made * set[PHASES] / set[REQUESTS];

	return phase * set[KEYS] + next_zipf(workload);
}

static uint64_t next_scan(struct workload *workload)
{
	workload->scan = workload->made % 2;
	if (workload->scan)
		return workload->set[KEYS] + workload->made / 2;
	return next_uniform(workload);
}

static struct tick *tick_at(struct workload *workload, uint64_t time)
{
	return &workload->ticks[time % COUNT_OF(workload->ticks)];
}

/* Takes the next read that is due, or else starts the tick's new item. */
static uint64_t take_due_read(struct workload *workload)
{
	for (;; workload->now++) {
		struct tick *tick = tick_at(workload, workload->now);
		const uint64_t item = workload->next_item;

		if (tick->nr)
			return tick->due[--tick->nr];
		if (item == workload->now && item < workload->set[KEYS]) {
			workload->next_item++;
			return item * READS_MAX;
		}
	}
}

static void schedule_read(struct workload *workload, uint64_t read)
{
	const double extra = random_fraction(workload) * (GAP_MAX - GAP_MIN + 1);
	const uint64_t when = workload->now + GAP_MIN + (uint64_t)extra;
	struct tick *tick = tick_at(workload, when);

	tick->due = grow(tick->due, &tick->room, tick->nr + 1,
			 sizeof(*tick->due));
	tick->due[tick->nr++] = read;
}

static uint64_t next_staging(struct workload *workload)
{
	const uint64_t read = take_due_read(workload);

	if (read % READS_MAX + 1 < workload->set[READS])
		schedule_read(workload, read + 1);
	return read / READS_MAX;
}

static void workload_free(struct workload *workload)
{
	for (size_t i = 0; i < COUNT_OF(workload->ticks); i++)
		free(workload->ticks[i].due);
	free(workload->weights);
	free(workload);
}

/* Zipf, staging and a loop take turns, each with keys of its own. */
static uint64_t next_phases(struct workload *workload)
{
	static const char *const specs[] = {
		"zipf:keys=20000:requests=200000",
		"staging:keys=50000",
		"loop:keys=2000:requests=200000",
	};
	const uint64_t nr = workload->made / PHASE_REQUESTS;
	uint64_t key;

	if (workload->made % PHASE_REQUESTS == 0) {
		const char *spec = specs[nr % COUNT_OF(specs)];
		const uint64_t seed = workload->random + nr / COUNT_OF(specs);

		if (workload->phase)
			workload_free(workload->phase);
		workload->phase = (struct workload *)workload_open(spec, seed);
	}
	key = workload->phase->kind->next(workload->phase);
	workload->phase->made++;
	return nr * PHASE_REQUESTS + key;
}

static const struct kind kinds[] = {
	{ "staging", next_staging, { [KEYS] = 20000, [READS] = 4, [SIZE] = 1024 } },
	{ "loop", next_loop, { 1000, 50000, [SIZE] = 1024 } },
	{ "zipf", next_zipf, { 100000, 1000000, 99, [SIZE] = 1024 } },
	{ "uniform", next_uniform, { 10000, 200000, [SIZE] = 1024 } },
	{ "shift", next_shift, { 5000, 1000000, 80, 10, [SIZE] = 1024 } },
	{ "scan", next_scan, { 800, 400000, [SIZE] = 1024 } },
	{ "phases", next_phases, { [PHASES] = 6, [SIZE] = 1024 } },
};

static void workload_fill(struct source *source, struct block *block)
{
	struct workload *workload = (struct workload *)source;

	while (workload->made < workload->set[REQUESTS] && !block_full(block)) {
		const uint64_t key = workload->kind->next(workload);
		struct request *request = block_add_number(block, key);

		request->size = workload->set[SIZE];
		request->scan = workload->scan;
		workload->made++;
	}
}

static double workload_progress(const struct source *source)
{
	const struct workload *workload = (const struct workload *)source;

	return (double)workload->made / (double)workload->set[REQUESTS];
}

static void workload_close(struct source *source)
{
	struct workload *workload = (struct workload *)source;

	if (workload->phase)
		workload_free(workload->phase);
	workload_free(workload);
}

static void describe(struct workload *workload)
{
	char *text = workload->source.what;

	text += sprintf(text, "built in, %s", workload->kind->name);
	for (int id = 0; id < NR_SETTINGS; id++)
		if (workload->kind->defaults[id])
			text += sprintf(text, ":%s=%" PRIu64, settings[id].name,
					workload->set[id]);
}

static void apply_setting(struct workload *workload, char *text)
{
	const char *name = strsep(&text, "=");

	for (int id = 0; text && id < NR_SETTINGS; id++) {
		if (workload->kind->defaults[id] && !strcmp(name, settings[id].name)) {
			workload->set[id] = parse_number(name, text, 1, settings[id].max);
			return;
		}
	}
	describe(workload);
	die("@%s has no setting '%s'; it is %s", workload->kind->name, name,
	    workload->source.what);
}

static const struct kind *find_kind(const char *name)
{
	for (size_t i = 0; i < COUNT_OF(kinds); i++)
		if (!strcmp(kinds[i].name, name))
			return &kinds[i];
	die("no workload '@%s'; try %s, or ./@%s for a file", name,
	    "@staging, @loop, @zipf, @uniform, @shift, @scan or @phases", name);
}

/**
 * workload_open() - start a built-in workload
 * @spec: what follows the '@', such as "zipf:keys=1000"
 * @seed: the seed of the workload's random numbers
 *
 * Ends the program if @spec is not valid.
 *
 * Return: the source of the workload's requests.
 */
struct source *workload_open(const char *spec, uint64_t seed)
{
	struct workload *workload = xcalloc(1, sizeof(*workload));
	char *copy = need(strdup(spec));
	char *rest = copy;
	const char *name = strsep(&rest, ":");

	workload->kind = find_kind(name);
	memcpy(workload->set, workload->kind->defaults, sizeof(workload->set));
	while (rest)
		apply_setting(workload, strsep(&rest, ":"));
	free(copy);

	workload->source.fill = workload_fill;
	workload->source.progress = workload_progress;
	workload->source.close = workload_close;
	describe(workload);
	workload->random = seed;
	if (workload->set[READS])
		workload->set[REQUESTS] = workload->set[KEYS] * workload->set[READS];
	if (!workload->set[REQUESTS])
		workload->set[REQUESTS] = workload->set[PHASES] * PHASE_REQUESTS;
	return &workload->source;
}
