// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * mfuctl send: it cuts standard input into the items of a stream.
 *
 * Only the end of the input finishes the stream. If the program ends in any other way, the module
 * makes the stream fail, so errors and signals need no handling here.
 */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <linux/mfu.h>

#include "commands.h"
#include "end.h"

/* The size of the buffer, unless a line or a record needs more. */
#define READ_SIZE	(128 << 10)

/**
 * struct input - standard input, and how to cut it
 * @lines: each line is an item
 * @record: the size of each item, or 0
 * @longest: the longest item that the stream takes
 * @bytes: a buffer that starts with what has been read but not sent
 * @len: the number of those bytes
 * @room: the size of the buffer
 */
struct input {
	bool lines;
	size_t record;
	size_t longest;
	char *bytes;
	size_t len;
	size_t room;
};

static struct mfu_stream_config stream_settings(const struct args *args)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;

	if (args->option[OPT_RECEIVERS])
		config.receivers = parse_number("--receivers", args->option[OPT_RECEIVERS],
						0, MFU_ENDS_MAX);
	if (args->option[OPT_SENDERS])
		config.senders = parse_number("--senders", args->option[OPT_SENDERS],
					      1, MFU_ENDS_MAX);
	limit_option(args, OPT_CAPACITY, &config.capacity);
	if (limit_option(args, OPT_MAX_BYTES, &config.max_bytes) && !config.max_bytes)
		die("--max-bytes: a stream needs room for at least one byte");
	if (args->option[OPT_MODE])
		config.mode = parse_mode(args->option[OPT_MODE]);
	if (args->option[OPT_GROUP])
		config.gid = parse_group(args->option[OPT_GROUP]);
	return config;
}

static struct input input_options(const struct args *args)
{
	struct input input = { .lines = args->option[OPT_LINES] };
	const char *record = args->option[OPT_RECORD];

	if (!record)
		return input;
	if (input.lines)
		die("give one of --lines and --record");
	input.record = parse_size(OPT_RECORD, record);
	return input;
}

/* The stream's limits are those of its first sender, which may be another process. */
static void fit_input(struct input *input, const struct end *end)
{
	struct mfu_stats stats;
	const int err = mfu_stats(end->handle, &stats);

	if (err)
		die_end(end, err);
	input->longest = stats.max_value;
	if (input->record > input->longest)
		die("--record: an item of '%s' has at most %s bytes; raise --max-bytes",
		    end->name, with_commas(input->longest).text);
	input->room = READ_SIZE;
	if (input->room > input->longest)
		input->room = input->longest;
	if (input->room < input->record)
		input->room = input->record;
	input->bytes = need(malloc(input->room));
}

/* Returns how many bytes it has added, which is 0 at the end of the input. */
static size_t read_more(struct input *input)
{
	ssize_t got;

	input->bytes = grow(input->bytes, &input->room, input->len + 1, 1);
	for (;;) {
		got = read(STDIN_FILENO, input->bytes + input->len, input->room - input->len);
		if (got >= 0)
			break;
		if (errno != EAGAIN)
			die("cannot read standard input: %s", strerror(errno));
		wait_for_descriptor(STDIN_FILENO, POLLIN);
	}
	input->len += got;
	return got;
}

static void check_line(const struct input *input, size_t len)
{
	if (len > input->longest)
		die("a line is over %s bytes, the stream's longest item; %s",
		    with_commas(input->longest).text, "raise --max-bytes, or leave out --lines");
}

/*
 * Returns the length of the item at the offset @start, or 0 if the item is not complete. The bytes
 * from @start up to the offset @searched are known to have no newline.
 */
static size_t item_length(const struct input *input, size_t start, size_t searched)
{
	const size_t left = input->len - start;
	const char *newline;
	size_t len;

	if (input->record)
		return left >= input->record ? input->record : 0;
	if (!input->lines)
		return left;
	newline = memchr(input->bytes + searched, '\n', input->len - searched);
	if (!newline) {
		check_line(input, left);
		return 0;
	}
	len = newline + 1 - (input->bytes + start);
	check_line(input, len);
	return len;
}

static void send_item(const struct end *end, const char *item, size_t len)
{
	const int err = mfu_send(end->handle, item, len, end->timeout_ns);

	if (err)
		die_end(end, err);
}

/* Sends the items that the last @added bytes have completed, and keeps the rest. */
static void send_complete_items(const struct end *end, struct input *input, size_t added)
{
	size_t len = item_length(input, 0, input->len - added);
	size_t start = 0;

	if (!len)
		return;
	while (len) {
		send_item(end, input->bytes + start, len);
		start += len;
		len = item_length(input, start, start);
	}
	input->len -= start;
	memmove(input->bytes, input->bytes + start, input->len);
}

int cmd_send(const struct args *args)
{
	struct mfu_stream_config config = stream_settings(args);
	struct input input = input_options(args);
	struct end end = open_sender(args, &config);
	int err;

	fit_input(&input, &end);
	err = start_end(&end);
	if (err)
		die_end(&end, err);
	for (size_t added = read_more(&input); added; added = read_more(&input))
		send_complete_items(&end, &input, added);
	if (input.len)
		send_item(&end, input.bytes, input.len);
	err = mfu_finish(end.handle);
	if (err)
		die_end(&end, err);
	mfu_close(end.handle);
	free(input.bytes);
	return 0;
}
