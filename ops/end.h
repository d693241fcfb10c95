/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The handle of a sender or a receiver; see end.c. */
#ifndef MFU_OPS_END_H
#define MFU_OPS_END_H

#include <linux/mutex.h>

#include "call.h"

/**
 * struct mfu_end_handle - a handle of MFU_KIND_END
 * @handle: its instance is that of the device that it was opened through
 * @ref: one for the descriptor, and one for each call that waits
 * @stream: the stream, with a reference; NULL until the end has joined one
 * @error: why the end will never join a stream, or 0
 * @end: the core's part
 * @receiving: lets one receive at a time deliver an entry
 * @link: in the list of the receivers that wait for their stream, or empty
 * @name: the name of the stream
 *
 * @stream, @error and @link change under the registry's lock. The first two
 * change at most once, and are also read without the lock.
 */
struct mfu_end_handle {
	struct mfu_handle handle;
	refcount_t ref;
	struct mfu_instance *stream;
	int error;
	struct mfu_end end;
	struct mutex receiving;
	struct list_head link;
	char name[MFU_NAME_SIZE];
};

/* The end that @handle is, or NULL. */
static inline struct mfu_end_handle *mfu_end_of(struct mfu_handle *handle)
{
	if (likely(handle->kind != MFU_KIND_END))
		return NULL;
	return container_of(handle, struct mfu_end_handle, handle);
}

/* The stream that an end has joined, or NULL. Context: any. */
static inline struct mfu_instance *
mfu_end_stream(const struct mfu_end_handle *end)
{
	/* Pairs with the release in mfu_end_join(). */
	return smp_load_acquire(&end->stream);
}

wait_queue_head_t *mfu_end_join_queue(void);
void mfu_end_closed(struct mfu_end_handle *end);
void mfu_end_put(struct mfu_end_handle *end);

#endif
