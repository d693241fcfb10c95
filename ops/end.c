// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The ends of streams: opening one, and leaving. stream.c has the operations.
 *
 * The first sender creates the stream, and gives it its name. A receiver that
 * comes earlier waits in a list, and that sender joins it to the stream. So, as
 * with a FIFO, a receiver that was there first misses nothing.
 *
 * The name is freed in the same hold of the registry's lock in which the stream
 * ends or fails. So whoever finds a name finds a stream that can still be
 * joined.
 */
#include <linux/err.h>
#include <linux/slab.h>
#include <linux/stringify.h>

#include "end.h"
#include "registry.h"

/*
 * Each new stream looks through the receivers that wait, so they are limited.
 */
#define MFU_WAITING_MAX	4096

/* The receivers that wait for their stream. The registry's lock guards them. */
static LIST_HEAD(mfu_waiting_receivers);
static unsigned int mfu_nr_waiting;
static DECLARE_WAIT_QUEUE_HEAD(mfu_join_queue);

/* The queue that is woken when a waiting receiver has joined, or never will. */
wait_queue_head_t *mfu_end_join_queue(void)
{
	return &mfu_join_queue;
}

void mfu_end_put(struct mfu_end_handle *end)
{
	if (!refcount_dec_and_test(&end->ref))
		return;
	if (end->stream)
		mfu_instance_put(end->stream);
	mfu_end_destroy(&end->end);
	mutex_destroy(&end->receiving);
	mfu_handle_release(&end->handle);
}

/*
 * Join an end to the cache that has its name, with the rights of the caller.
 * Context: the caller holds the registry's lock.
 */
static int mfu_end_join(struct mfu_end_handle *end, struct mfu_instance *stream)
{
	u32 access = MFU_OPEN_READ;
	int err;

	if (end->end.member.writer)
		access = MFU_OPEN_WRITE;
	if (!stream->is_stream)
		return -EEXIST;
	if (!mfu_caller_may_open(stream, access))
		return -EACCES;
	err = mfu_stream_join(stream->cache, &end->end);
	if (err)
		return err;
	kref_get(&stream->ref);
	mfu_who_add(stream, &end->handle);
	/* Pairs with the acquire in mfu_end_stream(). */
	smp_store_release(&end->stream, stream);
	return 0;
}

/* Returns 0 or -ENOSPC. Context: the caller holds the registry's lock. */
static int mfu_waiting_add(struct mfu_end_handle *end)
{
	if (mfu_nr_waiting == MFU_WAITING_MAX)
		return -ENOSPC;
	list_add_tail(&end->link, &mfu_waiting_receivers);
	mfu_nr_waiting++;
	return 0;
}

static void mfu_waiting_remove(struct mfu_end_handle *end)
{
	list_del_init(&end->link);
	mfu_nr_waiting--;
}

/* Join the receivers that wait for a new stream, each with its own rights. */
static void mfu_join_waiting_receivers(struct mfu_instance *stream)
{
	struct mfu_end_handle *end, *next;
	const void *self;
	int err;

	list_for_each_entry_safe(end, next, &mfu_waiting_receivers, link) {
		cond_resched();
		if (strcmp(end->name, stream->name))
			continue;
		mfu_waiting_remove(end);
		self = mfu_caller_override(end->handle.opener);
		err = mfu_end_join(end, stream);
		mfu_caller_revert(self);
		WRITE_ONCE(end->error, err);
	}
	wake_up_all(&mfu_join_queue);
}

/* Returns an error message, or NULL if a sender's settings are valid. */
static const char *mfu_sender_fault(const struct mfu_ioc_stream *settings)
{
	if (!settings->senders || settings->senders > MFU_ENDS_MAX)
		return "a stream has from 1 to " __stringify(MFU_ENDS_MAX) " senders";
	if (settings->receivers > MFU_ENDS_MAX)
		return "a stream has at most " __stringify(MFU_ENDS_MAX) " receivers";
	if (settings->flags || settings->group[0])
		return "only a receiver can be in a group, or want the latest item";
	if (!settings->limits.capacity || !settings->limits.max_bytes)
		return "a stream's capacity and max_bytes must be above zero";
	if (!settings->max_value || settings->max_value > MFU_ITEM_LIMIT)
		return "a stream's longest item must be from 1 byte to 1040M";
	return NULL;
}

/* Returns an error message, or NULL if a receiver's settings are valid. */
static const char *mfu_receiver_fault(const struct mfu_ioc_stream *settings)
{
	if (settings->group[0] && settings->flags & MFU_STREAM_LATEST)
		return "a receiver is in a group or wants the latest item, but not both";
	if (mfu_name_fault(settings->group))
		return "a group's name is letters, digits, '_', and after the first '.' or '-'";
	return NULL;
}

/* Returns a stream that no one else can find yet, or an ERR_PTR(). */
static struct mfu_instance *mfu_stream_make(struct mfu_ioc_stream *settings)
{
	const u64 largest = (u64)settings->max_value + MFU_STREAM_KEY_SIZE;
	const struct mfu_stream_settings stream = {
		.receivers = settings->receivers,
		.senders = settings->senders,
		.window = settings->limits.max_bytes,
	};
	struct mfu_ioc_create create = {
		.limits.capacity = settings->limits.capacity,
		.limits.max_bytes = max(settings->limits.max_bytes, largest),
		.mode = settings->mode,
		.uid = MFU_ID_SELF,
		.gid = settings->gid,
		.readers = MFU_PLACES_MAX,
		.max_value = settings->max_value,
	};
	struct mfu_instance *instance;

	memcpy(create.name, settings->name, sizeof(create.name));
	instance = mfu_instance_create(&create, &stream);
	memcpy(settings->why, create.why, sizeof(settings->why));
	return instance;
}

/* Join a sender to the stream of its name, which it makes if there is none. */
static int mfu_sender_open(struct mfu_end_handle *end,
			   struct mfu_ioc_stream *settings)
{
	struct mfu_instance *made, *found;
	int err;

	/*
	 * Nothing is allocated under the registry's lock, so make one in case.
	 */
	made = mfu_stream_make(settings);
	if (IS_ERR(made))
		return PTR_ERR(made);

	mfu_registry_lock();
	found = mfu_instance_find(end->name);
	if (found) {
		err = mfu_end_join(end, found);
	} else {
		err = mfu_end_join(end, made);
		if (!err) {
			mfu_instance_link(made, NULL);
			mfu_join_waiting_receivers(made);
		}
	}
	mfu_registry_unlock();
	mfu_instance_put(made);
	return err;
}

/* Join a receiver to the stream of its name, or else let it wait for one. */
static int mfu_receiver_open(struct mfu_end_handle *end)
{
	struct mfu_instance *found;
	int err;

	mfu_registry_lock();
	found = mfu_instance_find(end->name);
	if (found)
		err = mfu_end_join(end, found);
	else
		err = mfu_waiting_add(end);
	mfu_registry_unlock();
	return err;
}

/* Returns 0, or -EINVAL with a reason in @settings if there is one to give. */
static int mfu_end_check(struct mfu_ioc_stream *settings)
{
	const char *fault;

	if (settings->role != MFU_JOIN_READER &&
	    settings->role != MFU_JOIN_WRITER)
		return -EINVAL;
	if (settings->flags & ~MFU_STREAM_LATEST || settings->reserved)
		return -EINVAL;
	if (!mfu_terminated(settings->name) || !mfu_terminated(settings->group))
		return -EINVAL;
	fault = mfu_name_fault(settings->name);
	if (!settings->name[0])
		fault = "a stream needs a name";
	if (!fault && settings->role == MFU_JOIN_WRITER)
		fault = mfu_sender_fault(settings);
	else if (!fault)
		fault = mfu_receiver_fault(settings);
	if (!fault)
		return 0;
	strscpy(settings->why, fault, sizeof(settings->why));
	return -EINVAL;
}

/* Returns an end that has joined nothing, or NULL if out of memory. */
static struct mfu_end_handle *
mfu_end_alloc(const struct mfu_call *call,
	      const struct mfu_ioc_stream *settings, u32 access)
{
	struct mfu_end_handle *end;

	end = mfu_member_handle_alloc(sizeof(*end), MFU_KIND_END,
				      call->instance, access);
	if (!end)
		return NULL;
	refcount_set(&end->ref, 1);
	mutex_init(&end->receiving);
	INIT_LIST_HEAD(&end->link);
	strscpy(end->name, settings->name, sizeof(end->name));
	if (!mfu_end_init(&end->end, settings))
		return end;
	mfu_end_put(end);
	return NULL;
}

static int mfu_end_open(const struct mfu_call *call,
			struct mfu_ioc_stream *settings)
{
	const bool sender = settings->role == MFU_JOIN_WRITER;
	const u32 access = sender ? MFU_OPEN_WRITE : MFU_OPEN_READ;
	struct mfu_end_handle *end;
	struct mfu_fd fd;
	int err;

	err = mfu_end_check(settings);
	if (err)
		return err;
	err = mfu_call_check_access(call, access);
	if (err)
		return err;
	end = mfu_end_alloc(call, settings, access);
	if (!end)
		return -ENOMEM;
	err = mfu_fd_prepare(&fd, &end->handle);
	if (err)
		return err;
	/* A sender that joined and then failed would make its stream fail. */
	if (sender)
		err = mfu_sender_open(end, settings);
	else
		err = mfu_receiver_open(end);
	if (err) {
		mfu_fd_abort(&fd);
		return err;
	}
	mfu_fd_install(&fd);
	return fd.nr;
}

/* MFU_IOC_STREAM. Returns the new descriptor, or -errno. */
long mfu_call_stream(const struct mfu_call *call)
{
	struct mfu_ioc_stream settings;
	int ret;

	ret = mfu_call_read(call, &settings, sizeof(settings));
	if (ret)
		return ret;
	ret = mfu_end_open(call, &settings);
	/* Give the caller the reason, which is in settings.why. */
	if (ret == -EINVAL && mfu_call_write(call, &settings, sizeof(settings)))
		return -EFAULT;
	return ret;
}

static int mfu_sender_leave(struct mfu_end_handle *end, bool finished)
{
	struct mfu_instance *stream = end->stream;
	bool had_name = false;
	int err;

	if (!stream)
		return -EBADF;
	mfu_registry_lock();
	mfu_who_remove(&end->handle);
	err = mfu_stream_leave(stream->cache, &end->end, finished);
	if (mfu_stream_state(stream->cache) > MFU_STREAM_RUNNING)
		had_name = mfu_instance_unname(stream);
	mfu_registry_unlock();
	if (had_name)
		mfu_instance_put(stream);
	if (finished && READ_ONCE(stream->destroyed))
		return -EIDRM;
	return err;
}

static int mfu_receiver_leave(struct mfu_end_handle *end, bool finished)
{
	bool waited;

	mfu_registry_lock();
	mfu_who_remove(&end->handle);
	waited = !list_empty(&end->link);
	if (waited) {
		mfu_waiting_remove(end);
		WRITE_ONCE(end->error, -EBADF);
		wake_up_all(&mfu_join_queue);
	}
	mfu_registry_unlock();
	if (end->stream)
		return mfu_stream_leave(end->stream->cache, &end->end, finished);
	return waited ? 0 : -EBADF;
}

static int mfu_end_leave(struct mfu_end_handle *end, bool finished)
{
	if (end->end.member.writer)
		return mfu_sender_leave(end, finished);
	return mfu_receiver_leave(end, finished);
}

/* The process that opened an end has closed it, or has died. */
void mfu_end_closed(struct mfu_end_handle *end)
{
	mfu_end_leave(end, false);
}

/* MFU_IOC_LEAVE. */
long mfu_call_leave(const struct mfu_call *call)
{
	struct mfu_ioc_leave leave;
	int err;

	err = mfu_call_read(call, &leave, sizeof(leave));
	if (err)
		return err;
	if (leave.flags & ~(u64)MFU_LEAVE_FINISHED)
		return -EINVAL;
	return mfu_end_leave(mfu_end_of(call->handle), leave.flags);
}

/* MFU_IOC_STATUS. */
long mfu_call_status(const struct mfu_call *call)
{
	struct mfu_ioc_status status = { .state = MFU_STREAM_ABSENT };

	if (call->instance && !call->instance->is_stream)
		return -EINVAL;
	if (call->instance)
		mfu_stream_describe(call->instance->cache, &status);
	return mfu_call_write_padded(call, &status, sizeof(status));
}
