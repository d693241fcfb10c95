/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Short ways to use the ends of one stream, whose items are numbers. */
#ifndef STREAM_H
#define STREAM_H

#include "e2e.h"

#define STREAM	"feed"
#define MS	1000000ULL

static inline struct mfu *sender_with(struct mfu_stream_config *config)
{
	struct mfu *sender = NULL;

	CHECK_EQ(mfu_open_sender(STREAM, config, sizeof(*config), &sender), 0);
	return sender;
}

static inline struct mfu *new_sender(uint64_t receivers, uint64_t senders, uint64_t capacity)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;

	config.receivers = receivers;
	config.senders = senders;
	config.capacity = capacity;
	return sender_with(&config);
}

static inline struct mfu *new_receiver(void)
{
	struct mfu *receiver = NULL;

	CHECK_EQ(mfu_open_receiver(STREAM, NULL, 0, &receiver), 0);
	return receiver;
}

static inline struct mfu *receiver_with(struct mfu_stream_config *config)
{
	struct mfu *receiver = NULL;

	CHECK_EQ(mfu_open_receiver(STREAM, config, sizeof(*config), &receiver), 0);
	return receiver;
}

static inline struct mfu *new_member(const char *group)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;

	snprintf(config.group, sizeof(config.group), "%s", group);
	return receiver_with(&config);
}

static inline struct mfu *new_latest(void)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;

	config.flags = MFU_LATEST;
	return receiver_with(&config);
}

static inline int send_number(struct mfu *sender, int64_t number, uint64_t timeout_ns)
{
	return mfu_send(sender, &number, sizeof(number), timeout_ns);
}

/* Returns the number, or -errno. */
static inline int64_t recv_number(struct mfu *receiver, uint64_t timeout_ns)
{
	struct mfu_received item;
	const int err = mfu_recv(receiver, timeout_ns, &item);
	int64_t number;

	if (err)
		return err;
	CHECK_EQ(item.value.len, sizeof(number));
	memcpy(&number, item.value.data, sizeof(number));
	mfu_value_free(&item.value);
	return number;
}

static inline struct mfu_stream_status status_of(struct mfu *end)
{
	struct mfu_stream_status status;

	CHECK_EQ(mfu_status(end, &status), 0);
	return status;
}

#endif
