// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Moves a source through the runs, once and on all cores: while every run works
 * on one block, the next is read.
 */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "feed.h"

static void show_progress(const struct source *source, uint64_t requests, time_t *shown)
{
	const double part = source->progress(source);
	const time_t now = time(NULL);

	if (now == *shown || !isatty(STDERR_FILENO))
		return;
	*shown = now;
	fprintf(stderr, "\r\033[K%s requests", with_commas(requests).text);
	if (part >= 0)
		fprintf(stderr, ", %.0f%%", 100 * part);
}

static void read_block(struct source *source, struct block *block, struct tally *tally)
{
	block->nr = 0;
	block->key_bytes = 0;
	source->fill(source, block);
	for (const struct request *at = block->requests; at < block->requests + block->nr; at++) {
		tally->by_op[at->op]++;
		tally->oversized += at->size > MFU_VALUE_MAX + (uint32_t)at->key_len;
	}
}

struct tally replay_feed(struct source *source, struct run *runs, size_t nr,
			 struct recording *recording)
{
	struct block *blocks = xcalloc(2, sizeof(*blocks));
	struct tally tally = {};
	time_t shown = time(NULL);

	read_block(source, &blocks[0], &tally);
	for (int now = 0; blocks[now].nr; now = !now) {
		const struct block *block = &blocks[now];

#pragma omp parallel for schedule(dynamic)
		for (long job = -2; job < (long)nr; job++) {
			if (job == -2)
				read_block(source, &blocks[!now], &tally);
			else if (job == -1 && recording)
				recording_add(recording, block);
			else if (job >= 0 && runs[job].engine)
				runs[job].engine->feed(&runs[job], block);
		}
		show_progress(source, tally.by_op[REQUEST_READ], &shown);
	}
	if (isatty(STDERR_FILENO))
		fputs("\r\033[K", stderr);
	free(blocks);
	return tally;
}
