// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * mfuctl recv: it writes the items of a stream to standard output, with no buffer between.
 *
 * In a group, asking for the next item says that the last one is done, so an item is written whole
 * first. If the program ends before that, the module gives the item to another member.
 */
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "commands.h"
#include "end.h"

static void write_all(const char *bytes, size_t len)
{
	while (len) {
		const ssize_t written = write(STDOUT_FILENO, bytes, len);

		if (written >= 0) {
			bytes += written;
			len -= written;
		} else if (errno == EAGAIN) {
			wait_for_descriptor(STDOUT_FILENO, POLLOUT);
		} else {
			die("cannot write the output: %s", strerror(errno));
		}
	}
}

int cmd_recv(const struct args *args)
{
	struct end end = open_receiver(args);
	struct mfu_received *item = &end.item;
	int err;

	/* A closed output ends the program quietly, even if SIGPIPE was inherited as ignored. */
	signal(SIGPIPE, SIG_DFL);
	err = start_end(&end);
	while (!err) {
		if (item->tag & MFU_ITEM_OBJECT)
			die("item %" PRIu64 " of '%s' is a Python object; %s", item->position,
			    end.name, "receive it with mfu.Receiver, or send bytes");
		write_all(item->value.data, item->value.len);
		mfu_value_free(&item->value);
		err = mfu_recv(end.handle, end.timeout_ns, item);
	}
	if (err != -EPIPE)
		die_end(&end, err);
	mfu_close(end.handle);
	return 0;
}
