/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* An end of a stream, for send and recv. On failure these calls end the program. */
#ifndef END_H
#define END_H

#include "device.h"

/**
 * struct end - a sender or a receiver
 * @name: the stream's name
 * @sends: whether the end is a sender
 * @handle: the end itself
 * @timeout_ns: the longest that any one wait may take
 * @timeout_text: that time as the user gave it, or NULL if there is no limit
 * @item: for a receiver, the item that it received last
 */
struct end {
	const char *name;
	bool sends;
	struct mfu *handle;
	uint64_t timeout_ns;
	const char *timeout_text;
	struct mfu_received item;
};

/* These two do not wait. */
struct end open_sender(const struct args *args, struct mfu_stream_config *config);
struct end open_receiver(const struct args *args);

/*
 * Waits until a sender can send, or until a receiver has its first item. If the start takes long,
 * this says what it waits for. Returns 0, or an -errno of mfu_start() or mfu_recv().
 */
int start_end(struct end *end);

/* Reports the error @err of a call on @end, and exits. A sender's stream then fails. */
_Noreturn void die_end(const struct end *end, int err);

/* Sleeps until a descriptor that has failed with EAGAIN has one of poll()'s @events. */
void wait_for_descriptor(int fd, short events);

#endif
