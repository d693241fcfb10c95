// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The gets that have flags: those that wait, take a lease or map a value. */
#include "pending.h"

struct mfu_pending_get {
	struct mfu_pending pending;
	struct mfu_waiter waiter;
};

static struct mfu_waiter *mfu_waiter_of(const struct mfu_pending *pending)
{
	return &container_of((struct mfu_pending *)pending,
			     struct mfu_pending_get, pending)->waiter;
}

/*
 * The waiter of a descriptor that may be a lease. It holds none if it is no
 * get.
 */
const struct mfu_waiter *mfu_lease_of(const struct mfu_handle *handle)
{
	static const struct mfu_waiter no_lease;
	const struct mfu_pending *pending = mfu_pending_of(handle);

	if (pending->nr != MFU_NR_GET)
		return &no_lease;
	return mfu_waiter_of(pending);
}

/*
 * Copy an entry out to the caller of a get, and count the access. Returns as
 * mfu_deliver().
 */
static int mfu_get_finish(const struct mfu_request *req,
			  const struct mfu_view *view)
{
	int ret;

	ret = mfu_deliver(req, view, 0);
	if (ret < 0)
		return ret;
	mfu_cache_hit(req->call.instance->cache, view);
	mfu_request_mark_read(req, &view->key, view->version);
	return ret;
}

static int mfu_get_try(struct mfu_request *req, struct mfu_pending *pending)
{
	const struct mfu_view *view;
	int ret;

	ret = mfu_call_check(&req->call, MFU_OPEN_READ);
	if (ret)
		return ret;
	ret = mfu_wait_claim(mfu_waiter_of(pending), &view);
	if (ret)
		return ret;
	return mfu_get_finish(req, view);
}

static bool mfu_get_ready(const struct mfu_pending *pending)
{
	const struct mfu_waiter *waiter = mfu_waiter_of(pending);

	if (READ_ONCE(waiter->leased))
		return false;
	return READ_ONCE(pending->handle.instance->destroyed) ||
	       mfu_wait_ready(waiter);
}

static void mfu_get_queues(struct mfu_pending *pending,
			   wait_queue_head_t *queues[MFU_WAIT_QUEUES])
{
	mfu_wait_queues(mfu_waiter_of(pending), queues);
}

static bool mfu_get_leased(int result)
{
	return result == MFU_GET_LEASED;
}

static void mfu_get_answered(struct mfu_pending *pending, int result)
{
	if (mfu_get_leased(result) || result == -ETIMEDOUT || result == -EPIPE)
		mfu_wait_missed(mfu_waiter_of(pending));
}

static void mfu_get_cancel(struct mfu_pending *pending)
{
	mfu_lease_end(mfu_waiter_of(pending));
}

static void mfu_get_destroy(struct mfu_pending *pending)
{
	if (pending->unanswered)
		mfu_wait_missed(mfu_waiter_of(pending));
	mfu_wait_end(mfu_waiter_of(pending));
}

static const struct mfu_pending_ops mfu_get_ops = {
	.try = mfu_get_try,
	.ready = mfu_get_ready,
	.queues = mfu_get_queues,
	.keeps_fd = mfu_get_leased,
	.answered = mfu_get_answered,
	.cancel = mfu_get_cancel,
	.destroy = mfu_get_destroy,
};

/* The slow path of a get whose key is absent. Takes ownership of @waiter. */
static int mfu_get_absent(struct mfu_request *req, struct mfu_waiter *waiter)
{
	struct mfu_pending_get *get;

	get = mfu_pending_alloc(req, &mfu_get_ops, sizeof(*get));
	if (!get) {
		mfu_wait_end(waiter);
		return -ENOMEM;
	}
	get->waiter = *waiter;
	return mfu_pending_run(req, &get->pending);
}

/* A get that has flags. It allocates nothing if the key is there. */
int mfu_op_get_flagged(struct mfu_request *req)
{
	struct mfu_cache *cache = req->call.instance->cache;
	struct mfu_waiter waiter = {
		.wants_lease = req->op.flags & MFU_OP_LEASE,
		.reader_slot = READ_ONCE(req->call.handle->member.reader_slot),
	};
	int ret;

	if (waiter.wants_lease) {
		ret = mfu_call_check_access(&req->call, MFU_OPEN_WRITE);
		if (ret)
			return ret;
	}
	ret = mfu_key_fetch(req);
	if (ret)
		return ret;
	if (req->op.flags & (MFU_OP_WAIT | MFU_OP_LEASE))
		ret = mfu_wait_begin(cache, &req->key, &waiter, &req->view);
	else
		ret = mfu_cache_read(cache, &req->key, &req->view);
	mfu_key_release(req);
	if (ret == -EAGAIN)
		return mfu_get_absent(req, &waiter);
	if (ret)
		return ret;
	ret = mfu_get_finish(req, &req->view);
	mfu_view_release(&req->view);
	return ret;
}
