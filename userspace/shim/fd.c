// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Descriptors, in a process.
 *
 * A handle on a cache needs none: libmfu keeps its address. But programs end a lease with close(),
 * so a lease is one end of a socket pair. We keep the other end, which hangs up at that close().
 * A call that is polled has such a pair too, and a byte from our end makes theirs readable.
 * A thread watches for hang-ups, on behalf of those who wait for the lease.
 */
#include "parts.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The number of a handle on a cache. It is no error, and no socket gets it from us. */
#define NO_DESCRIPTOR	INT32_MAX

/* How long the thread outlasts the last lease, so that it is not started for each. */
#define WATCHER_IDLE_MS	500

struct descriptor {
	struct list_head link;
	struct mfu_handle *handle;
	int theirs, ours;
	struct stat identity;	/* of their end, whose number the program may close and reuse */
	struct mfu_listener listener;
	unsigned long refs;	/* one until it hangs up, and one for each struct mfu_fd */
	bool forked;		/* a child has had a copy of their end */
};

/* The mutex guards the list, the epoll instance, and every struct descriptor. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(descriptors);	/* the newest first */
static int hang_ups = -1;	/* an epoll instance with all of our ends */
static int cancel_state;	/* of the thread that holds the mutex */

static __thread struct mfu_handle *new_cache;

/* An ioctl is no cancellation point, so the system calls here must not be either. */
static void lock(void)
{
	int state;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
	pthread_mutex_lock(&mutex);
	cancel_state = state;
}

static void unlock(void)
{
	const int state = cancel_state;

	pthread_mutex_unlock(&mutex);
	pthread_setcancelstate(state, NULL);
}

static bool is_their_end(const struct descriptor *descriptor, const struct stat *file)
{
	return file->st_ino == descriptor->identity.st_ino &&
	       file->st_dev == descriptor->identity.st_dev;
}

static bool is_open(const struct descriptor *descriptor)
{
	struct stat file;

	if (fstat(descriptor->theirs, &file))
		return false;
	return is_their_end(descriptor, &file);
}

/* It uses syscall(), since send() would be a cancellation point under a spinlock. */
static void descriptor_wake(struct mfu_listener *listener)
{
	const struct descriptor *descriptor = container_of(listener, struct descriptor, listener);

	if (mfu_handle_ready(descriptor->handle))
		syscall(SYS_sendto, descriptor->ours, "", 1, MSG_NOSIGNAL, NULL, 0);
}

static void descriptor_put(struct descriptor *descriptor)
{
	if (--descriptor->refs)
		return;
	mfu_handle_free(descriptor->handle);
	free(descriptor);
}

static void descriptor_end(struct descriptor *descriptor)
{
	list_del_init(&descriptor->link);
	mfu_listener_remove(&descriptor->listener);
	epoll_ctl(hang_ups, EPOLL_CTL_DEL, descriptor->ours, NULL);
	close(descriptor->ours);
	mfu_handle_closed(descriptor->handle);
	descriptor_put(descriptor);
}

/* End the leases that the program has closed by now. */
void mfu_fds_reap(void)
{
	struct epoll_event event;

	lock();
	while (!list_empty(&descriptors) && epoll_wait(hang_ups, &event, 1, 0) > 0)
		descriptor_end(event.data.ptr);
	/* A child that has not run yet still has its copies, and so delays the hang-up. */
	for (struct list_head *prev = descriptors.prev; prev != &descriptors;) {
		struct descriptor *oldest = list_entry(prev, struct descriptor, link);

		prev = prev->prev;
		if (!oldest->forked)
			break;
		if (!is_open(oldest))
			descriptor_end(oldest);
	}
	unlock();
}

/* Close the epoll instance unless there is a lease. Returns whether the thread should end. */
static bool watcher_stop_if_idle(void)
{
	bool idle;

	lock();
	idle = list_empty(&descriptors);
	if (idle) {
		close(hang_ups);
		hang_ups = -1;
	}
	unlock();
	return idle;
}

/* A thread that stayed would keep the process alive after the program's last thread has ended. */
static void *watcher(void *unused)
{
	struct pollfd watched = { .fd = READ_ONCE(hang_ups), .events = POLLIN };
	bool done = false;

	while (!done) {
		const int ready = poll(&watched, 1, WATCHER_IDLE_MS);

		/* The program has closed descriptors that are not its own. */
		if (ready > 0 && watched.revents != POLLIN)
			break;
		mfu_fork_hold();
		mfu_fds_reap();
		if (!ready)
			done = watcher_stop_if_idle();
		mfu_fork_release();
	}
	return NULL;
}

static int watcher_ensure(void)
{
	int err;

	if (hang_ups >= 0)
		return 0;
	WRITE_ONCE(hang_ups, epoll_create1(EPOLL_CLOEXEC));
	if (hang_ups < 0)
		return -errno;
	err = mfu_thread_start(watcher);
	if (err) {
		close(hang_ups);
		hang_ups = -1;
	}
	return err;
}

static int descriptor_open(struct descriptor *descriptor)
{
	struct epoll_event event = { .events = EPOLLHUP, .data.ptr = descriptor };
	int ends[2];
	int err;

	err = watcher_ensure();
	if (err)
		return err;
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends))
		return -errno;
	descriptor->theirs = ends[0];
	descriptor->ours = ends[1];
	err = fstat(ends[0], &descriptor->identity);
	if (!err)
		err = epoll_ctl(hang_ups, EPOLL_CTL_ADD, ends[1], &event);
	if (err) {
		err = -errno;
		close(ends[0]);
		close(ends[1]);
		return err;
	}
	list_add(&descriptor->link, &descriptors);
	mfu_listener_add(&descriptor->listener, descriptor->handle, descriptor_wake);
	descriptor_wake(&descriptor->listener);
	return 0;
}

static int descriptor_prepare(struct mfu_fd *fd, struct mfu_handle *handle)
{
	struct descriptor *descriptor = malloc(sizeof(*descriptor));
	int err;

	if (!descriptor)
		return -ENOMEM;
	*descriptor = (struct descriptor){ .handle = handle, .refs = 2 };
	lock();
	err = descriptor_open(descriptor);
	*fd = (struct mfu_fd){ descriptor->theirs, descriptor };
	unlock();
	if (err)
		free(descriptor);
	return err;
}

int mfu_fd_prepare(struct mfu_fd *fd, struct mfu_handle *handle)
{
	int err = 0;

	/* A mapped table would save a system call, and a get makes none here. */
	if (handle->kind == MFU_KIND_MAPPING)
		err = -EOPNOTSUPP;
	else if (handle->kind == MFU_KIND_WAIT)
		err = descriptor_prepare(fd, handle);
	else
		*fd = (struct mfu_fd){ NO_DESCRIPTOR, handle };
	if (err)
		mfu_handle_free(handle);
	return err;
}

void mfu_fd_install(const struct mfu_fd *fd)
{
	if (fd->nr == NO_DESCRIPTOR)
		new_cache = fd->file;
	else
		mfu_fd_put(fd);
}

/* The handle on a cache that this thread's last call has made. */
struct mfu_handle *mfu_fd_take_cache(void)
{
	struct mfu_handle *handle = new_cache;

	new_cache = NULL;
	return handle;
}

void mfu_fd_abort(const struct mfu_fd *fd)
{
	if (fd->nr == NO_DESCRIPTOR) {
		mfu_handle_free(fd->file);
	} else {
		lock();
		close(fd->nr);
		descriptor_put(fd->file);
		unlock();
	}
}

struct mfu_handle *mfu_fd_get(struct mfu_fd *fd)
{
	struct mfu_handle *handle = NULL;
	struct descriptor *descriptor;
	struct stat file;

	if (fstat(fd->nr, &file))
		return NULL;
	lock();
	list_for_each_entry(descriptor, &descriptors, link) {
		if (is_their_end(descriptor, &file)) {
			char bytes[64];

			/* The caller is about to look at what these bytes announced. */
			while (recv(fd->nr, bytes, sizeof(bytes), MSG_DONTWAIT) == sizeof(bytes))
				;
			descriptor->refs++;
			fd->file = descriptor;
			handle = descriptor->handle;
			break;
		}
	}
	unlock();
	return handle;
}

void mfu_fd_put(const struct mfu_fd *fd)
{
	struct descriptor *descriptor = fd->file;

	lock();
	/* mfu_fd_get() has drained the socket, but the call may still be ready. */
	if (!list_empty(&descriptor->link))
		descriptor_wake(&descriptor->listener);
	descriptor_put(descriptor);
	unlock();
}

void mfu_fds_before_fork(void)
{
	struct descriptor *descriptor;

	lock();
	list_for_each_entry(descriptor, &descriptors, link)
		descriptor->forked = true;
	unlock();
}

/*
 * Leases stay the parent's, so the child's copies end. The child must not keep the parent's
 * sockets from hanging up either. But the numbers are the program's to close, so they stay open,
 * as copies of our ends.
 */
void mfu_fds_after_fork(void)
{
	lock();
	if (hang_ups >= 0)
		close(hang_ups);
	hang_ups = -1;
	while (!list_empty(&descriptors)) {
		struct descriptor *descriptor;

		descriptor = list_entry(descriptors.next, struct descriptor, link);
		if (is_open(descriptor))
			dup3(descriptor->ours, descriptor->theirs, O_CLOEXEC);
		descriptor->refs = 1;
		descriptor_end(descriptor);
	}
	unlock();
}
