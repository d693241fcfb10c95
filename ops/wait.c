// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The calls that wait: a get for its key or its lease, and a put for room in a staging cache.
 *
 * Such a call either sleeps or, with MFU_OP_POLL, returns a descriptor that the caller polls and
 * then resumes the call with. A lease is a descriptor too. So RLIMIT_NOFILE bounds the number of
 * both, and their memory is charged to the caller's cgroup.
 */
#include <linux/mutex.h>

#include "request.h"

/* A call that could not finish at once. If it is polled or gets the lease, a descriptor owns it. */
struct mfu_pending {
	struct mfu_handle handle;
	bool is_put;
	bool unanswered;		/* is polled, and has no result yet */
	struct mutex resuming;		/* lets one thread at a time resume the call */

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
	struct mfu_pending *pending = mfu_handle_alloc(sizeof(*pending), MFU_KIND_WAIT, req->call.instance, 0);

	if (pending)
		mutex_init(&pending->resuming);
	return pending;
}

const struct mfu_waiter *mfu_lease_of(const struct mfu_handle *handle)
{
	return &mfu_pending_of(handle)->waiter;
}

/* Give up the call's lease or its place in line, so that the calls waiting behind it can proceed. */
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

	if (!pending->is_put) {
		if (pending->unanswered)
			mfu_wait_missed(&pending->waiter);
		mfu_wait_end(&pending->waiter);
	} else if (pending->entry) {
		mfu_entry_release(pending->entry);
	}
	mutex_destroy(&pending->resuming);
}

/* Whether a waiting call should be tried again. Context: any. */
bool mfu_handle_ready(const struct mfu_handle *handle)
{
	const struct mfu_pending *pending = mfu_pending_of(handle);

	if (READ_ONCE(pending->waiter.leased))
		return false;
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

/* Copy an entry out to the caller of a get, and count the access. Returns as mfu_get_deliver(). */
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
	int ret = mfu_call_check(&req->call, pending->is_put ? MFU_OPEN_WRITE : MFU_OPEN_READ);

	if (ret)
		return ret;
	if (!pending->is_put)
		return mfu_wait_claim(&pending->waiter, &view) ?: mfu_get_finish(req, view);
	ret = mfu_cache_put(req->call.instance->cache, pending->entry, &pending->args);
	if (ret != -EAGAIN)
		pending->entry = NULL;
	return ret;
}

/*
 * Sleep until a call can finish. Returns its result, -ETIMEDOUT, or the error of a signal; or
 * -EINPROGRESS at once if it is polled.
 */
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
		if (req->op.flags & MFU_OP_POLL)
			return -EINPROGRESS;
		if (!left)
			return -ETIMEDOUT;
		/* As with select(), a restarted call waits only for the remaining time. */
		if (signalled)
			return put_user(left, &mfu_request_user(req)->timeout_ns) ?: signalled;
		signalled = mfu_sleep(&pending->handle, end);
	}
}

static bool mfu_is_miss(const struct mfu_pending *pending, int result)
{
	return !pending->is_put && (result == MFU_GET_LEASED || result == -ETIMEDOUT || result == -EPIPE);
}

/* Run a call that could not finish at once, and then free @pending or give the caller a descriptor of it. */
static int mfu_pending_run(const struct mfu_request *req, struct mfu_pending *pending, u64 *version)
{
	const int ret = mfu_pending_wait(req, pending);
	const bool kept = ret == -EINPROGRESS || (!pending->is_put && ret == MFU_GET_LEASED);
	struct mfu_fd fd;

	if (kept) {
		const int err = mfu_fd_prepare(&fd, &pending->handle);

		if (err)
			return err;
		if (put_user(fd.nr, &mfu_request_user(req)->lease)) {
			mfu_fd_abort(&fd);
			return -EFAULT;
		}
	}
	if (mfu_is_miss(pending, ret))
		mfu_wait_missed(&pending->waiter);
	if (version)
		*version = pending->args.version;
	pending->unanswered = ret == -EINPROGRESS;
	if (kept)
		mfu_fd_install(&fd);
	else
		mfu_handle_free(&pending->handle);
	return ret;
}

/* The slow path of a get whose key is absent. Takes ownership of @waiter. */
static int mfu_get_absent(struct mfu_request *req, struct mfu_waiter *waiter)
{
	struct mfu_pending *pending = mfu_pending_alloc(req);

	if (!pending) {
		mfu_wait_end(waiter);
		return -ENOMEM;
	}
	pending->waiter = *waiter;
	return mfu_pending_run(req, pending, NULL);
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

/* The slow path of a put that found no room in a staging cache. Takes ownership of @entry. */
int mfu_put_wait_for_room(struct mfu_request *req, struct mfu_entry *entry, struct mfu_put_args *args)
{
	const bool waits = req->op.flags & MFU_OP_WAIT;
	struct mfu_pending *pending = waits ? mfu_pending_alloc(req) : NULL;

	if (!pending) {
		mfu_entry_release(entry);
		return waits ? -ENOMEM : -EAGAIN;
	}
	pending->is_put = true;
	pending->entry = entry;
	pending->args = *args;
	pending->args.turn = &pending->turn;
	mfu_turn_init(&pending->turn);
	return mfu_pending_run(req, pending, &args->version);
}

static int mfu_pending_resume(const struct mfu_request *req, struct mfu_pending *pending)
{
	u64 __user *version = (u64 __user *)&mfu_request_user(req)->op.version;
	int ret;

	if (!pending->unanswered)
		return -EALREADY;
	if (pending->is_put && put_user(req->op.version, version))
		return -EFAULT;
	ret = mfu_pending_try(req, pending);
	if (ret == -EAGAIN)
		return -EINPROGRESS;
	/* Keep a get's value until a copy succeeds, so that the caller can retry. */
	if (!pending->is_put && ret < 0 && ret != -EPIPE)
		return ret;
	pending->unanswered = false;
	if (mfu_is_miss(pending, ret))
		mfu_wait_missed(&pending->waiter);
	if (pending->is_put) {
		mfu_pending_closed(&pending->handle);
		if (ret >= 0)
			(void)put_user(pending->args.version, version);
		if (pending->args.ttl_ns)
			mfu_instance_sweep_soon(req->call.instance);
	}
	return ret;
}

/* A get or a put with MFU_OP_RESUME. */
int mfu_op_resume(struct mfu_request *req)
{
	struct mfu_fd fd = { req->ext.lease };
	struct mfu_handle *handle = mfu_fd_get(&fd);
	struct mfu_pending *pending;
	int ret = -EINVAL;

	if (!handle)
		return -EBADF;
	pending = mfu_pending_of(handle);
	if (handle->instance == req->call.instance && pending->is_put == (req->call.nr == MFU_NR_PUT)) {
		ret = -EBUSY;
		if (mutex_trylock(&pending->resuming)) {
			ret = mfu_pending_resume(req, pending);
			mutex_unlock(&pending->resuming);
		}
	}
	mfu_fd_put(&fd);
	return ret;
}
