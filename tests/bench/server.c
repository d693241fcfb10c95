// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * mfu-memcached on the process backend beside memcached, in real time. The two take turns, and a
 * ratio is taken within each round, so that a change in the machine's load falls on both.
 */
#include <sched.h>

#include "measure.h"

#define ENTRIES	50000
#define CALLS	(200 * BATCH)
#define ROUNDS	11

enum { THEIRS, OURS, RATIO, COLUMNS };

static const char *const rows[] = { "hit", "miss", "set", "batched hit" };

#define ROWS	(sizeof(rows) / sizeof(*rows))

static double figures[ROWS][COLUMNS][ROUNDS];

/*
 * The servers inherit the affinity. Without it, the time of a round trip
 * depends most on where the scheduler puts them.
 */
static void stay_on_one_cpu(void)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(sched_getcpu(), &cpus);
	MUST(!sched_setaffinity(0, sizeof(cpus), &cpus));
}

static void run_round(int round)
{
	for (int turn = 0; turn < 2; turn++) {
		const int who = (round + turn) % 2;
		const struct store *store = who == OURS ? &served_store : &memcached_store;
		const struct costs c = measure(store, ENTRIES / shrink, VALUE_LEN, CALLS / shrink);
		const double costs[ROWS] = { c.hit, c.miss, c.put, c.batched };

		for (size_t row = 0; row < ROWS; row++)
			figures[row][who][round] = costs[row];
	}
	for (size_t row = 0; row < ROWS; row++) {
		const double theirs = figures[row][THEIRS][round];

		figures[row][RATIO][round] = figures[row][OURS][round] / theirs;
	}
}

static int by_size(const void *left, const void *right)
{
	const double *a = left;
	const double *b = right;

	return (*a > *b) - (*a < *b);
}

int main(int argc, char **argv)
{
	if (argc == 2 && !strcmp(argv[1], "--quick"))
		shrink = 50;
	else if (argc > 1)
		errx(2, "usage: %s [--quick]", argv[0]);
	MUST(!setenv("MFU_BACKEND", "process", 1));
	stay_on_one_cpu();
	make_pattern();
	for (int round = 0; round < ROUNDS; round++)
		run_round(round);

	printf("mfu-memcached on the process backend, in real time; ");
	printf("%zu entries, medians of %d alternating rounds\n", ENTRIES / shrink, ROUNDS);
	printf("  %-16s %9s %13s %7s  %s\n", "nanoseconds",
	       "memcached", "mfu-memcached", "ratio", "its range");
	for (size_t row = 0; row < ROWS; row++) {
		const double *ratios = figures[row][RATIO];

		for (int column = 0; column < COLUMNS; column++)
			qsort(figures[row][column], ROUNDS, sizeof(double), by_size);
		printf("  %-16s %9.0f %13.0f %7.2f  %.2f to %.2f\n", rows[row],
		       figures[row][THEIRS][ROUNDS / 2], figures[row][OURS][ROUNDS / 2],
		       ratios[ROUNDS / 2], ratios[0], ratios[ROUNDS - 1]);
	}
	return 0;
}
