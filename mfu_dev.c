// SPDX-License-Identifier: GPL-2.0 OR MIT
/* /dev/mfu: open, close, and the table of ioctls. Their handlers are in kernel/ioctl_*.c. */
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/nospec.h>

#include "kernel/dev.h"
#include "kernel/ioctl.h"

static int mfu_open(struct inode *inode, struct file *file)
{
	struct mfu_instance *instance = mfu_instance_open(MFU_DEFAULT_NAME, file->f_mode);

	if (IS_ERR(instance))
		return PTR_ERR(instance);
	file->private_data = instance;
	return nonseekable_open(inode, file);
}

static int mfu_release(struct inode *inode, struct file *file)
{
	mfu_instance_put(file->private_data);
	return 0;
}

/* The number that a command had when its struct ended before @field. */
#define MFU_FIRST(cmd, type, field)	(((cmd) & ~IOCSIZE_MASK) | offsetof(type, field) << _IOC_SIZESHIFT)

/* @cmd is the number as first released: its size is the least that a caller may pass. */
static const struct mfu_command {
	unsigned int cmd;
	long (*run)(const struct mfu_call *call);
} mfu_commands[] = {
	[MFU_NR_INFO] = { MFU_IOC_INFO, mfu_ioctl_info },
	[MFU_NR_PUT] = { MFU_IOC_PUT, mfu_ioctl_op },
	[MFU_NR_GET] = { MFU_IOC_GET, mfu_ioctl_op },
	[MFU_NR_PEEK] = { MFU_IOC_PEEK, mfu_ioctl_op },
	[MFU_NR_FREQ] = { MFU_IOC_FREQ, mfu_ioctl_op },
	[MFU_NR_DELETE] = { MFU_IOC_DELETE, mfu_ioctl_op },
	[MFU_NR_EVICT] = { MFU_IOC_EVICT, mfu_ioctl_op },
	[MFU_NR_VICTIM] = { MFU_IOC_VICTIM, mfu_ioctl_op },
	[MFU_NR_BATCH] = { MFU_IOC_BATCH, mfu_ioctl_batch },
	[MFU_NR_LIST] = { MFU_IOC_LIST, mfu_ioctl_list },
	[MFU_NR_CLEAR] = { MFU_IOC_CLEAR, mfu_ioctl_clear },
	[MFU_NR_STATS] = { MFU_FIRST(MFU_IOC_STATS, struct mfu_ioc_stats, leader), mfu_ioctl_stats },
	[MFU_NR_RESIZE] = { MFU_IOC_RESIZE, mfu_ioctl_resize },
	[MFU_NR_CREATE] = { MFU_FIRST(MFU_IOC_CREATE, struct mfu_ioc_create, mapped), mfu_ioctl_create },
	[MFU_NR_OPEN] = { MFU_IOC_OPEN, mfu_ioctl_open },
	[MFU_NR_DESTROY] = { MFU_IOC_DESTROY, mfu_ioctl_destroy },
	[MFU_NR_NEXT] = { MFU_FIRST(MFU_IOC_NEXT, struct mfu_ioc_stats, leader), mfu_ioctl_next },
	[MFU_NR_TOUCH] = { MFU_IOC_TOUCH, mfu_ioctl_op },
	[MFU_NR_RUN] = { MFU_IOC_RUN, mfu_ioctl_run },
	[MFU_NR_MAP] = { MFU_IOC_MAP, mfu_ioctl_map },
};

static long mfu_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	struct mfu_call call = {
		.file = file,
		.instance = file->private_data,
		.user = (void __user *)arg,
		.size = _IOC_SIZE(cmd),
		.nr = _IOC_NR(cmd),
	};
	const struct mfu_command *command;

	if (call.nr >= ARRAY_SIZE(mfu_commands))
		return -ENOTTY;
	call.nr = array_index_nospec(call.nr, ARRAY_SIZE(mfu_commands));
	command = &mfu_commands[call.nr];
	if ((cmd ^ command->cmd) & ~IOCSIZE_MASK)
		return -ENOTTY;
	if (call.size < _IOC_SIZE(command->cmd))
		return -EINVAL;
	return command->run(&call);
}

static const struct file_operations mfu_fops = {
	.owner = THIS_MODULE,
	.open = mfu_open,
	.release = mfu_release,
	.unlocked_ioctl = mfu_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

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
