// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The result of a replay as text. A policy that got this far needs no quoting. */
#include <inttypes.h>
#include <stdio.h>

#include "replay.h"

#define TABLE_WIDTH	80

struct label limit_label(const struct run *run)
{
	if (run_limit(run) == MFU_UNLIMITED)
		return (struct label){ "unlimited" };
	return run->weighed ? as_size(run_limit(run)) : with_commas(run_limit(run));
}

static int widest(int width, const char *text)
{
	return (int)strlen(text) > width ? (int)strlen(text) : width;
}

/* A row for each policy. Limits that do not fit across go in further tables. */
void print_table(const struct replay *replay)
{
	const char *corner = replay->weighed ? "hit % at bytes" : "hit % at capacity";
	int left = widest(0, corner), cell = widest(0, "100.00");
	size_t across;

	for (size_t policy = 0; policy < replay->nr_policies; policy++)
		left = widest(left, run_at(replay, policy, 0)->config.policy);
	for (size_t limit = 0; limit < replay->nr_limits; limit++)
		cell = widest(cell, limit_label(run_at(replay, 0, limit)).text);
	cell += 2;
	across = left + cell < TABLE_WIDTH ? (TABLE_WIDTH - left) / cell : 1;

	for (size_t first = 0; first < replay->nr_limits; first += across) {
		const size_t end = first + across < replay->nr_limits ? first + across :
				   replay->nr_limits;

		printf("%s%-*s", first ? "\n" : "", left, corner);
		for (size_t limit = first; limit < end; limit++)
			printf("%*s", cell, limit_label(run_at(replay, 0, limit)).text);
		for (size_t policy = 0; policy < replay->nr_policies; policy++) {
			printf("\n%-*s", left, run_at(replay, policy, 0)->config.policy);
			for (size_t limit = first; limit < end; limit++)
				printf("%*.2f", cell,
				       100 * run_ratio(replay, run_at(replay, policy, limit)));
		}
		putchar('\n');
	}
}

void print_csv(const struct replay *replay)
{
	puts("policy,capacity,requests,hits,misses,hit_ratio,unit");
	for (size_t i = 0; i < replay->nr_policies * replay->nr_limits; i++) {
		const struct run *run = &replay->runs[i];

		printf("%s,%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%.6f,%s\n",
		       run->config.policy, run_limit(run), replay->requests, run->hits,
		       replay->requests - run->hits, run_ratio(replay, run),
		       run->weighed ? "bytes" : "entries");
	}
}
