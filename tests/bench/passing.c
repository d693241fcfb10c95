// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * One writer and three readers, each a process. They pass items until the
 * transport is warm, meet, pass the items that are measured, and meet again.
 * So the clock covers all the work for those items, and no other work.
 */
#include <pthread.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "passing.h"

#define WORD		sizeof(uint64_t)
#define PAGE_WORDS	(4096 / WORD)
/* Items start at this many places in the source, so that a stale item fails its check. */
#define STARTS		61
#define START_WORDS	8
#define WRITER		(-1)

/* What the processes of one measurement share. */
struct run {
	const struct transport *transport;
	struct items items;
	size_t warm_count;
	pthread_barrier_t barrier;
	uint64_t elapsed;
};

/* Each word holds its own index. Only the writer has this. */
static uint64_t *source;

static unsigned int depth_of(const struct items *items)
{
	if (items->len <= 1 << 20)
		return 8;
	return 3;
}

static size_t len_of(const struct items *items, uint64_t nr)
{
	const size_t extra = mfu_mix(nr + 1) % (2 * items->spread + 1);

	return (items->len - items->spread + extra) / WORD * WORD;
}

static uint64_t first_word_of(uint64_t nr)
{
	return nr % STARTS * START_WORDS;
}

static void make_source(const struct items *items)
{
	const size_t words = (items->len + items->spread) / WORD + STARTS * START_WORDS;

	source = allocate(words, WORD);
	for (size_t i = 0; i < words; i++)
		source[i] = i;
}

/* Load a word from each page, so that a mapping pays for its faults, and the last word. */
static void check_item(const uint64_t *item, uint64_t nr, size_t len)
{
	const uint64_t first = first_word_of(nr);
	const size_t words = len / WORD;

	for (size_t i = 0; i < words; i += PAGE_WORDS)
		MUST(item[i] == first + i);
	MUST(item[words - 1] == first + words - 1);
}

static void pass_item(const struct run *run, int role, uint64_t nr)
{
	const struct transport *transport = run->transport;
	const size_t len = len_of(&run->items, nr);

	if (role == WRITER) {
		transport->send(nr, source + first_word_of(nr), len);
		return;
	}
	check_item(transport->receive(role, nr, len), nr, len);
	if (transport->release)
		transport->release(role);
}

static void start_role(const struct run *run, int role)
{
	const struct transport *transport = run->transport;

	if (role == WRITER) {
		make_source(&run->items);
		if (transport->start_writer)
			transport->start_writer();
	} else if (transport->start_reader) {
		transport->start_reader(role);
	}
}

static void play_role(struct run *run, int role)
{
	uint64_t start;
	uint64_t nr;

	start_role(run, role);
	pthread_barrier_wait(&run->barrier);
	for (nr = 0; nr < run->warm_count; nr++)
		pass_item(run, role, nr);
	pthread_barrier_wait(&run->barrier);
	start = now();
	for (; nr < run->warm_count + run->items.count; nr++)
		pass_item(run, role, nr);
	pthread_barrier_wait(&run->barrier);
	if (role == WRITER)
		run->elapsed = now() - start;
	/* No process may exit before the writer has read the clock. */
	pthread_barrier_wait(&run->barrier);
}

static void run_processes(struct run *run)
{
	int status;

	for (int role = WRITER; role < READERS; role++) {
		const pid_t child = fork();

		MUST(child >= 0);
		if (!child) {
			prctl(PR_SET_PDEATHSIG, SIGKILL);
			play_role(run, role);
			exit(0);
		}
	}
	for (int role = WRITER; role < READERS; role++) {
		MUST(wait(&status) > 0);
		if (status)
			errx(1, "%s: a process failed, status %#x", run->transport->name, status);
	}
}

double measure_passing(const struct transport *transport, const struct items *items)
{
	const unsigned int depth = depth_of(items);
	pthread_barrierattr_t shared;
	struct run *run;
	double cost;

	if (!transport->open(items->len + items->spread, depth))
		return 0;
	run = allocate_shared(sizeof(*run));
	run->transport = transport;
	run->items = *items;
	run->warm_count = transport->kept_bytes / items->len + 3 * depth;
	MUST(!pthread_barrierattr_init(&shared));
	MUST(!pthread_barrierattr_setpshared(&shared, PTHREAD_PROCESS_SHARED));
	MUST(!pthread_barrier_init(&run->barrier, &shared, READERS + 1));
	run_processes(run);
	transport->close();
	cost = (double)run->elapsed / (double)items->count;
	munmap(run, sizeof(*run));
	return cost;
}
