// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The calls of libmfu.h on streams. */
#include <assert.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "handle.h"
#include "sized.h"

#define DEFAULT_MAX_BYTES	(64 << 20)

/* A send that lacks memory tries again after a pause, which doubles each time. */
#define FIRST_PAUSE_NS		1000000
#define LONGEST_PAUSE_NS	100000000

static_assert(MFU_START == MFU_NR_START && MFU_SEND == MFU_NR_SEND && MFU_RECV == MFU_NR_RECV,
	      "codes");
/* NOLINTNEXTLINE(misc-redundant-expression): the two headers must spell these alike. */
static_assert(MFU_ITEM_MARK == MFU_TAG_MARK && MFU_LATEST == MFU_STREAM_LATEST, "flags");
static_assert(MFU_ABSENT == MFU_STREAM_ABSENT && MFU_STARTING == MFU_STREAM_STARTING &&
	      MFU_RUNNING == MFU_STREAM_RUNNING && MFU_ENDED == MFU_STREAM_ENDED &&
	      MFU_FAILED == MFU_STREAM_FAILED, "states");

static void encode_config(struct mfu_ioc_stream *request, const struct mfu_stream_config *config)
{
	request->receivers = length(config->receivers);
	request->senders = length(config->senders);
	request->limits.capacity = config->capacity;
	request->limits.max_bytes = config->max_bytes;
	request->max_value = MFU_ITEM_LIMIT;
	request->mode = config->mode;
	request->gid = config->gid;
	request->flags = length(config->flags);
	memcpy(request->group, config->group, sizeof(request->group));
	if (!config->max_bytes)
		request->limits.max_bytes = DEFAULT_MAX_BYTES;
	else if (config->max_bytes < MFU_ITEM_LIMIT)
		request->max_value = config->max_bytes;
}

/* On -EINVAL, the reason is in @request. */
static int request_end(const char *name, struct mfu_ioc_stream *request, struct mfu **end)
{
	const int flags = request->role == MFU_JOIN_WRITER ? O_WRONLY : O_RDONLY;
	const char *fault = NULL;
	struct mfu *handle;
	int err;

	if (mfu_backend() < 0)
		fault = mfu_strerror(-EINVAL);
	else if (!end)
		fault = "an end needs a handle";
	else if (!name || !*name || !copy_text(request->name, sizeof(request->name), name))
		fault = "a name has 1 to 63 characters";
	else if (!memchr(request->group, 0, sizeof(request->group)))
		fault = "a group's name has at most 63 characters";
	if (fault) {
		copy_text(request->why, sizeof(request->why), fault);
		return -EINVAL;
	}
	handle = malloc(sizeof(*handle));
	if (!handle)
		return -ENOMEM;
	err = mfu_device_call(flags, MFU_IOC_STREAM, request, handle);
	if (err)
		free(handle);
	else
		*end = handle;
	return err;
}

static int open_end(const char *name, uint32_t role, struct mfu_stream_config *config, size_t size,
		    struct mfu **end)
{
	struct mfu_stream_config ours = MFU_STREAM_CONFIG_INIT;
	struct mfu_ioc_stream request = { .role = role, .why = "unknown flags" };
	int err;

	if (config) {
		err = sized_check(config, 1, size, STREAM_CONFIG_SIZE_MIN, sizeof(ours));
		if (err)
			return err;
		sized_read(&ours, sizeof(ours), config, size);
	}
	encode_config(&request, &ours);
	err = request_end(name, &request, end);
	if (err == -EINVAL && config)
		copy_text(config->why, sizeof(config->why), request.why);
	return err;
}

int mfu_open_sender(const char *name, struct mfu_stream_config *config, size_t size,
		    struct mfu **sender)
{
	return open_end(name, MFU_JOIN_WRITER, config, size, sender);
}

int mfu_open_receiver(const char *name, struct mfu_stream_config *config, size_t size,
		      struct mfu **receiver)
{
	return open_end(name, MFU_JOIN_READER, config, size, receiver);
}

int mfu_start(struct mfu *end, uint64_t timeout_ns)
{
	struct mfu_op_ext start = {
		.op = { .code = MFU_START, .flags = MFU_WAIT },
		.timeout_ns = timeout_ns,
	};

	return mfu_run_ext(end, &start, sizeof(start));
}

int mfu_status(struct mfu *end, struct mfu_stream_status *status)
{
	struct mfu_ioc_status raw;
	const int err = call(end, MFU_IOC_STATUS, &raw);

	if (err)
		return err;
	*status = (struct mfu_stream_status){
		.state = raw.state,
		.busy = !!(raw.flags & MFU_STATUS_BUSY),
		.receivers = raw.receivers,
		.receivers_wanted = raw.receivers_wanted,
		.senders = raw.senders,
		.senders_wanted = raw.senders_wanted,
		.items = raw.items,
	};
	return 0;
}

int mfu_describe_start(struct mfu *end, char *text, size_t size)
{
	struct mfu_stream_status status;
	const int err = mfu_status(end, &status);

	if (err)
		return err;
	if (status.state == MFU_ABSENT)
		return snprintf(text, size, "no sender has come");
	if (status.senders == status.senders_wanted)
		return snprintf(text, size, "%u of %u receivers have come", status.receivers,
				status.receivers_wanted);
	if (status.receivers >= status.receivers_wanted)
		return snprintf(text, size, "%u of %u senders have come", status.senders,
				status.senders_wanted);
	return snprintf(text, size, "%u of %u receivers and %u of %u senders have come",
			status.receivers, status.receivers_wanted, status.senders,
			status.senders_wanted);
}

/* A timeout that several steps share. The clock is read only if the timeout can end. */
struct deadline {
	uint64_t timeout_ns;
	uint64_t start_ns;
};

static uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

static struct deadline deadline_after(uint64_t timeout_ns)
{
	struct deadline deadline = { .timeout_ns = timeout_ns };

	if (timeout_ns != MFU_FOREVER)
		deadline.start_ns = now_ns();
	return deadline;
}

static uint64_t time_left(const struct deadline *deadline)
{
	uint64_t spent;

	if (deadline->timeout_ns == MFU_FOREVER)
		return MFU_FOREVER;
	spent = now_ns() - deadline->start_ns;
	return spent < deadline->timeout_ns ? deadline->timeout_ns - spent : 0;
}

/* Send once the stream has started. @send has all but its timeout. */
static int send_once(struct mfu *sender, struct mfu_op_ext *send, const struct deadline *deadline)
{
	int ret;

	for (;;) {
		send->timeout_ns = time_left(deadline);
		ret = mfu_run_ext(sender, send, sizeof(*send));
		if (ret != -ENOTCONN)
			return ret < 0 ? ret : 0;
		ret = mfu_start(sender, time_left(deadline));
		if (ret)
			return ret;
	}
}

/* Returns 0, -ETIMEDOUT or -EINTR. */
static int pause_for(uint64_t pause_ns, const struct deadline *deadline)
{
	const uint64_t left = time_left(deadline);
	const struct timespec pause = { .tv_nsec = (long)(left < pause_ns ? left : pause_ns) };

	if (!left)
		return -ETIMEDOUT;
	return -clock_nanosleep(CLOCK_MONOTONIC, 0, &pause, NULL);
}

/*
 * Receivers free memory by unmapping items, which the cache does not see. So a send that lacks
 * memory tries again and again, and fails only if no receiver was busy before its last try.
 */
static int send_item(struct mfu *sender, struct mfu_op_ext *send, uint64_t timeout_ns)
{
	const struct deadline deadline = deadline_after(timeout_ns);
	uint64_t pause_ns = FIRST_PAUSE_NS;
	struct mfu_stream_status status;
	int err;

	err = send_once(sender, send, &deadline);
	while (err == -ENOMEM) {
		err = mfu_status(sender, &status);
		if (err)
			return err;
		if (!status.busy)
			return send_once(sender, send, &deadline);
		err = pause_for(pause_ns, &deadline);
		if (err)
			return err;
		if (pause_ns < LONGEST_PAUSE_NS / 2)
			pause_ns *= 2;
		err = send_once(sender, send, &deadline);
	}
	return err;
}

int mfu_send(struct mfu *sender, const void *item, size_t len, uint64_t timeout_ns)
{
	struct mfu_op_ext send = {
		.op = { .code = MFU_SEND, .flags = MFU_WAIT, .value = item, .value_len = len },
	};

	return send_item(sender, &send, timeout_ns);
}

int mfu_sendv(struct mfu *sender, const struct iovec *parts, size_t nr, uint64_t timeout_ns)
{
	struct mfu_op_ext send = {
		.op = {
			.code = MFU_SEND, .flags = MFU_WAIT | MFU_VECTOR,
			.value = parts, .value_len = nr,
		},
	};

	return send_item(sender, &send, timeout_ns);
}

static int recv_entry(struct mfu *receiver, uint64_t timeout_ns, struct mfu_received *item)
{
	struct mfu_op_ext recv = {
		.op = { .code = MFU_RECV, .flags = MFU_WAIT | MFU_VIEW },
		.timeout_ns = timeout_ns,
	};
	const int err = mfu_value_read(receiver, &recv, &item->value);

	item->position = recv.op.count;
	item->tag = recv.tag;
	item->redelivered = recv.op.rank;
	return err;
}

int mfu_recv(struct mfu *receiver, uint64_t timeout_ns, struct mfu_received *item)
{
	const struct deadline deadline = deadline_after(timeout_ns);
	int err;

	*item = (struct mfu_received){};
	for (;;) {
		err = recv_entry(receiver, time_left(&deadline), item);
		if (!err && !(item->tag & MFU_ITEM_MARK))
			return 0;
		if (!err)
			mfu_value_free(&item->value);
		else if (err == -ENOTCONN)
			err = mfu_start(receiver, time_left(&deadline));
		/* With -EAGAIN, another thread has taken the item that did not fit. */
		if (err && err != -EAGAIN)
			return err;
	}
}

int mfu_finish(struct mfu *end)
{
	struct mfu_ioc_leave leave = { .flags = MFU_LEAVE_FINISHED };

	return call(end, MFU_IOC_LEAVE, &leave);
}

int mfu_abort(struct mfu *end)
{
	struct mfu_ioc_leave leave = {};

	return call(end, MFU_IOC_LEAVE, &leave);
}
