/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What both benchmarks use: keys, values, a clock and the rows of a table. */
#ifndef BENCH_H
#define BENCH_H

#include <err.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "mfu_mix.h"

#define KEY_LEN		16
#define VALUE_LEN	64

/* Printable, as memcached needs. */
struct key {
	char text[KEY_LEN];
};

/* Ends the run unless an answer is right. */
#define MUST(fact)	((fact) ? (void)0 : errx(1, "%s:%d: not so: %s", __FILE__, __LINE__, #fact))

static inline struct key key_of(uint64_t nr)
{
	const uint64_t halves[] = {
		(nr & 0x0f0f0f0f0f0f0f0f) | 0x4040404040404040,
		(nr >> 4 & 0x0f0f0f0f0f0f0f0f) | 0x4040404040404040,
	};
	struct key key;

	memcpy(&key, halves, sizeof(key));
	return key;
}

/* Nanoseconds; or instructions, in a guest whose clock counts those. */
static inline uint64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000000000ULL + time.tv_nsec;
}

static inline void *allocate(size_t nr, size_t size)
{
	void *memory = calloc(nr, size);

	if (!memory)
		err(1, "calloc");
	return memory;
}

enum bound { AT_MOST, AT_LEAST };

/* A figure beside its target. Missing one is news, and no failure. */
static inline void against_target(const char *what, double figure, enum bound bound, double goal)
{
	const char *relation = bound == AT_MOST ? "<=" : ">=";
	const bool met = bound == AT_MOST ? figure <= goal : figure >= goal;

	printf("  %-54s %8.3f  %s %-6.4g %s\n", what, figure, relation, goal,
	       met ? "met" : "MISSED");
}

#endif
