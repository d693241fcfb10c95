// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The calls on whole caches: create, open, destroy, resize, clear and the statistics. */
#include <linux/err.h>

#include "call.h"
#include "mfu_version.h"
#include "registry.h"

#define MFU_FEATURES	(MFU_FEATURE_NAMED | MFU_FEATURE_TTL | MFU_FEATURE_CONDITIONS |	\
			 MFU_FEATURE_BATCH | MFU_FEATURE_LIST | MFU_FEATURE_RESIZE |	\
			 MFU_FEATURE_SCAN | MFU_FEATURE_RESTORE | MFU_FEATURE_WAIT |	\
			 MFU_FEATURE_LEASE | MFU_FEATURE_TOUCH | MFU_FEATURE_TAG |	\
			 MFU_FEATURE_WHOLE_LIST | MFU_FEATURE_AUTO | MFU_FEATURE_MAP |\
			 MFU_FEATURE_STAGING | MFU_FEATURE_LARGE | MFU_FEATURE_POLL |	\
			 MFU_FEATURE_WINDOW | MFU_FEATURE_ARENA | MFU_FEATURE_TOUCH_IF)

#define mfu_terminated(array)	memchr(array, 0, sizeof(array))

/*
 * Make a descriptor, and drop the caller's reference to @instance. With @create, publish the
 * cache too, as the last step that can fail. Returns the descriptor or -errno.
 */
static int mfu_new_descriptor(struct mfu_instance *instance, u32 access, const struct mfu_ioc_create *create)
{
	struct mfu_handle *handle = mfu_handle_alloc(sizeof(*handle), MFU_KIND_CACHE, instance, access);
	struct mfu_fd fd;
	int err;

	mfu_instance_put(instance);
	err = handle ? mfu_fd_prepare(&fd, handle) : -ENOMEM;
	if (err)
		return err;
	err = create ? mfu_instance_publish(instance, create->flags & MFU_CREATE_REPLACE) : 0;
	if (err) {
		mfu_fd_abort(&fd);
		return err;
	}
	mfu_fd_install(&fd);
	return fd.nr;
}

long mfu_call_create(const struct mfu_call *call)
{
	struct mfu_ioc_create create;
	struct mfu_instance *instance;
	int err;

	err = mfu_call_may(call, MFU_OPEN_BOTH) ?:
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
	return mfu_new_descriptor(instance, MFU_OPEN_BOTH, &create);
}

static int mfu_read_name(const struct mfu_call *call, struct mfu_ioc_name *name, u64 flags)
{
	const int err = mfu_call_read(call, name, sizeof(*name));

	if (err)
		return err;
	return name->flags & ~flags || !mfu_terminated(name->name) ? -EINVAL : 0;
}

long mfu_call_open(const struct mfu_call *call)
{
	struct mfu_instance *instance;
	struct mfu_ioc_name name;
	const int err = mfu_read_name(call, &name, MFU_OPEN_BOTH) ?: mfu_call_may(call, name.flags);

	if (err || !name.flags)
		return err ?: -EINVAL;
	instance = mfu_instance_open(name.name, name.flags);
	return IS_ERR(instance) ? PTR_ERR(instance) : mfu_new_descriptor(instance, name.flags, NULL);
}

long mfu_call_destroy(const struct mfu_call *call)
{
	struct mfu_ioc_name name;

	return mfu_call_may(call, MFU_OPEN_WRITE) ?: mfu_read_name(call, &name, 0) ?:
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

long mfu_call_stats(const struct mfu_call *call)
{
	struct mfu_ioc_stats stats;

	return mfu_call_check(call, 0) ?: mfu_call_read(call, &stats, sizeof(stats)) ?:
	       mfu_write_stats(call, call->instance, &stats);
}

long mfu_call_next(const struct mfu_call *call)
{
	struct mfu_instance *instance;
	struct mfu_ioc_stats stats;
	int err;

	err = mfu_call_read(call, &stats, sizeof(stats));
	if (err)
		return err;
	instance = mfu_instance_next(stats.id);
	if (!instance)
		return -ENOENT;
	err = mfu_write_stats(call, instance, &stats);
	mfu_instance_put(instance);
	return err;
}

long mfu_call_info(const struct mfu_call *call)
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

long mfu_call_clear(const struct mfu_call *call)
{
	const int err = mfu_call_check(call, MFU_OPEN_WRITE);

	if (err || call->user || call->size)
		return err ?: -EINVAL;
	mfu_cache_clear(call->instance->cache);
	return 0;
}

long mfu_call_resize(const struct mfu_call *call)
{
	struct mfu_ioc_resize resize;
	int err;

	err = mfu_call_check(call, MFU_OPEN_WRITE) ?: mfu_call_read(call, &resize, sizeof(resize));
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
