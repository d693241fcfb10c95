// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The calls on single entries, and batches of them.
 *
 * No lock of the cache is held during a user copy, so a slow page fault blocks no other task. An
 * operation copies before it changes the cache, so a failed copy leaves the cache unchanged. The
 * exceptions are the result of a write in a batch, and a put's version, which are known only
 * afterwards.
 */
#include <linux/err.h>
#include <linux/nospec.h>
#include <linux/sched/signal.h>

#include "request.h"

static int mfu_copy_value(const struct mfu_view *view, void *req)
{
	return mfu_copy_result(req, view, MFU_RESULT_VALUE);
}

static __always_inline int mfu_op_get(struct mfu_request *req)
{
	int err = mfu_key_fetch(req);

	if (err)
		return err;
	err = mfu_cache_get(req->call.instance->cache, &req->key, &req->view, mfu_copy_value, req);
	if (!err)
		mfu_request_settle(req, &req->key, req->view.version);
	mfu_key_done(req);
	return err;
}

static int mfu_op_peek(struct mfu_request *req)
{
	int err = mfu_key_fetch(req);

	if (err)
		return err;
	err = mfu_cache_peek(req->call.instance->cache, &req->key, &req->view);
	mfu_key_done(req);
	if (err)
		return err;
	err = mfu_copy_result(req, &req->view, MFU_RESULT_COUNT |
			      (req->call.nr == MFU_NR_PEEK ? MFU_RESULT_VALUE : 0));
	mfu_view_release(&req->view);
	return err;
}

static int mfu_copy_victim(const struct mfu_view *view, void *arg)
{
	struct mfu_request *req = arg;

	req->answered = true;
	return mfu_copy_result(req, view, MFU_RESULT_KEY | MFU_RESULT_VALUE | MFU_RESULT_COUNT);
}

static int mfu_op_victim(struct mfu_request *req)
{
	int err = mfu_cache_victim(req->call.instance->cache, &req->view);

	if (err)
		return err;
	err = mfu_copy_victim(&req->view, req);
	mfu_view_release(&req->view);
	return err;
}

static int mfu_op_evict(struct mfu_request *req)
{
	int err;

	req->answered = false;
	err = mfu_cache_evict(req->call.instance->cache, &req->view, mfu_copy_victim, req);
	/* On -ENOENT, the caller's struct must not describe a victim that another task has evicted. */
	if (err == -ENOENT && req->answered)
		return mfu_call_write(&req->call, &req->op, sizeof(req->op)) ?: err;
	return err;
}

static bool mfu_put_valid(const struct mfu_ioc_op *op)
{
	if (likely(!op->flags))
		return !op->version && !op->count && !op->rank;
	if (op->flags & (MFU_OP_IF_ABSENT | MFU_OP_RESTORE) &&
	    op->flags & (MFU_OP_IF_PRESENT | MFU_OP_IF_VERSION))
		return false;
	if (op->version && !(op->flags & MFU_OP_IF_VERSION))
		return false;
	if (op->flags & MFU_OP_LEASE && op->flags & MFU_OP_WAIT)
		return false;
	if (op->flags & MFU_OP_RESTORE)
		return op->count && op->count <= MFU_COUNT_MAX;
	return !op->count && !op->rank;
}

static __always_inline int mfu_put_value(struct mfu_request *req, struct mfu_put_args *args)
{
	struct mfu_instance *instance = req->call.instance;
	const struct mfu_ioc_op *op = &req->op;
	const void __user *from = u64_to_user_ptr(op->value);
	struct mfu_entry *entry;
	void *value;
	int ret;

	ret = mfu_key_fetch(req);
	if (ret)
		return ret;
	entry = mfu_cache_prepare(instance->cache, &req->key, op->value_len, args);
	mfu_key_done(req);
	if (IS_ERR(entry))
		return PTR_ERR(entry);
	value = mfu_entry_value(entry);
	if (unlikely(!value))
		ret = mfu_entry_fill_blob(entry, from);
	else if (copy_from_user(value, from, op->value_len))
		ret = -EFAULT;
	if (ret) {
		mfu_entry_release(entry);
		return ret;
	}
	ret = mfu_cache_put(instance->cache, entry, args);
	if (unlikely(ret == -EAGAIN))
		ret = mfu_put_wait_for_room(req, entry, args);
	if (op->ttl_ns)
		mfu_instance_sweep_soon(instance);
	return ret;
}

static noinline int mfu_put_extended(struct mfu_request *req, struct mfu_put_args *args)
{
	u64 __user *version = (u64 __user *)&mfu_request_user(req)->op.version;
	struct mfu_fd lease = { req->ext.lease };
	int ret;

	/*
	 * Check that the version is writable. If the later write still faults, the put is not
	 * undone.
	 */
	if (put_user(args->version, version))
		return -EFAULT;
	if (args->flags & MFU_OP_LEASE) {
		const struct mfu_handle *handle = mfu_fd_get(&lease);

		if (!handle)
			return -EBADF;
		args->lease = mfu_lease_of(handle);
	}
	args->tag = req->ext.tag;
	ret = mfu_put_value(req, args);
	if (ret >= 0)
		(void)put_user(args->version, version);
	if (args->lease)
		mfu_fd_put(&lease);
	return ret;
}

static int mfu_op_put(struct mfu_request *req)
{
	const struct mfu_ioc_op *op = &req->op;
	struct mfu_put_args args = {
		.flags = op->flags,
		.version = op->version,
		.ttl_ns = op->ttl_ns,
		.count = op->count,
		.rank = op->rank,
	};

	if (!mfu_put_valid(op))
		return -EINVAL;
	if (unlikely(op->value_len > req->call.instance->max_value)) {
		mfu_cache_count_too_large(req->call.instance->cache);
		return -EMSGSIZE;
	}
	return unlikely(req->extended) ? mfu_put_extended(req, &args) : mfu_put_value(req, &args);
}

static int mfu_op_touch(struct mfu_request *req)
{
	const struct mfu_ioc_op *op = &req->op;
	int err;

	if (op->value || op->value_len || op->count || op->rank || (op->version && !op->flags))
		return -EINVAL;
	err = mfu_key_fetch(req);
	if (err)
		return err;
	err = mfu_cache_touch(req->call.instance->cache, &req->key, op->flags ? &op->version : NULL, op->ttl_ns);
	mfu_key_done(req);
	if (op->ttl_ns)
		mfu_instance_sweep_soon(req->call.instance);
	return err;
}

static int mfu_op_delete(struct mfu_request *req)
{
	const struct mfu_ioc_op *op = &req->op;
	int err;

	if (op->value || op->value_len || op->ttl_ns || op->count || op->rank ||
	    (op->version && !op->flags))
		return -EINVAL;
	err = mfu_key_fetch(req);
	if (err)
		return err;
	err = mfu_cache_remove(req->call.instance->cache, &req->key,
			       op->flags ? &op->version : NULL, MFU_EXIT_DELETED);
	mfu_key_done(req);
	return err;
}

#define MFU_POLLING	(MFU_OP_POLL | MFU_OP_RESUME)

/* Only a call that may sleep can be polled, and only one that was polled can be resumed. */
static bool mfu_polling_valid(const struct mfu_request *req)
{
	const u16 sleeps = MFU_OP_WAIT | (req->call.nr == MFU_NR_GET ? MFU_OP_LEASE : 0);

	return req->op.flags & sleeps && req->op.flags & MFU_OP_POLL;
}

static const struct mfu_op_type {
	int (*run)(struct mfu_request *req);
	u32 access;
	u16 flags;
} mfu_op_types[] = {
	[MFU_NR_PUT] = { mfu_op_put, MFU_OPEN_WRITE, MFU_OP_IF_ABSENT | MFU_OP_IF_PRESENT |
			 MFU_OP_IF_VERSION | MFU_OP_SCAN | MFU_OP_RESTORE | MFU_OP_KEEP_TTL | MFU_OP_LEASE |
			 MFU_OP_WAIT | MFU_POLLING },
	/* A get without flags bypasses this table. */
	[MFU_NR_GET] = { mfu_op_get_flagged, MFU_OPEN_READ, MFU_OP_WAIT | MFU_OP_LEASE | MFU_OP_VIEW |
			 MFU_POLLING },
	[MFU_NR_PEEK] = { mfu_op_peek, MFU_OPEN_READ },
	[MFU_NR_FREQ] = { mfu_op_peek, MFU_OPEN_READ },
	[MFU_NR_DELETE] = { mfu_op_delete, MFU_OPEN_WRITE, MFU_OP_IF_VERSION },
	[MFU_NR_EVICT] = { mfu_op_evict, MFU_OPEN_BOTH },
	[MFU_NR_VICTIM] = { mfu_op_victim, MFU_OPEN_READ },
	[MFU_NR_TOUCH] = { mfu_op_touch, MFU_OPEN_WRITE, MFU_OP_IF_VERSION },
};

/* Whether the operation only changes the cache, and so writes no result before it acts. */
static bool mfu_op_is_write_only(unsigned int nr)
{
	return nr == MFU_NR_PUT || nr == MFU_NR_DELETE || nr == MFU_NR_TOUCH;
}

static __always_inline int mfu_request_run(struct mfu_request *req)
{
	const struct mfu_op_type *type;

	if (likely(req->call.nr == MFU_NR_GET && !req->op.flags))
		return mfu_call_check(&req->call, MFU_OPEN_READ) ?: mfu_op_get(req);
	if (likely(req->call.nr == MFU_NR_PUT && !req->op.flags))
		return mfu_call_check(&req->call, MFU_OPEN_WRITE) ?: mfu_op_put(req);
	if (req->call.nr >= ARRAY_SIZE(mfu_op_types))
		return -ENOTTY;
	type = &mfu_op_types[array_index_nospec(req->call.nr, ARRAY_SIZE(mfu_op_types))];
	if (!type->run)
		return -ENOTTY;
	if (unlikely(req->op.flags)) {
		if (req->op.flags & ~type->flags ||
		    (req->op.flags & (MFU_OP_WAIT | MFU_OP_LEASE | MFU_OP_VIEW) && !req->extended) ||
		    (req->op.flags & MFU_POLLING && !mfu_polling_valid(req)))
			return -EINVAL;
		if (req->op.flags & MFU_OP_RESUME)
			return mfu_call_check(&req->call, type->access) ?: mfu_op_resume(req);
	}
	return mfu_call_check(&req->call, type->access) ?: type->run(req);
}

static __always_inline int mfu_request_read(struct mfu_request *req)
{
	if (likely(req->call.size == sizeof(req->op)))
		return mfu_copy_in(&req->op, req->call.user, sizeof(req->op));
	return mfu_call_read(&req->call, &req->ext, req->extended ? sizeof(req->ext) : sizeof(req->op));
}

/* The ioctls that take a struct mfu_ioc_op. Returns the result of the operation. */
long mfu_call_op(const struct mfu_call *call)
{
	/* Zeroing the request would add a tenth to a get. No part is read before it is written. */
	struct mfu_request req __uninitialized;
	int err;

	req.call = *call;
	req.extended = false;
	err = mfu_request_read(&req);
	if (err || req.op.code || (req.op.result && mfu_op_is_write_only(call->nr)))
		return err ?: -EINVAL;
	return mfu_request_run(&req);
}

/* MFU_IOC_RUN: the operation that the struct names. */
long mfu_call_run(const struct mfu_call *call)
{
	struct mfu_request req __uninitialized;
	int err;

	req.call = *call;
	req.extended = true;
	err = mfu_request_read(&req);
	if (err)
		return err;
	req.call.nr = req.op.code;
	return mfu_request_run(&req);
}

/* Return: 0 if the operation ran, whatever its result; -EFAULT if it could not. */
static __always_inline int mfu_batch_one(struct mfu_request *req)
{
	struct mfu_ioc_op __user *user = req->call.user;
	int ret = mfu_request_read(req);
	bool write_only;

	if (ret)
		return ret == -EFAULT ? ret : put_user(ret, &user->result);
	req->call.nr = req->op.code;
	/* A read stores its result before it acts. A write checks first that its result can be stored. */
	write_only = mfu_op_is_write_only(req->call.nr);
	if (write_only && put_user(-EINPROGRESS, &user->result))
		return -EFAULT;
	/* Nothing in a batch sleeps, takes a lease or maps a value. */
	if (unlikely(req->op.flags) &&
	    (req->call.nr == MFU_NR_GET || (req->call.nr == MFU_NR_PUT && req->op.flags & MFU_OP_WAIT)))
		ret = -EINVAL;
	else
		ret = mfu_request_run(req);
	if (!ret && !write_only)
		return 0;
	return put_user(ret, &user->result) && !write_only ? -EFAULT : 0;
}

/* Returns how many operations ran, or -errno if none could. */
long mfu_call_batch(const struct mfu_call *call)
{
	struct mfu_ioc_batch batch;
	struct mfu_request req;
	u32 done;
	int err;

	err = mfu_call_check(call, 0) ?: mfu_call_read(call, &batch, sizeof(batch));
	if (err)
		return err;
	if (batch.flags || batch.nr > MFU_BATCH_MAX || batch.op_size % sizeof(u64) ||
	    batch.op_size < _IOC_SIZE(MFU_IOC_GET) || batch.op_size > _IOC_SIZEMASK)
		return -EINVAL;

	req.call = *call;
	req.call.user = u64_to_user_ptr(batch.ops);
	req.call.size = batch.op_size;
	req.extended = batch.op_size >= _IOC_SIZE(MFU_IOC_RUN);
	for (done = 0; done < batch.nr; done++) {
		err = fatal_signal_pending(current) ? -EINTR : mfu_batch_one(&req);
		if (err)
			return done ? (long)done : err;
		req.call.user += batch.op_size;
		if (need_resched())
			cond_resched();
	}
	return done;
}
