// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Keys that are too long to be copied inline. */
#include "request.h"

/*
 * Returns the key's bytes or an ERR_PTR(). A get must answer even when its cgroup is full, so the
 * buffer of a long key is not charged, like that of a path name.
 */
void *mfu_key_fetch_long(struct mfu_request *req)
{
	const void __user *from = u64_to_user_ptr(req->op.key);
	const u32 len = req->op.key_len;
	void *key;

	if (len <= MFU_SHORT_KEY)
		return copy_from_user(req->short_key, from, len) ? ERR_PTR(-EFAULT) : req->short_key;
	if (len > MFU_KEY_MAX)
		return ERR_PTR(-EMSGSIZE);
	key = kmalloc(len, GFP_KERNEL | __GFP_NOFAIL);
	if (!key)
		return ERR_PTR(-ENOMEM);
	if (!copy_from_user(key, from, len))
		return key;
	kfree(key);
	return ERR_PTR(-EFAULT);
}
