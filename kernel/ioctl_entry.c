// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The ioctls on single entries, and batches of them.
 *
 * No lock is held during a copy from or to the caller, but for the fallback key's, which
 * only copies from resident pages. So a slow fault holds up no one else. An operation
 * copies before it changes the cache, so a copy that fails has changed nothing. The
 * exception is the result of a put or delete in a batch, which is known only afterwards.
 */
#include <linux/nospec.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "compat.h"
#include "ioctl.h"
#include "usercopy.h"

#define MFU_SHORT_KEY	64
#define MFU_SCRATCH_GFP	(GFP_KERNEL_ACCOUNT | __GFP_NORETRY | __GFP_NOWARN)

/* Holds a long key when nothing else can be had, so that a get needs no memory. */
static u8 mfu_fallback_key[MFU_KEY_MAX];
static DEFINE_MUTEX(mfu_fallback_key_lock);

/**
 * struct mfu_request - one operation under way; a batch reuses it
 * @call: where its struct is, and its MFU_NR_*
 * @op: our copy of that struct
 * @key: its key, between mfu_key_fetch() and mfu_key_done()
 * @short_key: holds most keys
 * @view: the entry that it read
 */
struct mfu_request {
	struct mfu_call call;
	struct mfu_ioc_op op;
	struct mfu_key key;
	u8 short_key[MFU_SHORT_KEY] __aligned(sizeof(long));
	struct mfu_view view;
};

/* Unlike fault_in_readable() this tries every byte, which matters where memory is tagged. */
static bool mfu_fault_in(const char __user *from, u32 len)
{
	u8 part[64];
	u32 at;

	for (at = 0; at < len; at += sizeof(part))
		if (copy_from_user(part, from + at, min_t(u32, len - at, sizeof(part))))
			return false;
	return true;
}

/* copy_from_user_nofault() would refuse a tagged pointer, which mfu_fault_in() takes. */
static bool mfu_copy_resident(void *to, const char __user *from, u32 len)
{
	unsigned long left;

	pagefault_disable();
	left = copy_from_user(to, from, len);
	pagefault_enable();
	return !left;
}

static noinline void *mfu_fetch_long_key(const char __user *from, u32 len, unsigned int nr)
{
	void *key = kmalloc(len, MFU_SCRATCH_GFP);

	if (key) {
		if (!copy_from_user(key, from, len))
			return key;
		kfree(key);
		return ERR_PTR(-EFAULT);
	}
	/* A put needs memory anyway, and would hold the fallback buffer while it allocated. */
	if (nr == MFU_NR_PUT)
		return ERR_PTR(-ENOMEM);
	/* The pages are faulted in first, so that no one waits behind a slow fault. */
	while (mfu_fault_in(from, len)) {
		if (fatal_signal_pending(current) || mutex_lock_killable(&mfu_fallback_key_lock))
			return ERR_PTR(-EINTR);
		if (mfu_copy_resident(mfu_fallback_key, from, len))
			return mfu_fallback_key;
		mutex_unlock(&mfu_fallback_key_lock);
		cond_resched();
	}
	return ERR_PTR(-EFAULT);
}

/* Nothing may touch user memory between this and mfu_key_done(). */
static __always_inline int mfu_key_fetch(struct mfu_request *req)
{
	const void __user *from = u64_to_user_ptr(req->op.key);
	const u32 len = req->op.key_len;
	void *key = req->short_key;

	if (!len)
		return -EINVAL;
	if (likely(len <= MFU_SHORT_KEY)) {
		if (mfu_copy_in(key, from, len))
			return -EFAULT;
	} else {
		if (len > MFU_KEY_MAX)
			return -EMSGSIZE;
		key = mfu_fetch_long_key(from, len, req->call.nr);
		if (IS_ERR(key))
			return PTR_ERR(key);
	}
	req->key = mfu_cache_key(req->call.instance->cache, key, len);
	return 0;
}

static __always_inline void mfu_key_done(const struct mfu_request *req)
{
	if (likely(req->key.data == req->short_key))
		return;
	if (req->key.data == mfu_fallback_key)
		mutex_unlock(&mfu_fallback_key_lock);
	else
		kfree(req->key.data);
}

#define MFU_RESULT_KEY	(1 << 0)
#define MFU_RESULT_VALUE	(1 << 1)
#define MFU_RESULT_COUNT	(1 << 2)

static __always_inline int mfu_copy_bytes(u64 to, const void *from, u32 len)
{
	if (likely(len <= MFU_SMALL_MAX))
		return mfu_copy_out(u64_to_user_ptr(to), from, len);
	return copy_to_user(u64_to_user_ptr(to), from, len) ? -EFAULT : 0;
}

/* Hand the view to the caller. @req->op keeps the sizes of the buffers. */
static __always_inline int mfu_copy_result(const struct mfu_request *req, unsigned int what)
{
	struct mfu_ioc_op __user *user = req->call.user;
	const struct mfu_view *view = &req->view;
	const struct mfu_ioc_op *op = &req->op;
	int result = 0;

	if ((what & MFU_RESULT_KEY && view->key.len > op->key_len) ||
	    (what & MFU_RESULT_VALUE && view->value_len > op->value_len))
		result = -ERANGE;
	else if (what & MFU_RESULT_KEY && mfu_copy_bytes(op->key, view->key.data, view->key.len))
		return -EFAULT;
	else if (what & MFU_RESULT_VALUE && mfu_copy_bytes(op->value, view->value, view->value_len))
		return -EFAULT;

	if (should_fail_usercopy() || !user_write_access_begin(user, sizeof(*user)))
		return -EFAULT;
	unsafe_put_user(result, &user->result, fault);
	unsafe_put_user(view->key.len, &user->key_len, fault);
	unsafe_put_user(view->value_len, &user->value_len, fault);
	unsafe_put_user(view->version, &user->version, fault);
	unsafe_put_user(view->ttl_ns, &user->ttl_ns, fault);
	unsafe_put_user(what & MFU_RESULT_COUNT ? view->count : 0, &user->count, fault);
	unsafe_put_user(what & MFU_RESULT_COUNT ? view->rank : 0, &user->rank, fault);
	user_write_access_end();
	return result;
fault:
	user_write_access_end();
	return -EFAULT;
}

static __always_inline int mfu_op_get(struct mfu_request *req)
{
	struct mfu_cache *cache = req->call.instance->cache;
	int err = mfu_key_fetch(req);

	if (err)
		return err;
	err = mfu_cache_read(cache, &req->key, &req->view);
	mfu_key_done(req);
	if (err)
		return err;
	err = mfu_copy_result(req, MFU_RESULT_VALUE);
	if (!err)
		mfu_cache_hit(cache, &req->view);
	mfu_view_release(&req->view);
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
	err = mfu_copy_result(req, MFU_RESULT_COUNT | (req->call.nr == MFU_NR_PEEK ? MFU_RESULT_VALUE : 0));
	mfu_view_release(&req->view);
	return err;
}

/* Evict removes the victim only if it is still the one that the caller was given. */
static int mfu_op_victim(struct mfu_request *req)
{
	struct mfu_cache *cache = req->call.instance->cache;
	struct mfu_view *view = &req->view;
	bool lost = false;

	while (!fatal_signal_pending(current)) {
		int err = mfu_cache_victim(cache, view);

		/* The struct of a miss must not describe the victim that someone else got. */
		if (err && lost)
			return mfu_call_write(&req->call, &req->op, sizeof(req->op)) ?: err;
		if (err)
			return err;
		err = mfu_copy_result(req, MFU_RESULT_KEY | MFU_RESULT_VALUE | MFU_RESULT_COUNT);
		lost = !err && req->call.nr == MFU_NR_EVICT &&
		       mfu_cache_remove(cache, &view->key, &view->version, MFU_EXIT_EXPLICIT);
		mfu_view_release(view);
		if (!lost)
			return err;
		cond_resched();
	}
	return -EINTR;
}

static bool mfu_put_valid(const struct mfu_ioc_op *op)
{
	if (op->flags & (MFU_OP_IF_ABSENT | MFU_OP_RESTORE) &&
	    op->flags & (MFU_OP_IF_PRESENT | MFU_OP_IF_VERSION))
		return false;
	if (op->version && !(op->flags & MFU_OP_IF_VERSION))
		return false;
	if (op->flags & MFU_OP_RESTORE)
		return op->count && op->count <= MFU_COUNT_MAX;
	return !op->count && !op->rank;
}

static int mfu_op_put(struct mfu_request *req)
{
	struct mfu_instance *instance = req->call.instance;
	const struct mfu_ioc_op *op = &req->op;
	const struct mfu_put_args args = {
		.flags = op->flags,
		.version = op->version,
		.ttl_ns = op->ttl_ns,
		.count = op->count,
		.rank = op->rank,
	};
	struct mfu_entry *entry;
	int ret;

	if (!mfu_put_valid(op))
		return -EINVAL;
	if (op->value_len > MFU_VALUE_MAX)
		return -EMSGSIZE;
	ret = mfu_key_fetch(req);
	if (ret)
		return ret;
	entry = mfu_cache_prepare(instance->cache, &req->key, op->value_len, &args);
	mfu_key_done(req);
	if (IS_ERR(entry))
		return PTR_ERR(entry);
	if (copy_from_user(mfu_entry_value(entry), u64_to_user_ptr(op->value), op->value_len)) {
		mfu_entry_release(entry);
		return -EFAULT;
	}
	ret = mfu_cache_put(instance->cache, entry, &args);
	if (op->ttl_ns)
		mfu_instance_sweep_soon(instance);
	return ret;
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

static const struct mfu_op_type {
	int (*run)(struct mfu_request *req);
	fmode_t mode;
	u16 flags;
} mfu_op_types[] = {
	[MFU_NR_PUT] = { mfu_op_put, FMODE_WRITE, MFU_OP_IF_ABSENT | MFU_OP_IF_PRESENT |
			 MFU_OP_IF_VERSION | MFU_OP_SCAN | MFU_OP_RESTORE },
	[MFU_NR_GET] = { mfu_op_get, FMODE_READ },
	[MFU_NR_PEEK] = { mfu_op_peek, FMODE_READ },
	[MFU_NR_FREQ] = { mfu_op_peek, FMODE_READ },
	[MFU_NR_DELETE] = { mfu_op_delete, FMODE_WRITE, MFU_OP_IF_VERSION },
	[MFU_NR_EVICT] = { mfu_op_victim, FMODE_READ | FMODE_WRITE },
	[MFU_NR_VICTIM] = { mfu_op_victim, FMODE_READ },
};

/* Whether the operation leaves the caller's struct alone. */
static bool mfu_op_is_write_only(unsigned int nr)
{
	return nr == MFU_NR_PUT || nr == MFU_NR_DELETE;
}

static __always_inline int mfu_request_run(struct mfu_request *req)
{
	const struct mfu_op_type *type;

	if (likely(req->call.nr == MFU_NR_GET && !req->op.flags))
		return mfu_call_check(&req->call, FMODE_READ) ?: mfu_op_get(req);
	if (!req->call.nr || req->call.nr >= ARRAY_SIZE(mfu_op_types))
		return -ENOTTY;
	type = &mfu_op_types[array_index_nospec(req->call.nr, ARRAY_SIZE(mfu_op_types))];
	if (req->op.flags & ~type->flags)
		return -EINVAL;
	return mfu_call_check(&req->call, type->mode) ?: type->run(req);
}

static __always_inline int mfu_request_read(struct mfu_request *req)
{
	if (likely(req->call.size == sizeof(req->op)))
		return mfu_copy_in(&req->op, req->call.user, sizeof(req->op));
	return mfu_call_read(&req->call, &req->op, sizeof(req->op));
}

/* The ioctls that take a struct mfu_ioc_op. Returns the result of the operation. */
long mfu_ioctl_op(const struct mfu_call *call)
{
	/* Zeroing it would be a twentieth of a get. No part is read before it is written. */
	struct mfu_request req __uninitialized;
	int err;

	req.call = *call;
	err = mfu_request_read(&req);
	if (err || req.op.code || (req.op.result && mfu_op_is_write_only(call->nr)))
		return err ?: -EINVAL;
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
	/* A read writes its result before it acts. A write can only check that it could. */
	write_only = mfu_op_is_write_only(req->call.nr);
	if (write_only && put_user(-EINPROGRESS, &user->result))
		return -EFAULT;
	ret = mfu_request_run(req);
	if (!ret && !write_only)
		return 0;
	return put_user(ret, &user->result) && !write_only ? -EFAULT : 0;
}

/* Returns how many operations ran, or -errno if none could. */
long mfu_ioctl_batch(const struct mfu_call *call)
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
