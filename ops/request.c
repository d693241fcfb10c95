// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The parts of request.h that are not worth having inline: long keys, and
 * mapped values.
 */
#include "request.h"

/*
 * Returns the key's bytes or an ERR_PTR(). A get must work even when its cgroup
 * is at its limit, so the buffer of a long key is not charged, just as
 * getname()'s is not.
 */
void *mfu_key_fetch_long(struct mfu_request *req)
{
	const void __user *from = u64_to_user_ptr(req->op.key);
	const u32 len = req->op.key_len;
	void *key;

	if (len <= MFU_SHORT_KEY) {
		if (copy_from_user(req->short_key, from, len))
			return ERR_PTR(-EFAULT);
		return req->short_key;
	}
	if (len > MFU_KEY_MAX)
		return ERR_PTR(-EMSGSIZE);
	key = kmalloc(len, GFP_KERNEL | __GFP_NOFAIL);
	if (!key)
		return ERR_PTR(-ENOMEM);
	if (copy_from_user(key, from, len)) {
		kfree(key);
		return ERR_PTR(-EFAULT);
	}
	return key;
}

/*
 * Copy a value to the caller, or map it if the caller asks. @what has the other
 * MFU_RESULT_* parts to copy. Returns 0, MFU_GET_MAPPED or -errno.
 */
int mfu_deliver(const struct mfu_request *req, const struct mfu_view *view,
		unsigned int what)
{
	struct mfu_blob *blob;
	u64 address;
	int err;

	if (view->value || !(req->op.flags & MFU_OP_VIEW))
		return mfu_copy_result(req, view, what | MFU_RESULT_VALUE);
	blob = mfu_entry_blob(view->pinned);
	err = mfu_copy_result(req, view, what);
	if (err)
		return err;
	err = mfu_blob_map(blob, req->op.flags & MFU_OP_WRITABLE, &address);
	if (err)
		return err;
	if (put_user(address, &mfu_request_user(req)->op.value)) {
		mfu_blob_unmap(blob, address);
		return -EFAULT;
	}
	return MFU_GET_MAPPED;
}
