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
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <libmfu.h>

enum { CONSUMERS = 3, RESULTS = 1000, CAPACITY = 16 };

/* Each id that arrives is looked up, and then sent back. */
static int consume(struct mfu *cache, int channel)
{
	int id, square;

	while (read(channel, &id, sizeof(id)) == sizeof(id))
		if (mfu_get(cache, &id, sizeof(id), &square, sizeof(square)) != sizeof(square) ||
		    square != id * id || write(channel, &id, sizeof(id)) != sizeof(id))
			errx(1, "result %d is lost", id);
	return 0;
}

static int start_consumer(struct mfu *cache)
{
	int channel[2];
	pid_t pid;

	if (socketpair(AF_UNIX, SOCK_SEQPACKET, 0, channel))
		err(1, "socketpair");
	pid = fork();
	if (pid < 0)
		err(1, "fork");
	/* The child has inherited the descriptor, and with it the private cache. */
	close(channel[!!pid]);
	if (!pid)
		exit(consume(cache, channel[1]));
	return channel[0];
}

static void produce(struct mfu *cache, const int *channels)
{
	for (int id = 0; id < RESULTS; id++) {
		const int square = id * id;
		int done;

		/* Never run further ahead of the slowest consumer than the cache holds. */
		for (int i = 0; id >= CAPACITY && i < CONSUMERS; i++)
			if (read(channels[i], &done, sizeof(done)) != sizeof(done))
				errx(1, "consumer %d has gone", i);
		if (mfu_put(cache, &id, sizeof(id), &square, sizeof(square)))
			errx(1, "cannot stage result %d", id);
		for (int i = 0; i < CONSUMERS; i++)
			if (write(channels[i], &id, sizeof(id)) != sizeof(id))
				err(1, "write");
	}
}

int main(void)
{
	struct mfu_config config = MFU_CONFIG_INIT;
	int channels[CONSUMERS], ret, status;
	struct mfu_stats stats;
	struct mfu *cache;

	config.capacity = CAPACITY;
	ret = mfu_create(NULL, &config, &cache);
	if (ret)
		errx(1, "cannot create a cache: %s", strerror(-ret));
	for (int i = 0; i < CONSUMERS; i++)
		channels[i] = start_consumer(cache);
	produce(cache, channels);
	for (int i = 0; i < CONSUMERS; i++)
		shutdown(channels[i], SHUT_WR);
	while (wait(&status) > 0)
		ret |= status;
	if (ret || mfu_stats(cache, &stats))
		return 1;
	printf("%llu reads, %llu misses, %llu evictions\n", (unsigned long long)stats.hits,
	       (unsigned long long)stats.misses, (unsigned long long)stats.evictions);
	mfu_close(cache);
	return 0;
}
