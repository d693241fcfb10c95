// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The result of a replay as text. A valid SPEC has no character that needs quoting. */
#include <inttypes.h>
#include <json-c/json.h>
#include <stdio.h>

#include "report.h"

#define TABLE_WIDTH	80

static int widest(int width, const char *text)
{
	return (int)strlen(text) > width ? (int)strlen(text) : width;
}

static uint64_t total_hits(const struct replay *replay, size_t policy)
{
	uint64_t hits = 0;

	for (size_t limit = 0; limit < replay->nr_limits; limit++)
		hits += run_at(replay, policy, limit)->hits;
	return hits;
}

static double mean_percent(const struct replay *replay, size_t policy)
{
	return 100.0 * (double)total_hits(replay, policy) / (double)replay->requests /
	       (double)replay->nr_limits;
}

/*
 * How many other policies, opt aside, have more hits than @policy over all limits; or, if @level,
 * how many have the same number.
 */
static size_t rivals(const struct replay *replay, size_t policy, bool level)
{
	const uint64_t own = total_hits(replay, policy);
	size_t nr = 0;

	for (size_t other = 0; other < replay->nr_policies; other++)
		if (other != policy && run_at(replay, other, 0)->engine)
			nr += level ? total_hits(replay, other) == own : total_hits(replay, other) > own;
	return nr;
}

/*
 * The first policy with the most hits, opt aside; nr_policies if there is only opt, or none hits.
 */
static size_t winner(const struct replay *replay)
{
	size_t policy = 0;

	while (policy < replay->nr_policies &&
	       (!run_at(replay, policy, 0)->engine || !total_hits(replay, policy) ||
		rivals(replay, policy, false)))
		policy++;
	return policy;
}

static void print_verdict(const struct replay *replay)
{
	const size_t best = winner(replay);
	size_t real = 0, mfu = replay->nr_policies;

	for (size_t policy = 0; policy < replay->nr_policies; policy++) {
		real += !!run_at(replay, policy, 0)->engine;
		if (!strcmp(run_at(replay, policy, 0)->config.policy, "mfu"))
			mfu = policy;
	}
	if (real < 2 || best == replay->nr_policies)
		return;
	printf("\nBest%s: %s, %.2f%%", replay->nr_limits > 1 ? " on average" : "",
	       run_at(replay, best, 0)->config.policy, mean_percent(replay, best));
	if (rivals(replay, best, true))
		printf(", level with %zu more", rivals(replay, best, true));
	if (mfu < replay->nr_policies && mfu != best)
		printf("; mfu is no. %zu of %zu, %.2f%%", rivals(replay, mfu, false) + 1, real,
		       mean_percent(replay, mfu));
	puts(".");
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
	print_verdict(replay);
}

void print_csv(const struct replay *replay)
{
	puts("policy,capacity,requests,hits,misses,hit_ratio,unit");
	for (size_t i = 0; i < nr_runs(replay); i++) {
		const struct run *run = &replay->runs[i];

		printf("%s,%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%.6f,%s\n",
		       run->config.policy, run_limit(run), replay->requests, run->hits,
		       replay->requests - run->hits, run_ratio(replay, run),
		       run->weighed ? "bytes" : "entries");
	}
}

void print_json(const struct replay *replay)
{
	struct json_object *root = need(json_object_new_object());
	struct json_object *results = need(json_object_new_array());
	const char *unit = replay->weighed ? "bytes" : "entries";

	json_add_text(root, "trace", replay->trace, strlen(replay->trace));
	json_add_text(root, "unit", unit, strlen(unit));
	if (winner(replay) < replay->nr_policies) {
		const char *best = run_at(replay, winner(replay), 0)->config.policy;

		json_add_text(root, "best", best, strlen(best));
	}
	for (size_t i = 0; i < nr_runs(replay); i++) {
		const struct run *run = &replay->runs[i];
		struct json_object *result = need(json_object_new_object());
		struct label ratio;

		json_add_text(result, "policy", run->config.policy, strlen(run->config.policy));
		json_add_number(result, "capacity", run_limit(run));
		json_add_number(result, "requests", replay->requests);
		json_add_number(result, "hits", run->hits);
		json_add_number(result, "misses", replay->requests - run->hits);
		sprintf(ratio.text, "%.6f", run_ratio(replay, run));
		json_object_object_add(result, "hit_ratio",
				       json_object_new_double_s(run_ratio(replay, run), ratio.text));
		json_object_array_add(results, result);
	}
	json_object_object_add(root, "results", results);
	json_print(root);
}
