// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Moves a source through the runs, once and on all cores: while every run works
 * on one block, the next is read.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>
#include <time.h>
#include <unistd.h>

#include "feed.h"
#include "parallel.h"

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

/* What happens while one block is fed. */
struct round {
	struct source *source;
	struct run *runs;
	size_t nr;
	struct recording *recording;
	const struct block *block;
	struct block *next;
	struct tally *tally;
};

/*
 * Job 0 feeds the first run, so that run stays on the calling thread and keeps its CPU caches
 * warm. Job 1 reads the next block, job 2 records the current block, and the rest feed the other
 * runs.
 */
static void do_job(size_t job, void *arg)
{
	const struct round *round = arg;
	const size_t run = job ? job - 2 : 0;

	if (job == 1)
		read_block(round->source, round->next, round->tally);
	else if (job == 2 && round->recording)
		recording_add(round->recording, round->block);
	else if (job != 2 && run < round->nr && round->runs[run].engine)
		round->runs[run].engine->feed(&round->runs[run], round->block);
}

struct tally replay_feed(struct source *source, struct run *runs, size_t nr,
			 struct recording *recording)
{
	struct block *blocks = xcalloc(2, sizeof(*blocks));
	struct tally tally = {};
	time_t shown = time(NULL);

	read_block(source, &blocks[0], &tally);
	tally.first_key_len = blocks[0].nr ? MIN(blocks[0].requests[0].key_len, sizeof(tally.first_key)) : 0;
	memcpy(tally.first_key, blocks[0].keys, tally.first_key_len);
	for (int now = 0; blocks[now].nr; now = !now) {
		in_parallel(2 + (nr ?: 1), do_job,
			    &(struct round){ source, runs, nr, recording, &blocks[now], &blocks[!now], &tally });
		show_progress(source, tally.by_op[REQUEST_READ], &shown);
	}
	if (isatty(STDERR_FILENO))
		fputs("\r\033[K", stderr);
	free(blocks);
	return tally;
}
