// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * iceoryx through its C binding, with a daemon of our own. The writer copies each
 * item into a loaned chunk, and a reader sleeps in a wait set. A publisher that
 * iceoryx blocks would spin, so semaphores hold the writer back, as in the ring.
 */
#include <signal.h>
#include <sys/param.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <iceoryx_binding_c/log.h>
#include <iceoryx_binding_c/publisher.h>
#include <iceoryx_binding_c/runtime.h>
#include <iceoryx_binding_c/subscriber.h>
#include <iceoryx_binding_c/wait_set.h>

#include "transport.h"

#define TOPIC	"mfu", "bench", "items"

static pid_t roudi;
static sem_t *free_chunks;
static iox_pub_t publisher;
static iox_sub_t subscriber;
static iox_ws_t wait_set;
static const void *chunk;

/* Returns the path of a configuration with one pool of chunks. */
static char *write_config(size_t max_len, unsigned int depth)
{
	const int fd = memfd_create("roudi.toml", 0);
	char *path;

	MUST(fd >= 0);
	dprintf(fd, "[general]\nversion = 1\n[[segment]]\n[[segment.mempool]]\n");
	/* The publisher holds on to its last chunk. */
	dprintf(fd, "size = %zu\ncount = %u\n", roundup(max_len, 4096), depth + 1);
	MUST(asprintf(&path, "/proc/self/fd/%d", fd) > 0);
	return path;
}

static void wait_until_ready(FILE *output)
{
	char line[256] = "";

	while (fgets(line, sizeof(line), output))
		if (strstr(line, "RouDi is ready"))
			return;
	errx(1, "iox-roudi did not start: %s", line);
}

static bool iceoryx_open(size_t max_len, unsigned int depth)
{
	FILE *output;
	int ends[2];

	if (access("/tmp", W_OK)) {
		warn("iceoryx is left out, since its sockets must be in /tmp");
		return false;
	}
	MUST(!pipe(ends));
	roudi = fork();
	MUST(roudi >= 0);
	if (!roudi) {
		prctl(PR_SET_PDEATHSIG, SIGTERM);
		signal(SIGPIPE, SIG_IGN);
		dup2(ends[1], STDOUT_FILENO);
		dup2(ends[1], STDERR_FILENO);
		execlp("iox-roudi", "iox-roudi", "--monitoring-mode", "off", "--log-level", "error",
		       "--config-file", write_config(max_len, depth), NULL);
		err(1, "cannot run iox-roudi");
	}
	close(ends[1]);
	output = fdopen(ends[0], "r");
	MUST(output);
	wait_until_ready(output);
	fclose(output);
	free_chunks = create_semaphores(depth);
	return true;
}

static void start_runtime(void)
{
	char name[32];

	snprintf(name, sizeof(name), "mfu-bench-%d", getpid());
	iox_set_loglevel(Iceoryx_LogLevel_Error);
	iox_runtime_init(name);
}

static void iceoryx_start_writer(void)
{
	static iox_pub_storage_t storage;

	start_runtime();
	publisher = iox_pub_init(&storage, TOPIC, NULL);
}

static void iceoryx_start_reader(int reader)
{
	static iox_sub_storage_t subscriber_storage;
	static iox_ws_storage_t wait_set_storage;

	start_runtime();
	subscriber = iox_sub_init(&subscriber_storage, TOPIC, NULL);
	wait_set = iox_ws_init(&wait_set_storage);
	MUST(iox_ws_attach_subscriber_state(wait_set, subscriber, SubscriberState_HAS_DATA, 0,
					    NULL) == WaitSetResult_SUCCESS);
	while (iox_sub_get_subscription_state(subscriber) != SubscribeState_SUBSCRIBED)
		usleep(10000);
}

static void iceoryx_send(uint64_t nr, const void *item, size_t len)
{
	void *loan;

	for (int reader = 0; reader < READERS; reader++)
		MUST(!sem_wait(&free_chunks[reader]));
	MUST(iox_pub_loan_chunk(publisher, &loan, len) == AllocationResult_SUCCESS);
	memcpy(loan, item, len);
	iox_pub_publish_chunk(publisher, loan);
}

static const void *iceoryx_receive(int reader, uint64_t nr, size_t len)
{
	iox_notification_info_t notification;
	uint64_t missed;

	while (iox_sub_take_chunk(subscriber, &chunk) != ChunkReceiveResult_SUCCESS)
		iox_ws_wait(wait_set, &notification, 1, &missed);
	return chunk;
}

static void iceoryx_release(int reader)
{
	iox_sub_release_chunk(subscriber, chunk);
	MUST(!sem_post(&free_chunks[reader]));
}

static void iceoryx_close(void)
{
	kill(roudi, SIGTERM);
	waitpid(roudi, NULL, 0);
	free_semaphores(free_chunks);
}

const struct transport iceoryx_transport = {
	.name = "iceoryx",
	.open = iceoryx_open,
	.start_writer = iceoryx_start_writer,
	.start_reader = iceoryx_start_reader,
	.send = iceoryx_send,
	.receive = iceoryx_receive,
	.release = iceoryx_release,
	.close = iceoryx_close,
};
