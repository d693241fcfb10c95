// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The ioctls on entries: singly, in batches, and listed.
 *
 * Every copy from or to the caller happens with no lock held, and before the
 * cache changes. A copy that fails has therefore changed nothing, and one that
 * is slow holds up no one else.
 */
#include <linux/nospec.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "mfu_compat.h"
#include "mfu_copy.h"
#include "mfu_dev.h"
#include "mfu_get.h"

#define MFU_SHORT_KEY	64
#define MFU_SCRATCH_GFP	(GFP_KERNEL_ACCOUNT | __GFP_NORETRY | __GFP_NOWARN)

/* Holds a long key when nothing else can be had, so that a get needs no memory. */
static u8 mfu_last_resort[MFU_KEY_MAX];
static DEFINE_MUTEX(mfu_last_resort_lock);

/**
 * struct mfu_job - one operation under way; a batch reuses it
 * @call: where its struct is, and its MFU_NR_*
 * @op: our copy of that struct
 * @key: its key, between mfu_key_fetch() and mfu_key_done()
 * @short_key: holds most keys
 * @view: the entry that it read
 */
struct mfu_job {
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
	/* A put needs memory anyway, and would keep others from the last resort while it asked. */
	if (nr == MFU_NR_PUT)
		return ERR_PTR(-ENOMEM);
	/* The pages are faulted in first, so that no one waits behind a slow fault. */
	while (mfu_fault_in(from, len)) {
		if (fatal_signal_pending(current) || mutex_lock_killable(&mfu_last_resort_lock))
			return ERR_PTR(-EINTR);
		if (mfu_copy_resident(mfu_last_resort, from, len))
			return mfu_last_resort;
		mutex_unlock(&mfu_last_resort_lock);
		cond_resched();
	}
	return ERR_PTR(-EFAULT);
}

/* Nothing may touch user memory between this and mfu_key_done(). */
static __always_inline int mfu_key_fetch(struct mfu_job *job)
{
	const void __user *from = u64_to_user_ptr(job->op.key);
	const u32 len = job->op.key_len;
	void *key = job->short_key;

	if (!len)
		return -EINVAL;
	if (likely(len <= MFU_SHORT_KEY)) {
		if (mfu_copy_in(key, from, len))
			return -EFAULT;
	} else {
		if (len > MFU_KEY_MAX)
			return -EMSGSIZE;
		key = mfu_fetch_long_key(from, len, job->call.nr);
		if (IS_ERR(key))
			return PTR_ERR(key);
	}
	job->key = mfu_cache_key(job->call.instance->cache, key, len);
	return 0;
}

static __always_inline void mfu_key_done(const struct mfu_job *job)
{
	if (likely(job->key.data == job->short_key))
		return;
	if (job->key.data == mfu_last_resort)
		mutex_unlock(&mfu_last_resort_lock);
	else
		kfree(job->key.data);
}

#define MFU_GIVE_KEY	(1 << 0)
#define MFU_GIVE_VALUE	(1 << 1)
#define MFU_GIVE_COUNT	(1 << 2)

static __always_inline int mfu_give_bytes(u64 to, const void *from, u32 len)
{
	if (likely(len <= MFU_SMALL_MAX))
		return mfu_copy_out(u64_to_user_ptr(to), from, len);
	return copy_to_user(u64_to_user_ptr(to), from, len) ? -EFAULT : 0;
}

/* Hand the view to the caller. @job->op keeps the sizes of the buffers. */
static __always_inline int mfu_give(const struct mfu_job *job, unsigned int what)
{
	struct mfu_ioc_op __user *user = job->call.user;
	const struct mfu_view *view = &job->view;
	const struct mfu_ioc_op *op = &job->op;
	int result = 0;

	if ((what & MFU_GIVE_KEY && view->key.len > op->key_len) ||
	    (what & MFU_GIVE_VALUE && view->value_len > op->value_len))
		result = -ERANGE;
	else if (what & MFU_GIVE_KEY && mfu_give_bytes(op->key, view->key.data, view->key.len))
		return -EFAULT;
	else if (what & MFU_GIVE_VALUE && mfu_give_bytes(op->value, view->value, view->value_len))
		return -EFAULT;

	if (should_fail_usercopy() || !user_write_access_begin(user, sizeof(*user)))
		return -EFAULT;
	unsafe_put_user(result, &user->result, fault);
	unsafe_put_user(view->key.len, &user->key_len, fault);
	unsafe_put_user(view->value_len, &user->value_len, fault);
	unsafe_put_user(view->version, &user->version, fault);
	unsafe_put_user(view->ttl_ns, &user->ttl_ns, fault);
	unsafe_put_user(what & MFU_GIVE_COUNT ? view->count : 0, &user->count, fault);
	unsafe_put_user(what & MFU_GIVE_COUNT ? view->rank : 0, &user->rank, fault);
	user_write_access_end();
	return result;
fault:
	user_write_access_end();
	return -EFAULT;
}

static __always_inline int mfu_op_get(struct mfu_job *job)
{
	struct mfu_cache *cache = job->call.instance->cache;
	int err = mfu_key_fetch(job);

	if (err)
		return err;
	err = mfu_cache_read(cache, &job->key, &job->view);
	mfu_key_done(job);
	if (err)
		return err;
	err = mfu_give(job, MFU_GIVE_VALUE);
	if (!err)
		mfu_cache_hit(cache, &job->view);
	mfu_view_release(&job->view);
	return err;
}

static int mfu_op_peek(struct mfu_job *job)
{
	int err = mfu_key_fetch(job);

	if (err)
		return err;
	err = mfu_cache_peek(job->call.instance->cache, &job->key, &job->view);
	mfu_key_done(job);
	if (err)
		return err;
	err = mfu_give(job, MFU_GIVE_COUNT | (job->call.nr == MFU_NR_PEEK ? MFU_GIVE_VALUE : 0));
	mfu_view_release(&job->view);
	return err;
}

/* Evict removes the victim only if it is still the one that the caller was given. */
static int mfu_op_victim(struct mfu_job *job)
{
	struct mfu_cache *cache = job->call.instance->cache;
	struct mfu_view *view = &job->view;
	bool lost = false;

	while (!fatal_signal_pending(current)) {
		int err = mfu_cache_victim(cache, view);

		/* The struct of a miss must not describe the victim that someone else got. */
		if (err && lost)
			return mfu_call_write(&job->call, &job->op, sizeof(job->op)) ?: err;
		if (err)
			return err;
		err = mfu_give(job, MFU_GIVE_KEY | MFU_GIVE_VALUE | MFU_GIVE_COUNT);
		lost = !err && job->call.nr == MFU_NR_EVICT &&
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

static int mfu_op_put(struct mfu_job *job)
{
	struct mfu_instance *instance = job->call.instance;
	const struct mfu_ioc_op *op = &job->op;
	const struct mfu_terms terms = {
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
	ret = mfu_key_fetch(job);
	if (ret)
		return ret;
	entry = mfu_cache_prepare(instance->cache, &job->key, op->value_len, &terms);
	mfu_key_done(job);
	if (IS_ERR(entry))
		return PTR_ERR(entry);
	if (copy_from_user(mfu_entry_value(entry), u64_to_user_ptr(op->value), op->value_len)) {
		mfu_entry_release(entry);
		return -EFAULT;
	}
	ret = mfu_cache_put(instance->cache, entry, &terms);
	if (op->ttl_ns)
		mfu_instance_sweep_soon(instance);
	return ret;
}

static int mfu_op_delete(struct mfu_job *job)
{
	const struct mfu_ioc_op *op = &job->op;
	int err;

	if (op->value || op->value_len || op->ttl_ns || op->count || op->rank ||
	    (op->version && !op->flags))
		return -EINVAL;
	err = mfu_key_fetch(job);
	if (err)
		return err;
	err = mfu_cache_remove(job->call.instance->cache, &job->key,
			       op->flags ? &op->version : NULL, MFU_EXIT_DELETED);
	mfu_key_done(job);
	return err;
}

static const struct mfu_op_type {
	int (*run)(struct mfu_job *job);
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
static bool mfu_op_silent(unsigned int nr)
{
	return nr == MFU_NR_PUT || nr == MFU_NR_DELETE;
}

static __always_inline int mfu_job_run(struct mfu_job *job)
{
	const struct mfu_op_type *type;

	if (likely(job->call.nr == MFU_NR_GET && !job->op.flags))
		return mfu_call_check(&job->call, FMODE_READ) ?: mfu_op_get(job);
	if (!job->call.nr || job->call.nr >= ARRAY_SIZE(mfu_op_types))
		return -ENOTTY;
	type = &mfu_op_types[array_index_nospec(job->call.nr, ARRAY_SIZE(mfu_op_types))];
	if (job->op.flags & ~type->flags)
		return -EINVAL;
	return mfu_call_check(&job->call, type->mode) ?: type->run(job);
}

static __always_inline int mfu_job_read(struct mfu_job *job)
{
	if (likely(job->call.size == sizeof(job->op)))
		return mfu_copy_in(&job->op, job->call.user, sizeof(job->op));
	return mfu_call_read(&job->call, &job->op, sizeof(job->op));
}

/**
 * mfu_ioctl_op() - the ioctls that take a &struct mfu_ioc_op
 * @call: the call
 *
 * Return: the operation's result.
 */
long mfu_ioctl_op(const struct mfu_call *call)
{
	/* Zeroing it would be a twentieth of a get. No part is read before it is written. */
	struct mfu_job job __uninitialized;
	int err;

	job.call = *call;
	err = mfu_job_read(&job);
	if (err || job.op.code || (job.op.result && mfu_op_silent(call->nr)))
		return err ?: -EINVAL;
	return mfu_job_run(&job);
}

/* Return: 0 if the operation ran, whatever its result; -EFAULT if it could not. */
static __always_inline int mfu_batch_one(struct mfu_job *job)
{
	struct mfu_ioc_op __user *user = job->call.user;
	int ret = mfu_job_read(job);
	bool silent;

	if (ret)
		return ret == -EFAULT ? ret : put_user(ret, &user->result);
	job->call.nr = job->op.code;
	/* The others write their result before they act; these can only make sure of it. */
	silent = mfu_op_silent(job->call.nr);
	if (silent && put_user(-EINPROGRESS, &user->result))
		return -EFAULT;
	ret = mfu_job_run(job);
	if (!ret && !silent)
		return 0;
	return put_user(ret, &user->result) && !silent ? -EFAULT : 0;
}

/**
 * mfu_ioctl_batch() - MFU_IOC_BATCH
 * @call: the call
 *
 * Return: how many operations ran, or -errno if none could.
 */
long mfu_ioctl_batch(const struct mfu_call *call)
{
	struct mfu_ioc_batch batch;
	struct mfu_job job;
	u32 done;
	int err;

	err = mfu_call_check(call, 0) ?: mfu_call_read(call, &batch, sizeof(batch));
	if (err)
		return err;
	if (batch.flags || batch.nr > MFU_BATCH_MAX || batch.op_size % sizeof(u64) ||
	    batch.op_size < _IOC_SIZE(MFU_IOC_GET) || batch.op_size > _IOC_SIZEMASK)
		return -EINVAL;

	job.call = *call;
	job.call.user = u64_to_user_ptr(batch.ops);
	job.call.size = batch.op_size;
	for (done = 0; done < batch.nr; done++) {
		err = fatal_signal_pending(current) ? -EINTR : mfu_batch_one(&job);
		if (err)
			return done ? (long)done : err;
		job.call.user += batch.op_size;
		if (need_resched())
			cond_resched();
	}
	return done;
}

static u32 mfu_record_size(const struct mfu_view *view, bool values)
{
	return ALIGN(sizeof(struct mfu_ioc_record) + view->key.len + (values ? view->value_len : 0),
		     sizeof(u64));
}

/* The padding after the value keeps what the caller had there. */
static int mfu_write_record(void __user *to, const struct mfu_view *view, bool values)
{
	const struct mfu_ioc_record record = {
		.size = mfu_record_size(view, values),
		.key_offset = sizeof(record),
		.flags = view->scan ? MFU_RECORD_SCAN : 0,
		.shard = view->shard,
		.key_len = view->key.len,
		.value_len = view->value_len,
		.version = view->version,
		.ttl_ns = view->ttl_ns,
		.count = view->count,
		.rank = view->rank,
	};

	if (copy_to_user(to, &record, sizeof(record)) ||
	    copy_to_user(to + sizeof(record), view->key.data,
			 view->key.len + (values ? view->value_len : 0)))
		return -EFAULT;
	return 0;
}

/*
 * Append one step's entries, all or none, and only then move the cursor.
 * Return: the bytes that they take, even if that is over @room; or -errno.
 */
static long mfu_list_step(struct mfu_cache *cache, struct mfu_ioc_list *list, void __user *to,
			  u32 room, struct mfu_view *views)
{
	const bool values = list->flags & MFU_LIST_VALUES;
	u64 cursor[2] = { list->cursor[0], list->cursor[1] };
	int found, nr, err = 0;
	u32 size = 0;

	found = mfu_cache_list(cache, cursor, list->flags & MFU_LIST_ORDERED, views);
	if (found < 0)
		return found;
	for (nr = 0; nr < found; nr++)
		size += mfu_record_size(&views[nr], values);
	for (nr = 0; nr < found; nr++) {
		if (size <= room && !err)
			err = mfu_write_record(to, &views[nr], values);
		to += mfu_record_size(&views[nr], values);
		mfu_view_release(&views[nr]);
	}
	if (size <= room)
		memcpy(list->cursor, cursor, sizeof(cursor));
	return err ?: (long)size;
}

/**
 * mfu_ioctl_list() - MFU_IOC_LIST
 * @call: the call
 *
 * Return: 0 or -errno.
 */
long mfu_ioctl_list(const struct mfu_call *call)
{
	struct mfu_ioc_list list;
	struct mfu_view *views;
	u32 filled = 0;
	long size = 0;
	int err;

	err = mfu_call_check(call, FMODE_READ) ?: mfu_call_read(call, &list, sizeof(list));
	if (err)
		return err;
	if (list.flags & ~(MFU_LIST_VALUES | MFU_LIST_ORDERED))
		return -EINVAL;
	views = kvmalloc_array(MFU_LIST_VIEWS, sizeof(*views), MFU_GFP);
	if (!views)
		return -ENOMEM;

	while (list.cursor[0] != MFU_LIST_END && !fatal_signal_pending(current)) {
		const u32 room = list.buf_len - filled;

		size = mfu_list_step(call->instance->cache, &list,
				     u64_to_user_ptr(list.buf) + filled, room, views);
		if (size < 0 || size > room)
			break;
		filled += size;
		size = 0;
		cond_resched();
	}
	kvfree(views);
	if (size < 0)
		return size;

	/* A cache that was emptied by its destruction must not pass for a whole listing. */
	err = mfu_call_check(call, 0);
	if (err)
		return err;
	list.buf_len = filled ?: size;
	return mfu_call_write(call, &list, sizeof(list)) ?: !filled && size ? -ERANGE : 0;
}
