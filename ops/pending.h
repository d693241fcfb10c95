/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A call that could not finish at once; see pending.c. */
#ifndef MFU_OPS_PENDING_H
#define MFU_OPS_PENDING_H

#include <linux/mutex.h>

#include "request.h"

struct mfu_pending;

/**
 * struct mfu_pending_ops - one kind of waiting call
 * @try: try to finish the call. Returns its result, or -EAGAIN to go on
 *	waiting.
 * @resume: @try for a call that is resumed; must clear @unanswered once the
 *	call has its result. Optional; by default an error leaves the call
 *	waiting.
 * @ready: whether @try may now succeed or fail for good; takes no lock
 * @queues: find the queues that are woken when @ready may have become true
 * @keeps_fd: whether a result needs the call's descriptor to live on. Optional.
 * @answered: the caller has been given this result. Optional.
 * @cancel: let other calls go ahead of this one; may be repeated. Optional.
 * @destroy: free what the call holds. Optional.
 */
struct mfu_pending_ops {
	int (*try)(struct mfu_request *req, struct mfu_pending *pending);
	int (*resume)(struct mfu_request *req, struct mfu_pending *pending);
	bool (*ready)(const struct mfu_pending *pending);
	void (*queues)(struct mfu_pending *pending,
		       wait_queue_head_t *queues[MFU_WAIT_QUEUES]);
	bool (*keeps_fd)(int result);
	void (*answered)(struct mfu_pending *pending, int result);
	void (*cancel)(struct mfu_pending *pending);
	void (*destroy)(struct mfu_pending *pending);
};

/**
 * struct mfu_pending - the start of the state of every waiting call
 * @handle: if the call can be resumed or gets a lease, a descriptor owns this
 * @ops: the kind of call
 * @end: the end of a stream that the call was made on, with a reference; or
 *	NULL
 * @nr: the call's MFU_NR_*
 * @unanswered: the call has no result yet, and can be resumed
 * @resuming: lets one thread at a time resume the call
 */
struct mfu_pending {
	struct mfu_handle handle;
	const struct mfu_pending_ops *ops;
	struct mfu_end_handle *end;
	u32 nr;
	bool unanswered;
	struct mutex resuming;
};

#define mfu_pending_of(ptr)	container_of(ptr, struct mfu_pending, handle)

void *__must_check mfu_pending_alloc(const struct mfu_request *req,
				     const struct mfu_pending_ops *ops,
				     size_t size);
int mfu_pending_run(struct mfu_request *req, struct mfu_pending *pending);

#endif
