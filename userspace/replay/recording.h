/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * A whole trace in memory, for opt and automatic capacities, which need all of
 * it in advance.
 */
#ifndef RECORDING_H
#define RECORDING_H

#include "source.h"

/* A request, with its key numbered in order of first appearance. */
struct step {
	uint32_t id;
	uint32_t size;
	uint8_t op;
	bool scan, keeps_ttl;
};

/* The times of a step, in a timed replay. */
struct timing {
	uint64_t time;
	uint32_t ttl_ms;
};

/**
 * struct recording - zero it to start
 * @source: plays it back, after recording_play()
 * @timed: it keeps times and lifetimes
 * @steps: the requests
 * @nr: how many
 * @distinct: how many keys
 */
struct recording {
	struct source source;
	bool timed;
	struct step *steps;
	size_t nr;
	uint32_t distinct;
	/* private: */
	struct timing *timings;
	size_t steps_room, timings_room, played;
	char *keys;
	size_t keys_room;
	size_t *key_ends;	/* by id, after one zero */
	size_t key_ends_room;
	uint64_t *table;	/* hash << 32 | id + 1, or 0 */
	size_t table_size;
};

void recording_add(struct recording *recording, const struct block *block);
struct source *recording_play(struct recording *recording);
void recording_free(const struct recording *recording);

/*
 * Belady's optimal policy, in opt.c. opt_prepare() returns, for each step, the
 * number of the next step that reads the value that it leaves in the cache.
 * The caller frees the array.
 */
uint32_t *opt_prepare(const struct recording *recording);
uint64_t opt_hits(const struct recording *recording, const uint32_t *next_reads,
		  uint64_t capacity);

#endif
