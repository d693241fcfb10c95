// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The operations on an end of a stream: start, send and receive. */
#include <linux/nospec.h>

#include "end.h"
#include "pending.h"

/* Start */

/*
 * Returns 0 if an end can send or receive, -EAGAIN if it must wait, or -errno.
 */
static int mfu_end_started(const struct mfu_end_handle *end)
{
	const struct mfu_instance *stream = mfu_end_stream(end);

	if (!stream)
		return READ_ONCE(end->error) ?: -EAGAIN;
	if (!READ_ONCE(end->end.present))
		return -EBADF;
	if (READ_ONCE(stream->destroyed))
		return -EIDRM;
	if (!end->end.member.writer)
		return 0;
	switch (mfu_stream_state(stream->cache)) {
	case MFU_STREAM_STARTING:
		return -EAGAIN;
	case MFU_STREAM_FAILED:
		return -ECONNRESET;
	default:
		return 0;
	}
}

static int mfu_start_try(struct mfu_request *req, struct mfu_pending *pending)
{
	return mfu_end_started(pending->end);
}

static bool mfu_start_ready(const struct mfu_pending *pending)
{
	return mfu_end_started(pending->end) != -EAGAIN;
}

static void mfu_start_queues(struct mfu_pending *pending,
			     wait_queue_head_t *queues[MFU_WAIT_QUEUES])
{
	if (pending->end->end.member.writer) {
		mfu_stream_wait_queues(pending->end->stream->cache, NULL,
				       queues);
		return;
	}
	queues[0] = mfu_end_join_queue();
	queues[1] = mfu_end_join_queue();
}

static const struct mfu_pending_ops mfu_start_ops = {
	.try = mfu_start_try,
	.ready = mfu_start_ready,
	.queues = mfu_start_queues,
};

/* Whether a call whose first try has returned @ret must now wait. */
static bool mfu_must_wait(const struct mfu_request *req, int ret)
{
	return ret == -EAGAIN && req->op.flags & MFU_OP_WAIT;
}

static int mfu_op_start(struct mfu_request *req, struct mfu_end_handle *end)
{
	const int ret = mfu_end_started(end);
	struct mfu_pending *pending;

	if (!mfu_must_wait(req, ret))
		return ret;
	pending = mfu_pending_alloc(req, &mfu_start_ops, sizeof(*pending));
	if (!pending)
		return -ENOMEM;
	return mfu_pending_run(req, pending);
}

/* Send */

static int mfu_op_send(struct mfu_request *req, struct mfu_end_handle *end)
{
	/*
	 * No entry has this key. The core replaces it once the send has room.
	 */
	static const u8 no_key[MFU_STREAM_KEY_SIZE] = {
		[0 ... MFU_STREAM_KEY_SIZE - 1] = 0xff
	};
	const struct mfu_ioc_op *op = &req->op;
	struct mfu_put_args args = {
		.flags = op->flags,
		.sender = &end->end,
	};

	if (op->key || op->key_len || op->ttl_ns)
		return -EINVAL;
	if (op->version || op->count || op->rank)
		return -EINVAL;
	req->key = mfu_cache_key(req->call.instance->cache, no_key,
				 sizeof(no_key));
	return mfu_put_extended(req, &args);
}

/* Receive */

struct mfu_pending_recv {
	struct mfu_pending pending;
	struct mfu_receive call;
};

static struct mfu_receive *mfu_receive_of(const struct mfu_pending *pending)
{
	return &container_of(pending, struct mfu_pending_recv, pending)->call;
}

/* Deliver a receiver's next entry. Returns as mfu_deliver(), or -EAGAIN. */
static int mfu_recv_once(struct mfu_request *req, struct mfu_end_handle *end,
			 struct mfu_receive *call)
{
	struct mfu_cache *cache = req->call.instance->cache;
	int ret;

	/* Two threads must not both find the same entry. */
	if (mutex_lock_killable(&end->receiving))
		return -EINTR;
	ret = mfu_stream_next(cache, &end->end, call, &req->view);
	if (!ret) {
		ret = mfu_deliver(req, &req->view, MFU_RESULT_COUNT);
		if (ret >= 0)
			mfu_stream_received(cache, &end->end, &req->view);
		mfu_view_release(&req->view);
	}
	mutex_unlock(&end->receiving);
	return ret;
}

static int mfu_recv_try(struct mfu_request *req, struct mfu_pending *pending)
{
	if (READ_ONCE(req->call.instance->destroyed))
		return -EIDRM;
	return mfu_recv_once(req, pending->end, mfu_receive_of(pending));
}

static bool mfu_recv_ready(const struct mfu_pending *pending)
{
	const struct mfu_instance *stream = pending->handle.instance;

	return READ_ONCE(stream->destroyed) ||
	       READ_ONCE(mfu_receive_of(pending)->woken) ||
	       mfu_stream_ready(stream->cache, &pending->end->end);
}

static void mfu_recv_queues(struct mfu_pending *pending,
			    wait_queue_head_t *queues[MFU_WAIT_QUEUES])
{
	mfu_stream_wait_queues(pending->handle.instance->cache,
			       mfu_receive_of(pending), queues);
}

static void mfu_recv_cancel(struct mfu_pending *pending)
{
	mfu_receive_end(pending->handle.instance->cache,
			mfu_receive_of(pending));
}

static const struct mfu_pending_ops mfu_recv_ops = {
	.try = mfu_recv_try,
	.ready = mfu_recv_ready,
	.queues = mfu_recv_queues,
	.cancel = mfu_recv_cancel,
};

static int mfu_op_recv(struct mfu_request *req, struct mfu_end_handle *end)
{
	const int ret = mfu_recv_once(req, end, NULL);
	struct mfu_pending_recv *recv;

	if (!mfu_must_wait(req, ret))
		return ret;
	recv = mfu_pending_alloc(req, &mfu_recv_ops, sizeof(*recv));
	if (!recv)
		return -ENOMEM;
	mfu_receive_init(&recv->call, &end->end);
	return mfu_pending_run(req, &recv->pending);
}

#define MFU_WAIT_FLAGS	(MFU_OP_WAIT | MFU_OP_POLL | MFU_OP_RESUME)

/* Each operation, the access that it needs, and the flags that it takes. */
static const struct mfu_end_op {
	int (*run)(struct mfu_request *req, struct mfu_end_handle *end);
	u32 access;
	u16 flags;
} mfu_end_ops[] = {
	{ mfu_op_start, 0, MFU_WAIT_FLAGS },
	{ mfu_op_send, MFU_OPEN_WRITE, MFU_WAIT_FLAGS | MFU_OP_VECTOR },
	{ mfu_op_recv, MFU_OPEN_READ,
	  MFU_WAIT_FLAGS | MFU_OP_VIEW | MFU_OP_WRITABLE },
};

static_assert(MFU_NR_SEND - MFU_NR_START == 1);
static_assert(MFU_NR_RECV - MFU_NR_START == 2);

/* MFU_IOC_RUN on an end. */
int mfu_end_run(struct mfu_request *req)
{
	const struct mfu_end_op *op;
	u32 nr = req->call.nr - MFU_NR_START;
	int err;

	if (nr >= ARRAY_SIZE(mfu_end_ops))
		return -ENOTTY;
	op = &mfu_end_ops[array_index_nospec(nr, ARRAY_SIZE(mfu_end_ops))];
	if (!mfu_flags_valid(req, op->flags))
		return -EINVAL;
	if (op->access) {
		err = mfu_call_check_stream(&req->call, op->access);
		if (err)
			return err;
	}
	if (req->op.flags & MFU_OP_RESUME)
		return mfu_op_resume(req);
	return op->run(req, mfu_end_of(req->call.handle));
}
