// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The calls that wait: a get for its key or its lease, and a put for room in a staging cache.
 *
 * A lease is a descriptor, so the limit on open files bounds a process's leases, and its cgroup
 * pays for them.
 */
#include "request.h"

/* A call that could not finish at once. A get that is given the lease keeps this beyond the call. */
struct mfu_pending {
	struct mfu_handle handle;
	bool is_put;

	/* For a get. */
	struct mfu_waiter waiter;

	/* For a put. */
	struct mfu_entry *entry;	/* NULL once the cache has taken it */
	struct mfu_put_args args;
	struct mfu_turn turn;
};

#define mfu_pending_of(ptr)	container_of(ptr, struct mfu_pending, handle)

static struct mfu_pending *mfu_pending_alloc(const struct mfu_request *req)
{
	return mfu_handle_alloc(sizeof(struct mfu_pending), MFU_KIND_WAIT, req->call.instance, 0);
}

const struct mfu_waiter *mfu_lease_of(const struct mfu_handle *handle)
{
	return &mfu_pending_of(handle)->waiter;
}

/* Let those go on who wait behind this call. */
void mfu_pending_closed(struct mfu_handle *handle)
{
	struct mfu_pending *pending = mfu_pending_of(handle);

	if (pending->is_put)
		mfu_turn_end(handle->instance->cache, &pending->turn);
	else
		mfu_lease_end(&pending->waiter);
}

void mfu_pending_end(struct mfu_handle *handle)
{
	struct mfu_pending *pending = mfu_pending_of(handle);

	if (!pending->is_put)
		mfu_wait_end(&pending->waiter);
	else if (pending->entry)
		mfu_entry_release(pending->entry);
}

/* Whether a call that waits has a reason to go on. Context: any. */
bool mfu_handle_ready(const struct mfu_handle *handle)
{
	const struct mfu_pending *pending = mfu_pending_of(handle);

	if (READ_ONCE(handle->instance->destroyed))
		return true;
	return pending->is_put ? READ_ONCE(pending->turn.state) != MFU_TURN_WAITING : mfu_wait_ready(&pending->waiter);
}

/* The queues that are woken when mfu_handle_ready() may have become true. Context: any. */
void mfu_handle_queues(const struct mfu_handle *handle, wait_queue_head_t *queues[MFU_WAIT_QUEUES])
{
	struct mfu_pending *pending = mfu_pending_of(handle);

	if (pending->is_put)
		mfu_turn_queues(handle->instance->cache, &pending->turn, queues);
	else
		mfu_wait_queues(&pending->waiter, queues);
}

/* Hand an entry to the caller of a get, and count the access. Returns as mfu_get_deliver(). */
static int mfu_get_finish(const struct mfu_request *req, const struct mfu_view *view)
{
	const int ret = mfu_get_deliver(req, view);

	if (ret >= 0) {
		mfu_cache_hit(req->call.instance->cache, view);
		mfu_request_settle(req, &view->key, view->version);
	}
	return ret;
}

/* Try to finish a call. Returns its result, or -EAGAIN if it must go on waiting. */
static int mfu_pending_try(const struct mfu_request *req, struct mfu_pending *pending)
{
	const struct mfu_view *view;
	int ret = mfu_call_check(&req->call, 0);

	if (ret)
		return ret;
	if (!pending->is_put)
		return mfu_wait_claim(&pending->waiter, &view) ?: mfu_get_finish(req, view);
	ret = mfu_cache_put(req->call.instance->cache, pending->entry, &pending->args);
	if (ret != -EAGAIN)
		pending->entry = NULL;
	return ret;
}

/* Sleep until a call can finish. Returns its result, -ETIMEDOUT, or the error of a signal. */
static int mfu_pending_wait(const struct mfu_request *req, struct mfu_pending *pending)
{
	const ktime_t start = ktime_get();
	const ktime_t end = start + min_t(u64, req->ext.timeout_ns, KTIME_MAX - start);
	int signalled = 0;

	for (;;) {
		const u64 left = end == KTIME_MAX ? end : max_t(s64, end - ktime_get(), 0);
		const int ret = mfu_pending_try(req, pending);

		if (ret != -EAGAIN)
			return ret;
		if (!left)
			return -ETIMEDOUT;
		/* As with select(), a call that is restarted goes on with the rest of its time. */
		if (signalled)
			return put_user(left, &mfu_request_user(req)->timeout_ns) ?: signalled;
		signalled = mfu_sleep(&pending->handle, end);
	}
}

/* Give the caller a descriptor for the lease that was just granted. This takes @pending over. */
static int mfu_lease_install(const struct mfu_request *req, struct mfu_pending *pending)
{
	struct mfu_fd fd;
	const int err = mfu_fd_prepare(&fd, &pending->handle);

	if (err)
		return err;
	if (put_user(fd.nr, &mfu_request_user(req)->lease)) {
		mfu_fd_abort(&fd);
		return -EFAULT;
	}
	mfu_wait_missed(&pending->waiter);
	mfu_fd_install(&fd);
	return MFU_GET_LEASED;
}

/* The rest of a get whose key is absent. This takes @waiter over. */
static int mfu_get_absent(struct mfu_request *req, struct mfu_waiter *waiter)
{
	struct mfu_pending *pending = mfu_pending_alloc(req);
	int ret;

	if (!pending) {
		mfu_wait_end(waiter);
		return -ENOMEM;
	}
	pending->waiter = *waiter;
	ret = mfu_pending_wait(req, pending);
	if (ret == MFU_GET_LEASED)
		return mfu_lease_install(req, pending);
	if (ret == -ETIMEDOUT || ret == -EPIPE)
		mfu_wait_missed(&pending->waiter);
	mfu_handle_free(&pending->handle);
	return ret;
}

/* A get that has flags. It allocates nothing if the key is there. */
int mfu_op_get_flagged(struct mfu_request *req)
{
	struct mfu_cache *cache = req->call.instance->cache;
	struct mfu_waiter waiter = {
		.wants_lease = req->op.flags & MFU_OP_LEASE,
		.reader = READ_ONCE(req->call.handle->member.reader),
	};
	int ret = mfu_call_may(&req->call, waiter.wants_lease ? MFU_OPEN_WRITE : 0) ?: mfu_key_fetch(req);

	if (ret)
		return ret;
	if (req->op.flags & (MFU_OP_WAIT | MFU_OP_LEASE))
		ret = mfu_wait_begin(cache, &req->key, &waiter, &req->view);
	else
		ret = mfu_cache_read(cache, &req->key, &req->view);
	mfu_key_done(req);
	if (ret)
		return ret == -EAGAIN ? mfu_get_absent(req, &waiter) : ret;
	ret = mfu_get_finish(req, &req->view);
	mfu_view_release(&req->view);
	return ret;
}

/* The rest of a put that has found no room in a staging cache. This takes @entry over. */
int mfu_put_wait_for_room(struct mfu_request *req, struct mfu_entry *entry, struct mfu_put_args *args)
{
	const bool waits = req->op.flags & MFU_OP_WAIT;
	struct mfu_pending *pending = waits ? mfu_pending_alloc(req) : NULL;
	int ret;

	if (!pending) {
		mfu_entry_release(entry);
		return waits ? -ENOMEM : -EAGAIN;
	}
	pending->is_put = true;
	pending->entry = entry;
	pending->args = *args;
	pending->args.turn = &pending->turn;
	mfu_turn_init(&pending->turn);
	ret = mfu_pending_wait(req, pending);
	args->version = pending->args.version;
	mfu_handle_free(&pending->handle);
	return ret;
}
