// SPDX-License-Identifier: GPL-2.0 OR MIT
/* In a process, a blob is a shared anonymous mapping, and a view maps the same pages again. */
#include "shim.h"

#include <sys/mman.h>

#include "mfu_host.h"
#include "process.h"

struct mfu_blob {
	refcount_t refs;
	void *bytes;
	u32 len;
};

struct mfu_blob *mfu_blob_create(u32 account, const void *from, u32 len)
{
	struct mfu_blob *blob;

	if (!shim_access_ok(from, len))
		return ERR_PTR(-EFAULT);
	blob = malloc(sizeof(*blob));
	if (!blob)
		return ERR_PTR(-ENOMEM);
	blob->bytes = mmap(NULL, len, PROT_READ | PROT_WRITE,
			   MAP_SHARED | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	if (blob->bytes == MAP_FAILED) {
		free(blob);
		return ERR_PTR(-ENOMEM);
	}
	memcpy(blob->bytes, from, len);
	mprotect(blob->bytes, len, PROT_READ);
	blob->len = len;
	refcount_set(&blob->refs, 1);
	mfu_mem_count(len);
	return blob;
}

u32 mfu_blob_account(const struct mfu_blob *blob)
{
	return 0;
}

void mfu_blob_get(struct mfu_blob *blob)
{
	refcount_inc(&blob->refs);
}

void mfu_blob_put(struct mfu_blob *blob)
{
	if (!refcount_dec_and_test(&blob->refs))
		return;
	mfu_mem_count(-(s64)blob->len);
	munmap(blob->bytes, blob->len);
	free(blob);
}

int mfu_blob_read(struct mfu_blob *blob, void *to)
{
	if (copy_to_user(to, blob->bytes, blob->len))
		return -EFAULT;
	return 0;
}

int mfu_blob_map(struct mfu_blob *blob, u64 *address)
{
	/* With an old size of 0, mremap() leaves the old mapping in place. */
	const void *view = mremap(blob->bytes, 0, blob->len, MREMAP_MAYMOVE);

	*address = (uintptr_t)view;
	if (view == MAP_FAILED)
		return -ENOMEM;
	return 0;
}

void mfu_blob_unmap(struct mfu_blob *blob, u64 address)
{
	munmap(u64_to_user_ptr(address), blob->len);
}
