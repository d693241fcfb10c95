/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * One operation on an entry: reading its key from the caller, and writing its
 * result.
 */
#ifndef MFU_OPS_REQUEST_H
#define MFU_OPS_REQUEST_H

#include <linux/err.h>
#include <linux/slab.h>

#include "call.h"
#include "usercopy.h"

/*
 * Keys up to MFU_INLINE_KEY are copied inline, and keys up to MFU_SHORT_KEY
 * need no allocation.
 */
#define MFU_INLINE_KEY	64
#define MFU_SHORT_KEY	128

/**
 * struct mfu_request - one operation; a batch reuses the struct for each
 * @call: where the caller's struct is, and the operation's MFU_NR_*
 * @op: our copy of the caller's struct
 * @ext: the same copy, with the fields that exist only if @extended
 * @extended: the caller's struct is a &struct mfu_ioc_op_ext
 * @victim_copied: an evict has written a victim to the caller
 * @key: valid from mfu_key_fetch() to mfu_key_release()
 * @short_key: the bytes of @key, if they fit
 * @view: the entry that the operation found
 */
struct mfu_request {
	struct mfu_call call;
	union {
		struct mfu_ioc_op op;
		struct mfu_ioc_op_ext ext;
	};
	bool extended;
	bool victim_copied;
	struct mfu_key key;
	u8 short_key[MFU_SHORT_KEY] __aligned(sizeof(long));
	struct mfu_view view;
};

static inline struct mfu_ioc_op_ext __user *
mfu_request_user(const struct mfu_request *req)
{
	return req->call.user;
}

static __always_inline void mfu_key_release(const struct mfu_request *req)
{
	if (unlikely(req->key.data != req->short_key))
		kfree(req->key.data);
}

void *__must_check mfu_key_fetch_long(struct mfu_request *req);

/* Copy the caller's key into @req->key, until mfu_key_release(). */
static __always_inline int __must_check mfu_key_fetch(struct mfu_request *req)
{
	const void __user *from = u64_to_user_ptr(req->op.key);
	const u32 len = req->op.key_len;
	void *key = req->short_key;

	if (!len)
		return -EINVAL;
	if (likely(len <= MFU_INLINE_KEY)) {
		if (mfu_copy_in(key, from, len))
			return -EFAULT;
	} else {
		key = mfu_key_fetch_long(req);
		if (IS_ERR(key))
			return PTR_ERR(key);
	}
	req->key = mfu_cache_key(req->call.instance->cache, key, len);
	return 0;
}

#define MFU_RESULT_KEY		(1 << 0)
#define MFU_RESULT_VALUE	(1 << 1)
#define MFU_RESULT_COUNT	(1 << 2)
#define MFU_RESULT_ALL \
	(MFU_RESULT_KEY | MFU_RESULT_VALUE | MFU_RESULT_COUNT)

static __always_inline int mfu_copy_bytes(u64 to, const void *from, u32 len)
{
	if (likely(len <= MFU_SMALL_MAX))
		return mfu_copy_out(u64_to_user_ptr(to), from, len);
	if (copy_to_user(u64_to_user_ptr(to), from, len))
		return -EFAULT;
	return 0;
}

static __always_inline int mfu_copy_value_bytes(u64 to,
						const struct mfu_view *view)
{
	if (unlikely(view->value_len > MFU_SMALL_MAX) && !view->value)
		return mfu_blob_read(mfu_entry_blob(view->pinned),
				     u64_to_user_ptr(to));
	return mfu_copy_bytes(to, view->value, view->value_len);
}

/*
 * Fill the caller's buffers that @what names. Returns -ERANGE, and copies
 * nothing, if one is too short.
 */
static __always_inline int mfu_copy_buffers(const struct mfu_ioc_op *op,
					    const struct mfu_view *view,
					    unsigned int what)
{
	if (what & MFU_RESULT_KEY && view->key.len > op->key_len)
		return -ERANGE;
	if (what & MFU_RESULT_VALUE && view->value_len > op->value_len)
		return -ERANGE;
	if (what & MFU_RESULT_KEY) {
		if (mfu_copy_bytes(op->key, view->key.data, view->key.len))
			return -EFAULT;
	}
	if (what & MFU_RESULT_VALUE)
		return mfu_copy_value_bytes(op->value, view);
	return 0;
}

/* Copy the view out to the caller. @req->op keeps the sizes of the buffers. */
static __always_inline int mfu_copy_result(const struct mfu_request *req,
					   const struct mfu_view *view,
					   unsigned int what)
{
	struct mfu_ioc_op __user *user = req->call.user;
	u64 count = 0;
	s64 rank = 0;
	int result;

	/*
	 * On -ERANGE the caller still gets the lengths, so that it can retry.
	 */
	result = mfu_copy_buffers(&req->op, view, what);
	if (result && result != -ERANGE)
		return result;

	if (unlikely(req->extended)) {
		if (put_user(view->tag, &mfu_request_user(req)->tag))
			return -EFAULT;
	}
	if (what & MFU_RESULT_COUNT) {
		count = view->count;
		rank = view->rank;
	}
	if (should_fail_usercopy())
		return -EFAULT;
	if (!user_write_access_begin(user, sizeof(*user)))
		return -EFAULT;
	unsafe_put_user(result, &user->result, fault);
	unsafe_put_user(view->key.len, &user->key_len, fault);
	unsafe_put_user(view->value_len, &user->value_len, fault);
	unsafe_put_user(view->version, &user->version, fault);
	unsafe_put_user(view->ttl_ns, &user->ttl_ns, fault);
	unsafe_put_user(count, &user->count, fault);
	unsafe_put_user(rank, &user->rank, fault);
	user_write_access_end();
	return result;
fault:
	user_write_access_end();
	return -EFAULT;
}

/*
 * After a get by a reader of a staging cache, record that the reader has read
 * the entry.
 */
static __always_inline void mfu_request_mark_read(const struct mfu_request *req,
						  const struct mfu_key *key,
						  u64 version)
{
	const struct mfu_handle *handle = req->call.handle;

	if (unlikely(handle->joined))
		mfu_staging_mark_read(req->call.instance->cache,
				      &handle->member, key, version);
}

/* entry.c */
bool mfu_flags_valid(const struct mfu_request *req, u16 allowed);

/* get.c */
int mfu_op_get_flagged(struct mfu_request *req);
const struct mfu_waiter *mfu_lease_of(const struct mfu_handle *handle);

/* pending.c */
int mfu_op_resume(struct mfu_request *req);

/* put.c */
int mfu_op_put(struct mfu_request *req);
int mfu_put_extended(struct mfu_request *req, struct mfu_put_args *args);

/* request.c */
int __must_check mfu_deliver(const struct mfu_request *req,
			     const struct mfu_view *view, unsigned int what);

/* stream.c */
int mfu_end_run(struct mfu_request *req);

#endif
