// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * /dev/mfu, and the descriptors that its ioctls return. Each file stands for a
 * struct mfu_handle, and ops/handle.c has the table of ioctls.
 */
#include <linux/anon_inodes.h>
#include <linux/file.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/poll.h>

#include "kernel/internal.h"
#include "mfu_ops.h"

static int mfu_open(struct inode *inode, struct file *file)
{
	struct mfu_handle *handle;
	u32 access = 0;

	if (file->f_mode & FMODE_READ)
		access |= MFU_OPEN_READ;
	if (file->f_mode & FMODE_WRITE)
		access |= MFU_OPEN_WRITE;
	handle = mfu_handle_open_device(access);
	if (IS_ERR(handle))
		return PTR_ERR(handle);
	file->private_data = handle;
	return nonseekable_open(inode, file);
}

static long mfu_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	return mfu_handle_call(file->private_data, cmd, (void __user *)arg);
}

/*
 * The descriptor of a waiting call becomes readable when the call should be
 * resumed. Other descriptors never block.
 */
static __poll_t mfu_poll(struct file *file, poll_table *table)
{
	const struct mfu_handle *handle = file->private_data;
	wait_queue_head_t *queues[MFU_WAIT_QUEUES];
	unsigned int nr;

	if (handle->kind != MFU_KIND_WAIT)
		return DEFAULT_POLLMASK;
	mfu_handle_queues(handle, queues);
	for (nr = 0; nr < MFU_WAIT_QUEUES; nr++)
		poll_wait(file, queues[nr], table);
	if (mfu_handle_ready(handle))
		return EPOLLIN | EPOLLRDNORM;
	return 0;
}

/* This runs at every close(), in every process that has the file. */
static int mfu_close(struct file *file, fl_owner_t process)
{
	struct mfu_handle *handle = file->private_data;

	if (process == handle->process)
		mfu_handle_closed(handle);
	return 0;
}

static int mfu_release(struct inode *inode, struct file *file)
{
	mfu_handle_free(file->private_data);
	return 0;
}

static const struct file_operations mfu_fops = {
	.owner = THIS_MODULE,
	.open = mfu_open,
	.unlocked_ioctl = mfu_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	.poll = mfu_poll,
	.mmap = mfu_mmap,
	.flush = mfu_close,
	.release = mfu_release,
};

static struct file *mfu_file_create(struct mfu_handle *handle)
{
	static const char *const names[] = {
		[MFU_KIND_CACHE] = "[mfu]",
		[MFU_KIND_WAIT] = "[mfu-lease]",
		[MFU_KIND_END] = "[mfu-stream]",
		[MFU_KIND_MAPPING] = "[mfu-map]",
	};
	const char *name = names[handle->kind];
	int flags;

	if (!(handle->access & MFU_OPEN_WRITE))
		flags = O_RDONLY;
	else if (handle->access & MFU_OPEN_READ)
		flags = O_RDWR;
	else
		flags = O_WRONLY;
	return anon_inode_getfile(name, &mfu_fops, handle, flags);
}

int mfu_fd_prepare(struct mfu_fd *fd, struct mfu_handle *handle)
{
	int err;

	handle->process = current->files;
	fd->nr = get_unused_fd_flags(O_CLOEXEC);
	if (fd->nr < 0) {
		err = fd->nr;
		goto free_handle;
	}
	fd->file = mfu_file_create(handle);
	if (IS_ERR(fd->file)) {
		err = PTR_ERR(fd->file);
		goto put_fd;
	}
	return 0;

put_fd:
	put_unused_fd(fd->nr);
free_handle:
	mfu_handle_free(handle);
	return err;
}

void mfu_fd_install(const struct mfu_fd *fd)
{
	fd_install(fd->nr, fd->file);
}

void mfu_fd_abort(const struct mfu_fd *fd)
{
	put_unused_fd(fd->nr);
	fput(fd->file);
}

struct mfu_handle *mfu_fd_get(struct mfu_fd *fd)
{
	struct mfu_handle *handle;
	struct file *file;

	file = fget(fd->nr);
	if (!file)
		return NULL;
	fd->file = file;
	handle = file->private_data;
	if (file->f_op == &mfu_fops && handle->kind == MFU_KIND_WAIT)
		return handle;
	fput(file);
	return NULL;
}

void mfu_fd_put(const struct mfu_fd *fd)
{
	fput(fd->file);
}

static struct miscdevice mfu_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "mfu",
	.fops = &mfu_fops,
	.mode = 0600,
};

int __init mfu_dev_init(void)
{
	return misc_register(&mfu_device);
}

void mfu_dev_exit(void)
{
	misc_deregister(&mfu_device);
}
