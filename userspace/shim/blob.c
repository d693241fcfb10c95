// SPDX-License-Identifier: GPL-2.0 OR MIT
/* In a process, a blob is a shared anonymous mapping, and a view maps the same pages again. */
#include "shim.h"

#include <sys/mman.h>

#include "mfu_host.h"
#include "mfu_source.h"
#include "process.h"

struct mfu_blob {
	refcount_t refs;
	void *bytes;
	u32 len;
};

struct mfu_blob *mfu_blob_create(u32 account, struct mfu_source *source, u32 len)
{
	struct mfu_blob *blob;

	blob = malloc(sizeof(*blob));
	if (!blob)
		return ERR_PTR(-ENOMEM);
	blob->bytes = mmap(NULL, len, PROT_READ | PROT_WRITE,
			   MAP_SHARED | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	if (blob->bytes == MAP_FAILED) {
		free(blob);
		return ERR_PTR(-ENOMEM);
	}
	blob->len = len;
	refcount_set(&blob->refs, 1);
	mfu_mem_count(len);
	if (mfu_source_copy(source, blob->bytes, len)) {
		mfu_blob_put(blob);
		return ERR_PTR(-EFAULT);
	}
	mprotect(blob->bytes, len, PROT_READ);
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

/* A process reclaims nothing, and keeps no blob for reuse. */
u32 mfu_blob_reclaimable(struct mfu_blob *blob)
{
	return 0;
}

u32 mfu_blob_put_and_free(struct mfu_blob *blob)
{
	mfu_blob_put(blob);
	return 0;
}

int mfu_blob_read(struct mfu_blob *blob, void *to)
{
	if (copy_to_user(to, blob->bytes, blob->len))
		return -EFAULT;
	return 0;
}

/* Copy-on-write would need a descriptor for each blob, so a writable view is a copy. */
static void *map_copy(const struct mfu_blob *blob)
{
	void *copy = mmap(NULL, blob->len, PROT_READ | PROT_WRITE,
			  MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);

	if (copy != MAP_FAILED)
		memcpy(copy, blob->bytes, blob->len);
	return copy;
}

int mfu_blob_map(struct mfu_blob *blob, bool writable, u64 *address)
{
	const void *view;

	/* With an old size of 0, mremap() leaves the old mapping in place. */
	if (writable)
		view = map_copy(blob);
	else
		view = mremap(blob->bytes, 0, blob->len, MREMAP_MAYMOVE);
	*address = (uintptr_t)view;
	if (view == MAP_FAILED)
		return -ENOMEM;
	return 0;
}

void mfu_blob_unmap(struct mfu_blob *blob, u64 address)
{
	munmap(u64_to_user_ptr(address), blob->len);
}
