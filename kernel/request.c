// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Keys that are too long for a request's own buffer. */
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "request.h"

#define MFU_SCRATCH_GFP	(GFP_KERNEL_ACCOUNT | __GFP_NORETRY | __GFP_NOWARN)

/* Holds a long key when nothing else can be had, so that a get needs no memory. */
static u8 mfu_fallback_key[MFU_KEY_MAX];
static DEFINE_MUTEX(mfu_fallback_key_lock);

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

/*
 * Returns the key or an ERR_PTR(). An operation that @allocates may not use the fallback
 * buffer, since it would hold that meanwhile.
 */
void *mfu_fetch_long_key(const char __user *from, u32 len, bool allocates)
{
	void *key = kmalloc(len, MFU_SCRATCH_GFP);

	if (key) {
		if (!copy_from_user(key, from, len))
			return key;
		kfree(key);
		return ERR_PTR(-EFAULT);
	}
	if (allocates)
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

void mfu_free_long_key(const void *key)
{
	if (key == mfu_fallback_key)
		mutex_unlock(&mfu_fallback_key_lock);
	else
		kfree(key);
}
