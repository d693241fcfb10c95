// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The handle through which a process reads a cache's mapped table, and records its hits.
 *
 * It is separate from the cache's own handle because the rings must be writable, even for a process
 * that may only read the cache.
 */
#include <linux/cpumask.h>
#include <linux/err.h>
#include <linux/log2.h>
#include <linux/mm.h>

#include "call.h"

/* With more CPUs than this, CPUs share rings. That keeps a mapping's memory within 90 KiB. */
#define MFU_RINGS_MAX	16

#define mfu_mapping_of(ptr)	container_of(ptr, struct mfu_mapping, handle)

/* Flush the remaining hits, even if the reader was killed. */
void mfu_mapping_end(struct mfu_handle *handle)
{
	struct mfu_mapping *mapping = mfu_mapping_of(handle);

	if (!IS_ERR(mapping->rings))
		mfu_rings_detach(handle->instance->cache, mapping->rings);
	mfu_free_pages(mapping->shared, mapping->shared_size);
}

/* Returns the new descriptor, or -errno. */
long mfu_call_map(const struct mfu_call *call)
{
	const u32 nr_rings = min_t(u32, roundup_pow_of_two(nr_cpu_ids), MFU_RINGS_MAX);
	struct mfu_instance *instance = call->instance;
	const struct mfu_ioc_map map = {
		instance->table_seed, instance->table_size,
		PAGE_ALIGN(nr_rings * sizeof(struct mfu_map_ring)), nr_rings, 0,
		mfu_arena_size(instance->table_size),
	};
	int err = mfu_call_check(call, MFU_OPEN_READ);
	struct mfu_mapping *mapping;
	struct mfu_fd fd;

	if (err || !instance->table)
		return err ?: -ENODEV;
	err = mfu_call_describe(call, &map, sizeof(map));
	if (err)
		return err;
	mapping = mfu_handle_alloc(sizeof(*mapping), MFU_KIND_MAPPING, instance, MFU_OPEN_BOTH);
	if (!mapping)
		return -ENOMEM;
	mapping->shared_size = map.rings_size;
	mapping->shared = mfu_alloc_pages(map.rings_size);
	mapping->rings = mapping->shared ? mfu_rings_attach(instance->cache, mapping->shared, nr_rings) :
					   ERR_PTR(-ENOMEM);
	if (IS_ERR(mapping->rings)) {
		err = PTR_ERR(mapping->rings);
		mfu_handle_free(&mapping->handle);
		return err;
	}
	err = mfu_fd_prepare(&fd, &mapping->handle);
	if (err)
		return err;
	mfu_fd_install(&fd);
	return fd.nr;
}

long mfu_call_flush(const struct mfu_call *call)
{
	struct mfu_ioc_flush flush;
	struct mfu_rings *rings = mfu_mapping_of(call->handle)->rings;
	int err = mfu_call_read(call, &flush, sizeof(flush));

	if (err || flush.flags & ~MFU_FLUSH_PARK)
		return err ?: -EINVAL;
	flush.now = ktime_get_boottime();
	err = mfu_call_write(call, &flush, sizeof(flush)) ?: mfu_rings_flush_one(call->instance->cache, rings, flush.ring);
	if (err)
		return err;
	if (flush.flags & MFU_FLUSH_PARK)
		mfu_rings_allow_parking(call->instance->cache, rings);
	if (mfu_cache_has_lifetimes(call->instance->cache))
		mfu_instance_renew_horizon(call->instance);
	return 0;
}
