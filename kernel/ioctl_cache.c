// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The ioctls on whole caches: create, open, destroy, resize, clear and the statistics. */
#include <linux/anon_inodes.h>
#include <linux/file.h>

#include "ioctl.h"
#include "memory.h"
#include "mfu_version.h"

#define MFU_FEATURES	(MFU_FEATURE_NAMED | MFU_FEATURE_TTL | MFU_FEATURE_CONDITIONS |	\
			 MFU_FEATURE_BATCH | MFU_FEATURE_LIST | MFU_FEATURE_RESIZE |	\
			 MFU_FEATURE_SCAN | MFU_FEATURE_RESTORE | MFU_FEATURE_WAIT |	\
			 MFU_FEATURE_LEASE | MFU_FEATURE_TOUCH | MFU_FEATURE_TAG |	\
			 MFU_FEATURE_WHOLE_LIST | MFU_FEATURE_AUTO | MFU_FEATURE_MAP)

#define mfu_terminated(array)	memchr(array, 0, sizeof(array))

/*
 * A handle that an ioctl made leads to its own cache and no further, so it can
 * be passed to someone who may not open the device.
 */
static int mfu_check_device(const struct mfu_call *call, fmode_t mode)
{
	if (!S_ISCHR(file_inode(call->file)->i_mode))
		return -ENOTTY;
	return (call->file->f_mode & mode) == mode ? 0 : -EBADF;
}

/*
 * Make a descriptor from a reference, which it consumes. A new cache is
 * published between the last step that can fail and the first that shows.
 */
static int mfu_new_handle(const struct mfu_call *call, struct mfu_instance *instance, int access,
			  const struct mfu_ioc_create *create)
{
	struct file *file = anon_inode_getfile("[mfu]", call->file->f_op, instance, access);
	int fd, err = 0;

	if (IS_ERR(file)) {
		mfu_instance_put(instance);
		return PTR_ERR(file);
	}
	fd = get_unused_fd_flags(O_CLOEXEC);
	if (fd >= 0 && create)
		err = mfu_instance_publish(instance, create->flags & MFU_CREATE_REPLACE);
	if (err)
		put_unused_fd(fd);
	if (err || fd < 0) {
		fput(file);
		return err ?: fd;
	}
	fd_install(fd, file);
	return fd;
}

long mfu_ioctl_create(const struct mfu_call *call)
{
	struct mfu_ioc_create create;
	struct mfu_instance *instance;
	int err;

	err = mfu_check_device(call, FMODE_READ | FMODE_WRITE) ?:
	      mfu_call_read(call, &create, sizeof(create));
	if (err)
		return err;
	if (create.flags & ~(MFU_CREATE_REPLACE | MFU_CREATE_SEEDED) || create.reserved ||
	    !mfu_terminated(create.name) || !mfu_terminated(create.policy))
		return -EINVAL;

	instance = mfu_instance_create(&create);
	if (instance == ERR_PTR(-EINVAL))
		return mfu_call_write(call, &create, sizeof(create)) ?: -EINVAL;
	if (IS_ERR(instance))
		return PTR_ERR(instance);
	return mfu_new_handle(call, instance, O_RDWR, &create);
}

static int mfu_read_name(const struct mfu_call *call, struct mfu_ioc_name *name, u64 flags)
{
	const int err = mfu_call_read(call, name, sizeof(*name));

	if (err)
		return err;
	return name->flags & ~flags || !mfu_terminated(name->name) ? -EINVAL : 0;
}

long mfu_ioctl_open(const struct mfu_call *call)
{
	struct mfu_instance *instance;
	struct mfu_ioc_name name;
	fmode_t mode;
	int access, err;

	err = mfu_read_name(call, &name, MFU_OPEN_READ | MFU_OPEN_WRITE);
	if (err || !name.flags)
		return err ?: -EINVAL;
	access = name.flags == MFU_OPEN_READ ? O_RDONLY :
		 name.flags == MFU_OPEN_WRITE ? O_WRONLY : O_RDWR;
	mode = OPEN_FMODE(access);
	err = mfu_check_device(call, mode);
	if (err)
		return err;
	instance = mfu_instance_open(name.name, mode);
	return IS_ERR(instance) ? PTR_ERR(instance) : mfu_new_handle(call, instance, access, NULL);
}

long mfu_ioctl_destroy(const struct mfu_call *call)
{
	struct mfu_ioc_name name;

	return mfu_check_device(call, FMODE_WRITE) ?: mfu_read_name(call, &name, 0) ?:
	       mfu_instance_destroy(name.name);
}

static int mfu_write_stats(const struct mfu_call *call, const struct mfu_instance *instance,
			   struct mfu_ioc_stats *stats)
{
	if (stats->shard != MFU_ALL_SHARDS && stats->shard >= mfu_cache_shards(instance->cache))
		return -EINVAL;
	mfu_instance_stats(instance, stats->shard, stats);
	return mfu_call_write(call, stats, sizeof(*stats));
}

long mfu_ioctl_stats(const struct mfu_call *call)
{
	struct mfu_ioc_stats stats;

	return mfu_call_check(call, 0) ?: mfu_call_read(call, &stats, sizeof(stats)) ?:
	       mfu_write_stats(call, call->instance, &stats);
}

long mfu_ioctl_next(const struct mfu_call *call)
{
	struct mfu_instance *instance;
	struct mfu_ioc_stats stats;
	int err;

	err = mfu_check_device(call, 0) ?: mfu_call_read(call, &stats, sizeof(stats));
	if (err)
		return err;
	instance = mfu_instance_next(stats.id);
	if (!instance)
		return -ENOENT;
	err = mfu_write_stats(call, instance, &stats);
	mfu_instance_put(instance);
	return err;
}

long mfu_ioctl_info(const struct mfu_call *call)
{
	const struct mfu_ioc_info info = {
		.features = MFU_FEATURES,
		.key_max = MFU_KEY_MAX,
		.value_max = MFU_VALUE_MAX,
		.shards_max = MFU_SHARDS_MAX,
		.batch_max = MFU_BATCH_MAX,
		.caches_max = mfu_registry_max_caches(),
		.memory_max = mfu_mem_max(),
		.memory = mfu_mem_used(),
		.version = MFU_VERSION,
	};

	return mfu_call_describe(call, &info, sizeof(info));
}

long mfu_ioctl_clear(const struct mfu_call *call)
{
	const int err = mfu_call_check(call, FMODE_WRITE);

	if (err || call->user || call->size)
		return err ?: -EINVAL;
	mfu_cache_clear(call->instance->cache);
	return 0;
}

long mfu_ioctl_resize(const struct mfu_call *call)
{
	struct mfu_ioc_resize resize;
	int err;

	err = mfu_call_check(call, FMODE_WRITE) ?: mfu_call_read(call, &resize, sizeof(resize));
	if (err)
		return err;
	if (!resize.flags || resize.flags & ~(u64)(MFU_RESIZE_CAPACITY | MFU_RESIZE_MAX_BYTES))
		return -EINVAL;
	if (!mfu_instance_controlled(call->instance))
		return -EPERM;
	err = mfu_cache_resize(call->instance->cache, &resize);
	if (err)
		mfu_instance_sweep_soon(call->instance);
	return err;
}
