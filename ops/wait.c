// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The get that waits, and its lease.
 *
 * A lease is a descriptor, so the limit on open files bounds a process's leases, and its cgroup
 * pays for them.
 */
#include "request.h"

/* A get that has missed. If it is given the lease, a descriptor keeps it beyond the call. */
struct mfu_pending {
	struct mfu_handle handle;
	struct mfu_waiter waiter;
};

#define mfu_pending_of(ptr)	container_of(ptr, struct mfu_pending, handle)

const struct mfu_waiter *mfu_lease_of(const struct mfu_handle *handle)
{
	return &mfu_pending_of(handle)->waiter;
}

void mfu_pending_closed(struct mfu_handle *handle)
{
	mfu_lease_end(&mfu_pending_of(handle)->waiter);
}

void mfu_pending_end(struct mfu_handle *handle)
{
	mfu_wait_end(&mfu_pending_of(handle)->waiter);
}

/* Whether a call that waits has a reason to go on. Context: any. */
bool mfu_handle_ready(const struct mfu_handle *handle)
{
	return mfu_wait_ready(mfu_lease_of(handle)) || READ_ONCE(handle->instance->destroyed);
}

/* The queues that are woken when mfu_handle_ready() may have become true. Context: any. */
void mfu_handle_queues(const struct mfu_handle *handle, wait_queue_head_t *queues[MFU_WAIT_QUEUES])
{
	mfu_wait_queues(mfu_lease_of(handle), queues);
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

/* Return: as mfu_wait_claim(), but -ETIMEDOUT, -EIDRM or a signal's error in place of -EAGAIN. */
static int mfu_pending_wait(const struct mfu_request *req, struct mfu_pending *pending,
			    const struct mfu_view **view)
{
	const ktime_t start = ktime_get();
	const ktime_t end = start + min_t(u64, req->ext.timeout_ns, KTIME_MAX - start);
	int signalled = 0;

	for (;;) {
		const u64 left = end == KTIME_MAX ? end : max_t(s64, end - ktime_get(), 0);
		const int ret = mfu_call_check(&req->call, 0) ?: mfu_wait_claim(&pending->waiter, view);

		if (ret != -EAGAIN)
			return ret;
		if (!left) {
			mfu_wait_missed(&pending->waiter);
			return -ETIMEDOUT;
		}
		/* As with select(), a call that is restarted goes on with the rest of its time. */
		if (signalled)
			return put_user(left, &mfu_request_user(req)->timeout_ns) ?: signalled;
		signalled = mfu_sleep(&pending->handle, end);
	}
}

static int mfu_get_finish(const struct mfu_request *req, const struct mfu_view *view)
{
	const int err = mfu_copy_result(req, view, MFU_RESULT_VALUE);

	if (!err)
		mfu_cache_hit(req->call.instance->cache, view);
	return err;
}

/* The rest of a get whose key is absent. This takes @waiter over. */
static int mfu_get_absent(struct mfu_request *req, struct mfu_waiter *waiter)
{
	struct mfu_pending *pending = mfu_handle_alloc(sizeof(*pending), MFU_KIND_WAIT, req->call.instance, 0);
	const struct mfu_view *view;
	int ret;

	if (!pending) {
		mfu_wait_end(waiter);
		return -ENOMEM;
	}
	pending->waiter = *waiter;
	ret = mfu_pending_wait(req, pending, &view);
	if (ret == MFU_GET_LEASED)
		return mfu_lease_install(req, pending);
	if (!ret)
		ret = mfu_get_finish(req, view);
	mfu_handle_free(&pending->handle);
	return ret;
}

/* A get with MFU_OP_WAIT or MFU_OP_LEASE. It allocates nothing if the key is there. */
int mfu_op_wait(struct mfu_request *req)
{
	struct mfu_waiter waiter = { .wants_lease = req->op.flags & MFU_OP_LEASE };
	int ret = mfu_call_may(&req->call, waiter.wants_lease ? MFU_OPEN_WRITE : 0) ?: mfu_key_fetch(req);

	if (ret)
		return ret;
	ret = mfu_wait_begin(req->call.instance->cache, &req->key, &waiter, &req->view);
	mfu_key_done(req);
	if (ret)
		return ret == -EAGAIN ? mfu_get_absent(req, &waiter) : ret;
	ret = mfu_get_finish(req, &req->view);
	mfu_view_release(&req->view);
	return ret;
}
