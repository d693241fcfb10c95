// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A stream of the module with the default settings, with mfu_send() and mfu_recv(). */
#include <errno.h>
#include <unistd.h>

#include "libmfu.h"
#include "transport.h"

static char name[32];
/* This process's end, as a sender or as a receiver. */
static struct mfu *end;
static struct mfu_received received;

static bool stream_open(size_t max_len, unsigned int depth)
{
	snprintf(name, sizeof(name), "bench-%d", getpid());
	return true;
}

static void stream_start_writer(void)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;

	config.receivers = READERS;
	errno = -mfu_open_sender(name, &config, sizeof(config), &end);
	if (errno)
		err(1, "cannot make a stream; is the module loaded?");
}

static void stream_start_reader(int reader)
{
	MUST(!mfu_open_receiver(name, NULL, 0, &end));
}

static void stream_send(uint64_t nr, const void *item, size_t len)
{
	MUST(!mfu_send(end, item, len, MFU_FOREVER));
}

static const void *stream_receive(int reader, uint64_t nr, size_t len)
{
	MUST(!mfu_recv(end, MFU_FOREVER, &received));
	MUST(received.value.len == len);
	return received.value.data;
}

static void stream_release(int reader)
{
	mfu_value_free(&received.value);
}

/* The stream went with its last end. */
static void stream_close(void)
{
}

const struct transport stream_transport = {
	.name = "a stream",
	.open = stream_open,
	.start_writer = stream_start_writer,
	.start_reader = stream_start_reader,
	.send = stream_send,
	.receive = stream_receive,
	.release = stream_release,
	.close = stream_close,
	.kept_bytes = 64 << 20,
};
