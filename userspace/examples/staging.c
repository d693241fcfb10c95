// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A producer stages results for three consumer processes, and never deletes
 * one. A result that all three have read has the highest count, so MFU evicts
 * it first, and those that someone still waits for stay.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <libmfu.h>

enum { CONSUMERS = 3, RESULTS = 1000, CAPACITY = 16 };

#define PATIENCE_NS	60000000000ULL

/* A consumer's word that it has read a result. */
struct receipt {
	int consumer, id;
};

static struct mfu *results, *receipts;

static struct mfu *make_stage(uint64_t capacity)
{
	struct mfu_config config = MFU_CONFIG_INIT;
	struct mfu *cache;
	int ret;

	config.capacity = capacity;
	ret = mfu_create(NULL, &config, &cache);
	if (ret)
		errx(1, "cannot create a cache: %s", strerror(-ret));
	return cache;
}

/* A consumer that is ahead of the producer sleeps in the get. */
static int consume(int consumer)
{
	for (int id = 0; id < RESULTS; id++) {
		const struct receipt receipt = { consumer, id };
		int square;

		if (mfu_get_wait(results, &id, sizeof(id), &square, sizeof(square), PATIENCE_NS) !=
		    sizeof(square) || square != id * id)
			errx(1, "result %d is lost", id);
		if (mfu_put(receipts, &receipt, sizeof(receipt), NULL, 0))
			errx(1, "cannot acknowledge result %d", id);
	}
	return 0;
}

static void produce(void)
{
	for (int id = 0; id < RESULTS; id++) {
		const int square = id * id;

		/* Never run further ahead of the slowest consumer than the cache holds. */
		for (int i = 0; id >= CAPACITY && i < CONSUMERS; i++) {
			const struct receipt receipt = { i, id - CAPACITY };

			if (mfu_get_wait(receipts, &receipt, sizeof(receipt), NULL, 0, PATIENCE_NS))
				errx(1, "consumer %d has gone", i);
		}
		if (mfu_put(results, &id, sizeof(id), &square, sizeof(square)))
			errx(1, "cannot stage result %d", id);
	}
}

int main(void)
{
	struct mfu_stats stats;
	int failed = 0, status;

	/* The consumers inherit the descriptors, and with them these private caches. */
	results = make_stage(CAPACITY);
	receipts = make_stage(CONSUMERS * (CAPACITY + 1));
	for (int i = 0; i < CONSUMERS; i++) {
		const pid_t pid = fork();

		if (pid < 0)
			err(1, "fork");
		if (!pid)
			exit(consume(i));
	}
	produce();
	while (wait(&status) > 0)
		failed |= status;
	if (failed || mfu_stats(results, &stats))
		return 1;
	printf("%llu reads, %llu misses, %llu evictions\n", (unsigned long long)stats.hits,
	       (unsigned long long)stats.misses, (unsigned long long)stats.evictions);
	return 0;
}
