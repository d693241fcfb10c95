// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * What all calls that wait have in common. The file of each call has its
 * &struct mfu_pending_ops.
 *
 * Such a call either sleeps or, with MFU_OP_POLL, returns a descriptor that the
 * caller polls and then resumes the call with. A lease is a descriptor too. So
 * RLIMIT_NOFILE bounds the number of both, and their memory is charged to the
 * caller's cgroup.
 */
#include "end.h"
#include "pending.h"

/*
 * Allocate @size zeroed bytes that start with a &struct mfu_pending. Returns
 * NULL if out of memory.
 */
void *mfu_pending_alloc(const struct mfu_request *req,
			const struct mfu_pending_ops *ops, size_t size)
{
	struct mfu_instance *instance = req->call.instance;
	struct mfu_pending *pending;

	/* A receiver that waits for its stream has no cache yet. */
	if (!instance)
		instance = req->call.handle->instance;
	pending = mfu_handle_alloc(size, MFU_KIND_WAIT, instance, 0);
	if (!pending)
		return NULL;
	pending->ops = ops;
	pending->nr = req->call.nr;
	pending->end = mfu_end_of(req->call.handle);
	if (pending->end)
		refcount_inc(&pending->end->ref);
	mutex_init(&pending->resuming);
	return pending;
}

/* Give up whatever other calls are waiting behind, such as a lease. */
void mfu_pending_cancel(struct mfu_handle *handle)
{
	struct mfu_pending *pending = mfu_pending_of(handle);

	if (pending->ops->cancel)
		pending->ops->cancel(pending);
}

void mfu_pending_destroy(struct mfu_handle *handle)
{
	struct mfu_pending *pending = mfu_pending_of(handle);

	if (pending->ops->destroy)
		pending->ops->destroy(pending);
	if (pending->end)
		mfu_end_put(pending->end);
	mutex_destroy(&pending->resuming);
}

/**
 * mfu_handle_ready() - test whether a waiting call should be tried again
 * @handle: a handle of MFU_KIND_WAIT
 *
 * Context: any.
 * Return: true if the call may now be able to finish.
 */
bool mfu_handle_ready(const struct mfu_handle *handle)
{
	const struct mfu_pending *pending = mfu_pending_of(handle);

	return pending->ops->ready(pending);
}

/**
 * mfu_handle_queues() - find the wait queues of a waiting call
 * @handle: a handle of MFU_KIND_WAIT
 * @queues: gets the queues that are woken when mfu_handle_ready() may have
 *	become true
 *
 * Context: any.
 */
void mfu_handle_queues(const struct mfu_handle *handle,
		       wait_queue_head_t *queues[MFU_WAIT_QUEUES])
{
	struct mfu_pending *pending = mfu_pending_of(handle);

	pending->ops->queues(pending, queues);
}

/* The nanoseconds until @end, which is KTIME_MAX for no timeout. */
static u64 mfu_time_left(ktime_t end)
{
	if (end == KTIME_MAX)
		return KTIME_MAX;
	return max_t(s64, end - ktime_get(), 0);
}

/*
 * Sleep until a call can finish. Returns its result, -ETIMEDOUT, or the error
 * of a signal; or -EINPROGRESS at once if it is polled.
 */
static int mfu_pending_wait(struct mfu_request *req,
			    struct mfu_pending *pending)
{
	const ktime_t start = ktime_get();
	const u64 timeout = min_t(u64, req->ext.timeout_ns, KTIME_MAX - start);
	const ktime_t end = start + timeout;
	int signal_err = 0;
	u64 left;
	int ret;

	for (;;) {
		left = mfu_time_left(end);
		ret = pending->ops->try(req, pending);
		if (ret != -EAGAIN)
			return ret;
		if (req->op.flags & MFU_OP_POLL)
			return -EINPROGRESS;
		if (!left)
			return -ETIMEDOUT;
		if (signal_err)
			break;
		signal_err = mfu_sleep(&pending->handle, end);
	}

	/* As with select(), a restarted call waits only for the time left. */
	if (put_user(left, &mfu_request_user(req)->timeout_ns))
		return -EFAULT;
	return signal_err;
}

/* Whether a call that ended in @result can be resumed. */
static bool mfu_is_resumable(const struct mfu_request *req, int result)
{
	if (result == -ERANGE)
		return req->op.flags & MFU_OP_HOLD;
	return result == -EINPROGRESS;
}

/*
 * Reserve a descriptor for @pending, and give the caller its number. On
 * failure, @pending is freed.
 */
static int mfu_pending_prepare_fd(const struct mfu_request *req,
				  struct mfu_pending *pending,
				  struct mfu_fd *fd)
{
	int err;

	err = mfu_fd_prepare(fd, &pending->handle);
	if (err)
		return err;
	if (put_user(fd->nr, &mfu_request_user(req)->lease)) {
		mfu_fd_abort(fd);
		return -EFAULT;
	}
	return 0;
}

static void mfu_pending_answered(struct mfu_pending *pending, int result)
{
	pending->unanswered = false;
	if (pending->ops->answered)
		pending->ops->answered(pending, result);
}

/*
 * Run a call that could not finish at once, and then free @pending or give the
 * caller a descriptor of it.
 */
int mfu_pending_run(struct mfu_request *req, struct mfu_pending *pending)
{
	const int ret = mfu_pending_wait(req, pending);
	const bool resumable = mfu_is_resumable(req, ret);
	bool needs_fd = resumable;
	struct mfu_fd fd;
	int err;

	if (pending->ops->keeps_fd && pending->ops->keeps_fd(ret))
		needs_fd = true;
	if (needs_fd) {
		err = mfu_pending_prepare_fd(req, pending, &fd);
		if (err)
			return err;
	}
	if (resumable)
		pending->unanswered = true;
	else
		mfu_pending_answered(pending, ret);
	if (needs_fd)
		mfu_fd_install(&fd);
	else
		mfu_handle_free(&pending->handle);
	return ret;
}

/* Resume a call that can be repeated after an error, as after a failed copy. */
static int mfu_resume_repeatable(struct mfu_request *req,
				 struct mfu_pending *pending)
{
	const int ret = pending->ops->try(req, pending);

	if (ret >= 0 || ret == -EPIPE)
		mfu_pending_answered(pending, ret);
	return ret;
}

static int mfu_pending_resume(struct mfu_request *req,
			      struct mfu_pending *pending)
{
	int ret;

	if (pending->nr != req->call.nr ||
	    pending->end != mfu_end_of(req->call.handle))
		return -EINVAL;
	if (!pending->end && pending->handle.instance != req->call.instance)
		return -EINVAL;

	if (!mutex_trylock(&pending->resuming))
		return -EBUSY;
	if (!pending->unanswered)
		ret = -EALREADY;
	else if (pending->ops->resume)
		ret = pending->ops->resume(req, pending);
	else
		ret = mfu_resume_repeatable(req, pending);
	mutex_unlock(&pending->resuming);
	return ret == -EAGAIN ? -EINPROGRESS : ret;
}

/* An operation with MFU_OP_RESUME. */
int mfu_op_resume(struct mfu_request *req)
{
	struct mfu_fd fd = { .nr = req->ext.lease };
	struct mfu_handle *handle;
	int ret;

	handle = mfu_fd_get(&fd);
	if (!handle)
		return -EBADF;
	ret = mfu_pending_resume(req, mfu_pending_of(handle));
	mfu_fd_put(&fd);
	return ret;
}
