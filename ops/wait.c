// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The calls that wait: a get for its key or its lease, and a put for room in a
 * staging cache.
 *
 * Such a call either sleeps or, with MFU_OP_POLL, returns a descriptor that the
 * caller polls and then resumes the call with. A lease is a descriptor too. So
 * RLIMIT_NOFILE bounds the number of both, and their memory is charged to the
 * caller's cgroup.
 */
#include <linux/mutex.h>

#include "request.h"

/**
 * struct mfu_pending - a call that could not finish at once
 * @handle: if the call can be resumed or gets the lease, a descriptor owns this
 * @is_put: the call is a put, and not a get
 * @unanswered: the call has no result yet, and can be resumed
 * @resuming: lets one thread at a time resume the call
 * @waiter: for a get, its wait for the key or the lease
 * @entry: for a put, the new entry; NULL once the cache has taken it
 * @args: for a put, its arguments
 * @queued: for a put, its position in the queue of puts
 */
struct mfu_pending {
	struct mfu_handle handle;
	bool is_put;
	bool unanswered;
	struct mutex resuming;

	struct mfu_waiter waiter;

	struct mfu_entry *entry;
	struct mfu_put_args args;
	struct mfu_queued_put queued;
};

#define mfu_pending_of(ptr)	container_of(ptr, struct mfu_pending, handle)

static struct mfu_pending *mfu_pending_alloc(const struct mfu_request *req)
{
	struct mfu_pending *pending;

	pending = mfu_handle_alloc(sizeof(*pending), MFU_KIND_WAIT,
				   req->call.instance, 0);
	if (pending)
		mutex_init(&pending->resuming);
	return pending;
}

const struct mfu_waiter *mfu_lease_of(const struct mfu_handle *handle)
{
	return &mfu_pending_of(handle)->waiter;
}

/*
 * Give up the call's lease or its position in the queue of puts, so that the
 * calls waiting behind it can proceed.
 */
void mfu_pending_cancel(struct mfu_handle *handle)
{
	struct mfu_pending *pending = mfu_pending_of(handle);

	if (pending->is_put)
		mfu_queued_put_end(handle->instance->cache, &pending->queued);
	else
		mfu_lease_end(&pending->waiter);
}

void mfu_pending_destroy(struct mfu_handle *handle)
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

	if (READ_ONCE(pending->waiter.leased))
		return false;
	if (READ_ONCE(handle->instance->destroyed))
		return true;
	if (pending->is_put)
		return READ_ONCE(pending->queued.state) != MFU_QUEUE_WAITING;
	return mfu_wait_ready(&pending->waiter);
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

	if (pending->is_put)
		mfu_queued_put_wait_queues(handle->instance->cache,
					   &pending->queued, queues);
	else
		mfu_wait_queues(&pending->waiter, queues);
}

/*
 * Copy an entry out to the caller of a get, and count the access. Returns as
 * mfu_get_deliver().
 */
static int mfu_get_finish(const struct mfu_request *req,
			  const struct mfu_view *view)
{
	int ret;

	ret = mfu_get_deliver(req, view);
	if (ret < 0)
		return ret;
	mfu_cache_hit(req->call.instance->cache, view);
	mfu_request_mark_read(req, &view->key, view->version);
	return ret;
}

static int mfu_pending_try_get(const struct mfu_request *req,
			       struct mfu_pending *pending)
{
	const struct mfu_view *view;
	int ret;

	ret = mfu_call_check(&req->call, MFU_OPEN_READ);
	if (ret)
		return ret;
	ret = mfu_wait_claim(&pending->waiter, &view);
	if (ret)
		return ret;
	return mfu_get_finish(req, view);
}

static int mfu_pending_try_put(const struct mfu_request *req,
			       struct mfu_pending *pending)
{
	int ret;

	ret = mfu_call_check(&req->call, MFU_OPEN_WRITE);
	if (ret)
		return ret;
	ret = mfu_cache_put(req->call.instance->cache, pending->entry,
			    &pending->args);
	if (ret != -EAGAIN)
		pending->entry = NULL;
	return ret;
}

/*
 * Try to finish a call. Returns its result, or -EAGAIN if it must go on
 * waiting.
 */
static int mfu_pending_try(const struct mfu_request *req,
			   struct mfu_pending *pending)
{
	if (pending->is_put)
		return mfu_pending_try_put(req, pending);
	return mfu_pending_try_get(req, pending);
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
static int mfu_pending_wait(const struct mfu_request *req,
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
		ret = mfu_pending_try(req, pending);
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

static bool mfu_is_miss(const struct mfu_pending *pending, int result)
{
	if (pending->is_put)
		return false;
	return result == MFU_GET_LEASED || result == -ETIMEDOUT ||
	       result == -EPIPE;
}

/* Whether a call that ended in @result can be resumed. */
static bool mfu_is_resumable(const struct mfu_request *req, int result)
{
	if (result == -ERANGE)
		return req->op.flags & MFU_OP_HOLD;
	return result == -EINPROGRESS;
}

/*
 * A call that can be resumed, or that got the lease, lives on in a descriptor.
 */
static bool mfu_needs_fd(const struct mfu_request *req,
			 const struct mfu_pending *pending, int result)
{
	if (mfu_is_resumable(req, result))
		return true;
	return !pending->is_put && result == MFU_GET_LEASED;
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

/*
 * Run a call that could not finish at once, and then free @pending or give the
 * caller a descriptor of it.
 */
static int mfu_pending_run(const struct mfu_request *req,
			   struct mfu_pending *pending, u64 *version)
{
	struct mfu_fd fd;
	bool needs_fd;
	int ret, err;

	ret = mfu_pending_wait(req, pending);
	needs_fd = mfu_needs_fd(req, pending, ret);
	if (needs_fd) {
		err = mfu_pending_prepare_fd(req, pending, &fd);
		if (err)
			return err;
	}
	if (mfu_is_miss(pending, ret))
		mfu_wait_missed(&pending->waiter);
	if (version)
		*version = pending->args.version;
	pending->unanswered = mfu_is_resumable(req, ret);
	if (needs_fd)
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
		.reader = READ_ONCE(req->call.handle->member.reader_slot),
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

/*
 * The slow path of a put that found no room in a staging cache. Takes ownership
 * of @entry.
 */
int mfu_put_wait_for_room(struct mfu_request *req, struct mfu_entry *entry,
			  struct mfu_put_args *args)
{
	struct mfu_pending *pending;

	if (!(req->op.flags & MFU_OP_WAIT)) {
		mfu_entry_release(entry);
		return -EAGAIN;
	}
	pending = mfu_pending_alloc(req);
	if (!pending) {
		mfu_entry_release(entry);
		return -ENOMEM;
	}
	pending->is_put = true;
	pending->entry = entry;
	pending->args = *args;
	pending->args.queued = &pending->queued;
	mfu_queued_put_init(&pending->queued);
	return mfu_pending_run(req, pending, &args->version);
}

static int mfu_resume_get(const struct mfu_request *req,
			  struct mfu_pending *pending)
{
	int ret;

	ret = mfu_pending_try_get(req, pending);
	if (ret == -EAGAIN)
		return -EINPROGRESS;
	/*
	 * Keep the value until a copy succeeds, so that the caller can retry.
	 */
	if (ret < 0 && ret != -EPIPE)
		return ret;
	pending->unanswered = false;
	if (mfu_is_miss(pending, ret))
		mfu_wait_missed(&pending->waiter);
	return ret;
}

static int mfu_resume_put(const struct mfu_request *req,
			  struct mfu_pending *pending)
{
	u64 __user *version = (u64 __user *)&mfu_request_user(req)->op.version;
	int ret;

	/* Check that the version is writable before the cache changes. */
	if (put_user(req->op.version, version))
		return -EFAULT;
	ret = mfu_pending_try_put(req, pending);
	if (ret == -EAGAIN)
		return -EINPROGRESS;
	pending->unanswered = false;
	mfu_pending_cancel(&pending->handle);
	if (ret >= 0)
		(void)put_user(pending->args.version, version);
	if (pending->args.ttl_ns)
		mfu_instance_sweep_soon(req->call.instance);
	return ret;
}

static int mfu_pending_resume(const struct mfu_request *req,
			      struct mfu_pending *pending)
{
	const bool is_put = req->call.nr == MFU_NR_PUT;
	int ret;

	if (pending->handle.instance != req->call.instance ||
	    pending->is_put != is_put)
		return -EINVAL;

	if (!mutex_trylock(&pending->resuming))
		return -EBUSY;
	if (!pending->unanswered)
		ret = -EALREADY;
	else if (is_put)
		ret = mfu_resume_put(req, pending);
	else
		ret = mfu_resume_get(req, pending);
	mutex_unlock(&pending->resuming);
	return ret;
}

/* A get or a put with MFU_OP_RESUME. */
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
