// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A put: checks it, copies its value into a new entry, and stores the entry. */
#include <linux/err.h>

#include "mfu_source.h"
#include "request.h"

/* This many parts of a value need no allocation. */
#define MFU_FEW_PARTS	8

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

/* Copy a value from the caller's @parts, or from @op->value if that is NULL. */
static noinline int mfu_fill_from_parts(struct mfu_entry *entry,
					const struct mfu_ioc_op *op,
					const struct mfu_ioc_part *parts)
{
	const struct mfu_ioc_part whole = { op->value, op->value_len };
	struct mfu_source source = { .part = parts ?: &whole };
	void *value = mfu_entry_value(entry);

	if (value)
		return mfu_source_copy(&source, value, op->value_len);
	return mfu_entry_fill_blob(entry, &source);
}

static __always_inline int mfu_fill(struct mfu_entry *entry,
				    const struct mfu_ioc_op *op,
				    const struct mfu_ioc_part *parts)
{
	void *value = mfu_entry_value(entry);

	if (unlikely(parts || !value))
		return mfu_fill_from_parts(entry, op, parts);
	if (copy_from_user(value, u64_to_user_ptr(op->value), op->value_len))
		return -EFAULT;
	return 0;
}

static __always_inline int mfu_put_once(struct mfu_request *req,
					struct mfu_put_args *args,
					const struct mfu_ioc_part *parts)
{
	struct mfu_cache *cache = req->call.instance->cache;
	struct mfu_entry *entry;
	int ret;

	ret = mfu_key_fetch(req);
	if (ret)
		return ret;
	entry = mfu_cache_prepare(cache, &req->key, req->op.value_len, args);
	mfu_key_release(req);
	if (IS_ERR(entry))
		return PTR_ERR(entry);
	ret = mfu_fill(entry, &req->op, parts);
	if (ret) {
		mfu_entry_release(entry);
		return ret;
	}
	ret = mfu_cache_put(cache, entry, args);
	if (unlikely(ret == -EAGAIN))
		ret = mfu_put_wait_for_room(req, entry, args);
	return ret;
}

/* Memory that holds no value must not make a put fail, so free it and retry. */
static noinline int mfu_put_again(struct mfu_request *req,
				  struct mfu_put_args *args,
				  const struct mfu_ioc_part *parts)
{
	if (!mfu_free_surplus_for(req->op.value_len))
		return -ENOMEM;
	return mfu_put_once(req, args, parts);
}

static __always_inline int mfu_put_value(struct mfu_request *req,
					 struct mfu_put_args *args,
					 const struct mfu_ioc_part *parts)
{
	struct mfu_instance *instance = req->call.instance;
	int ret;

	if (unlikely(req->op.value_len > instance->max_value)) {
		mfu_cache_count_too_large(instance->cache);
		return -EMSGSIZE;
	}
	ret = mfu_put_once(req, args, parts);
	if (unlikely(ret == -ENOMEM))
		ret = mfu_put_again(req, args, parts);
	if (req->op.ttl_ns)
		mfu_instance_sweep_soon(instance);
	return ret;
}

/* The length of a value in @nr parts, or U32_MAX if it is at least that. */
static u32 mfu_parts_len(const struct mfu_ioc_part *parts, u32 nr)
{
	u64 len = 0;
	u32 at;

	for (at = 0; at < nr; at++)
		len += min_t(u64, parts[at].len, U32_MAX);
	return min_t(u64, len, U32_MAX);
}

/* A put with MFU_OP_VECTOR. The lengths are read once, into our own array. */
static noinline int mfu_put_vector(struct mfu_request *req,
				   struct mfu_put_args *args)
{
	struct mfu_ioc_part few[MFU_FEW_PARTS];
	const u32 nr = req->op.value_len;
	struct mfu_ioc_part *parts = few;
	int ret = -EFAULT;

	if (nr > MFU_PARTS_MAX)
		return -EINVAL;
	if (nr > MFU_FEW_PARTS)
		parts = kmalloc(nr * sizeof(*parts), MFU_GFP);
	if (!parts)
		return -ENOMEM;
	if (!copy_from_user(parts, u64_to_user_ptr(req->op.value),
			    nr * sizeof(*parts))) {
		req->op.value_len = mfu_parts_len(parts, nr);
		ret = mfu_put_value(req, args, parts);
	}
	if (parts != few)
		kfree(parts);
	return ret;
}

static noinline int mfu_put_extended(struct mfu_request *req,
				     struct mfu_put_args *args)
{
	u64 __user *version = (u64 __user *)&mfu_request_user(req)->op.version;
	struct mfu_fd lease = { .nr = req->ext.lease };
	int ret;

	/*
	 * Check that the version is writable. If the later write still faults,
	 * the put is not undone.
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
	if (args->flags & MFU_OP_VECTOR)
		ret = mfu_put_vector(req, args);
	else
		ret = mfu_put_value(req, args, NULL);
	if (ret >= 0)
		(void)put_user(args->version, version);
	if (args->lease)
		mfu_fd_put(&lease);
	return ret;
}

int mfu_op_put(struct mfu_request *req)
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
	if (unlikely(req->extended))
		return mfu_put_extended(req, &args);
	return mfu_put_value(req, &args, NULL);
}
