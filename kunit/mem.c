// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The host of the core under test. Its memory is counted, and can run out on request. */
#include <linux/atomic.h>
#include <linux/err.h>
#include <linux/rcupdate.h>
#include <linux/slab.h>

#include "mem.h"
#include "mfu_core.h"
#include "mfu_host.h"

/* Atomic because RCU callbacks free. Only the running case allocates. */
static atomic64_t live;
static unsigned int countdown, failures;
static bool exhausted;
static u32 current_account;

static bool next_allocation_fails(void)
{
	if (exhausted)
		return true;
	if (!countdown)
		return false;
	countdown--;
	return !countdown;
}

void *mfu_alloc(size_t size)
{
	void *ptr;

	if (next_allocation_fails()) {
		failures++;
		return NULL;
	}
	ptr = kvmalloc(size, GFP_KERNEL);
	if (ptr)
		atomic64_add(size, &live);
	return ptr;
}

void *mfu_alloc_needed(size_t size)
{
	return mfu_alloc(size);
}

/* It trusts @size, so that a wrong one shows as a leak. */
void mfu_free(void *ptr, size_t size)
{
	if (ptr)
		atomic64_sub(size, &live);
	kvfree(ptr);
}

void *mfu_alloc_entry(void *host, size_t size, size_t opaque, u32 *account)
{
	*account = current_account;
	return mfu_alloc(size);
}

void mfu_free_entry(void *ptr, size_t size, u32 account)
{
	mfu_free(ptr, size);
}

void *mfu_alloc_segment(void *host)
{
	return mfu_zalloc(MFU_SEGMENT_SIZE);
}

void mfu_free_segment(void *segment)
{
	mfu_free(segment, MFU_SEGMENT_SIZE);
}

/* The core never looks into a blob, so this one has no bytes. */
struct mfu_blob {
	unsigned int refs;
	u32 len;
	u32 account;
};

struct mfu_blob *mfu_blob_create(u32 account, struct mfu_source *source, u32 len)
{
	struct mfu_blob *blob = mfu_alloc(sizeof(*blob));

	if (!blob)
		return ERR_PTR(-ENOMEM);
	*blob = (struct mfu_blob){ 1, len, account };
	atomic64_add(len, &live);
	return blob;
}

u32 mfu_blob_account(const struct mfu_blob *blob)
{
	return blob->account;
}

void mfu_blob_get(struct mfu_blob *blob)
{
	blob->refs++;
}

void mfu_blob_put(struct mfu_blob *blob)
{
	blob->refs--;
	if (blob->refs)
		return;
	atomic64_sub(blob->len, &live);
	mfu_free(blob, sizeof(*blob));
}

u32 mfu_blob_reclaimable(struct mfu_blob *blob)
{
	return blob->refs == 1 ? blob->len : 0;
}

u32 mfu_blob_put_and_free(struct mfu_blob *blob)
{
	const u32 freed = mfu_blob_reclaimable(blob);

	mfu_blob_put(blob);
	return freed;
}

void mem_use_account(u32 id)
{
	current_account = id;
}

s64 mem_live(void)
{
	rcu_barrier();
	return atomic64_read(&live);
}

void mem_fail_nth(unsigned int nth)
{
	countdown = nth;
}

void mem_fail_all(void)
{
	exhausted = true;
}

unsigned int mem_recover(void)
{
	const unsigned int failed = failures;

	exhausted = false;
	countdown = 0;
	failures = 0;
	return failed;
}
