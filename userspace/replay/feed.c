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

static void show_progress(const struct source *source, uint64_t requests,
			  time_t *shown)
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

static void read_block(struct source *source, struct block *block,
		       struct tally *tally)
{
	block->nr = 0;
	block->key_bytes = 0;
	source->fill(source, block);
	for (size_t i = 0; i < block->nr; i++) {
		const struct request *request = &block->requests[i];

		tally->by_op[request->op]++;
		if (request->size > MFU_VALUE_MAX + (uint32_t)request->key_len)
			tally->oversized++;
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
 * The jobs of a round. The first run is job 0, so that it stays on the calling
 * thread and keeps its CPU caches warm. Each further run has a job of its own.
 */
enum { JOB_FIRST_RUN, JOB_READ, JOB_RECORD, JOB_SECOND_RUN };

static void feed_run(const struct round *round, size_t nr)
{
	if (nr < round->nr && round->runs[nr].engine)
		round->runs[nr].engine->feed(&round->runs[nr], round->block);
}

/*
 * Job 0 feeds the first run, so that run stays on the calling thread and keeps
 * its CPU caches warm. Job 1 reads the next block, job 2 records the current
 * block, and the rest feed the other runs.
 */
static void do_job(size_t job, void *arg)
{
	const struct round *round = arg;

	switch (job) {
	case JOB_FIRST_RUN:
		feed_run(round, 0);
		break;
	case JOB_READ:
		read_block(round->source, round->next, round->tally);
		break;
	case JOB_RECORD:
		if (round->recording)
			recording_add(round->recording, round->block);
		break;
	default:
		feed_run(round, 1 + job - JOB_SECOND_RUN);
	}
}

static void save_first_key(struct tally *tally, const struct block *block)
{
	if (!block->nr)
		return;
	tally->first_key_len = MIN(block->requests[0].key_len,
				   sizeof(tally->first_key));
	memcpy(tally->first_key, block->keys, tally->first_key_len);
}

struct tally replay_feed(struct source *source, struct run *runs, size_t nr,
			 struct recording *recording)
{
	struct block *blocks = xcalloc(2, sizeof(*blocks));
	const size_t nr_jobs = JOB_SECOND_RUN + MAX(nr, 1) - 1;
	struct tally tally = {};
	time_t shown = time(NULL);

	read_block(source, &blocks[0], &tally);
	save_first_key(&tally, &blocks[0]);
	for (int now = 0; blocks[now].nr; now = !now) {
		struct round round = {
			.source = source,
			.runs = runs,
			.nr = nr,
			.recording = recording,
			.block = &blocks[now],
			.next = &blocks[!now],
			.tally = &tally,
		};

		in_parallel(nr_jobs, do_job, &round);
		show_progress(source, tally.by_op[REQUEST_READ], &shown);
	}
	if (isatty(STDERR_FILENO))
		fputs("\r\033[K", stderr);
	free(blocks);
	return tally;
}
