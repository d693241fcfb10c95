// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A pipe for each reader, who copies each item into the same buffer. */
#include <fcntl.h>
#include <sys/param.h>
#include <unistd.h>

#include "transport.h"

/* The most that a user without privileges may ask for, by default. */
#define PIPE_SIZE_MAX	(1UL << 20)

static int pipes[READERS][2];
static char *buffer;

static bool pipes_open(size_t max_len, unsigned int depth)
{
	const int size = MIN(depth * max_len, PIPE_SIZE_MAX);

	for (int reader = 0; reader < READERS; reader++) {
		MUST(!pipe(pipes[reader]));
		MUST(fcntl(pipes[reader][1], F_SETPIPE_SZ, size) >= size);
	}
	buffer = allocate(1, max_len);
	return true;
}

static void pipes_send(uint64_t nr, const void *item, size_t len)
{
	for (int reader = 0; reader < READERS; reader++)
		MUST(write(pipes[reader][1], item, len) == (ssize_t)len);
}

static const void *pipes_receive(int reader, uint64_t nr, size_t len)
{
	size_t got = 0;

	while (got < len) {
		const ssize_t more = read(pipes[reader][0], buffer + got, len - got);

		MUST(more > 0);
		got += more;
	}
	return buffer;
}

static void pipes_close(void)
{
	for (int reader = 0; reader < READERS; reader++) {
		close(pipes[reader][0]);
		close(pipes[reader][1]);
	}
	free(buffer);
}

const struct transport pipes_transport = {
	.name = "three pipes",
	.open = pipes_open,
	.send = pipes_send,
	.receive = pipes_receive,
	.close = pipes_close,
};
