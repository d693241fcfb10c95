// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The get that sleeps, and the descriptors of leases.
 *
 * A lease is a file, so the limit on open files bounds a process's leases, and its cgroup
 * pays for them. Like a POSIX lock, it ends when the process that took it closes it. A
 * child that has inherited the descriptor does not keep the others waiting.
 */
#include <linux/anon_inodes.h>
#include <linux/file.h>
#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/sched/signal.h>

#include "ioctl_wait.h"
#include "mfu_host.h"
#include "waitqueue.h"

struct mfu_lease {
	struct mfu_waiter waiter;
	struct mfu_instance *instance;	/* with a reference */
	fl_owner_t owner;
};

static void mfu_lease_free(struct mfu_lease *lease)
{
	struct mfu_instance *instance = lease->instance;

	if (lease->waiter.wait)
		mfu_wait_end(&lease->waiter);
	mfu_free(lease, sizeof(*lease));
	mfu_instance_put(instance);
}

static int mfu_lease_flush(struct file *file, fl_owner_t owner)
{
	const struct mfu_lease *lease = file->private_data;

	if (owner == lease->owner)
		mfu_lease_end(&lease->waiter);
	return 0;
}

static int mfu_lease_release(struct inode *inode, struct file *file)
{
	mfu_lease_free(file->private_data);
	return 0;
}

static const struct file_operations mfu_lease_fops = {
	.owner = THIS_MODULE,
	.flush = mfu_lease_flush,
	.release = mfu_lease_release,
};

/* The file of a lease, which keeps @waiter alive until fput(); NULL if @fd is no lease. */
struct file *mfu_lease_get(int fd, const struct mfu_waiter **waiter)
{
	struct file *file = fget(fd);

	if (file && file->f_op != &mfu_lease_fops) {
		fput(file);
		return NULL;
	}
	if (file)
		*waiter = &((const struct mfu_lease *)file->private_data)->waiter;
	return file;
}

/* Hand a lease that was just granted to the caller. On success, its file owns it. */
static int mfu_lease_install(const struct mfu_request *req, struct mfu_lease *lease)
{
	const int fd = get_unused_fd_flags(O_CLOEXEC);
	struct file *file = ERR_PTR(-EFAULT);

	if (fd < 0)
		return fd;
	if (!put_user(fd, &mfu_request_user(req)->lease))
		file = anon_inode_getfile("[mfu-lease]", &mfu_lease_fops, lease, O_RDONLY);
	if (IS_ERR(file)) {
		put_unused_fd(fd);
		return PTR_ERR(file);
	}
	mfu_wait_missed(&lease->waiter);
	fd_install(fd, file);
	return MFU_GET_LEASED;
}

/* Return: as mfu_wait_claim(), but -ETIMEDOUT, -EIDRM or a signal's error in place of -EAGAIN. */
static int mfu_sleep(const struct mfu_request *req, struct mfu_waiter *waiter,
		     const struct mfu_view **view)
{
	const struct mfu_instance *instance = req->call.instance;
	const ktime_t start = ktime_get();
	const ktime_t end = start + min_t(u64, req->ext.timeout_ns, KTIME_MAX - start);

	for (;;) {
		const ktime_t left = end == KTIME_MAX ? end : max_t(s64, end - ktime_get(), 0);
		int ret = mfu_call_check(&req->call, 0) ?: mfu_wait_claim(waiter, view);

		if (ret != -EAGAIN)
			return ret;
		if (!left) {
			mfu_wait_missed(waiter);
			return -ETIMEDOUT;
		}
		/* As select() does, go on with the rest of the time unless a handler has run. */
		if (signal_pending(current))
			return put_user(left, &mfu_request_user(req)->timeout_ns) ?: -ERESTARTNOHAND;
		wait_event_interruptible_hrtimeout(*mfu_queue_of(waiter->wait),
						   mfu_wait_ready(waiter) || READ_ONCE(instance->destroyed),
						   left);
	}
}

/* Return: 0, MFU_GET_LEASED or -errno. Either way @waiter may still need mfu_wait_end(). */
static int mfu_get_waiting(struct mfu_request *req, struct mfu_waiter *waiter)
{
	struct mfu_cache *cache = req->call.instance->cache;
	const struct mfu_view *view = &req->view;
	int ret = mfu_key_fetch(req, true);

	if (ret)
		return ret;
	ret = mfu_wait_begin(cache, &req->key, waiter, &req->view);
	mfu_key_done(req);
	if (ret == -EAGAIN)
		ret = mfu_sleep(req, waiter, &view);
	if (ret)
		return ret;
	ret = mfu_copy_result(req, view, MFU_RESULT_VALUE);
	if (!ret)
		mfu_cache_hit(cache, view);
	if (view == &req->view)
		mfu_view_release(view);
	return ret;
}

static int mfu_get_or_lease(struct mfu_request *req)
{
	int ret = mfu_call_check(&req->call, FMODE_WRITE);
	struct mfu_lease *lease;

	if (ret)
		return ret;
	lease = mfu_alloc(sizeof(*lease));
	if (!lease)
		return -ENOMEM;
	*lease = (struct mfu_lease){ { .wants_lease = true }, req->call.instance, current->files };
	kref_get(&lease->instance->ref);
	ret = mfu_get_waiting(req, &lease->waiter);
	if (ret == MFU_GET_LEASED)
		ret = mfu_lease_install(req, lease);
	if (ret != MFU_GET_LEASED)
		mfu_lease_free(lease);
	return ret;
}

/* A get with MFU_OP_WAIT or MFU_OP_LEASE. */
int mfu_op_wait(struct mfu_request *req)
{
	struct mfu_waiter waiter = {};
	int ret;

	if (req->op.flags & MFU_OP_LEASE)
		return mfu_get_or_lease(req);
	ret = mfu_get_waiting(req, &waiter);
	if (waiter.wait)
		mfu_wait_end(&waiter);
	return ret;
}
