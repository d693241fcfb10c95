/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The cost of each call of one store, and the reports that are made from such costs. */
#ifndef MEASURE_H
#define MEASURE_H

#include "store.h"

/* Per call, or per key of a batch; 0 where a store has no such call. */
struct costs {
	double hit, miss, put, batched;
	uint64_t percentiles[3];	/* of a hit: the 50th, 99th and 99.9th */
};

/* All sizes are divided by this, which is above 1 for a run that only shows that it works. */
extern size_t shrink;
/* The clock counts instructions. */
extern bool counting;

/* The cost of each of @calls that were made since @start. */
double since(uint64_t start, size_t calls);
void make_pattern(void);
/* @nr numbers below @keys, in Zipf's proportions, or with no skew alike. */
uint32_t *draw(size_t nr, size_t keys, double skew);
void fill(const struct store *store, size_t entries);
/* Read every key twice. */
void warm_up(const struct store *store, size_t entries);
struct costs measure(const struct store *store, size_t entries, size_t value_len, size_t calls);

/* scaling.c: how the module's time and memory depend on the size of a cache */
void report_scaling(void);
void report_dearest(void);
void report_memory(void);
void report_auto(void);

/* mapped_gets.c: gets from a mapped cache of the module */
void report_mapped_gets(double bpf_lookup);

/* native_mapped.c: gets from a mapped cache in this process */
void report_mapped(size_t requests);

#endif
