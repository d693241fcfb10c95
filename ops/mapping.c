// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The handle through which a process reads a cache's mapped table, and records
 * its hits.
 *
 * It is separate from the cache's own handle because the rings must be
 * writable, even for a process that may only read the cache.
 */
#include <linux/cpumask.h>
#include <linux/err.h>
#include <linux/log2.h>
#include <linux/mm.h>

#include "call.h"

/*
 * With more CPUs than this, CPUs share rings. That keeps a mapping's memory
 * within 90 KiB.
 */
#define MFU_RINGS_MAX	16

#define mfu_mapping_of(ptr)	container_of(ptr, struct mfu_mapping, handle)

/* Count the hits left in the rings, even if the process was killed. */
void mfu_mapping_destroy(struct mfu_handle *handle)
{
	struct mfu_mapping *mapping = mfu_mapping_of(handle);

	if (mapping->rings)
		mfu_rings_detach(handle->instance->cache, mapping->rings);
	mfu_free_pages(mapping->shared, mapping->shared_size);
}

static int mfu_mapping_add_rings(struct mfu_mapping *mapping,
				 const struct mfu_ioc_map *map)
{
	struct mfu_cache *cache = mapping->handle.instance->cache;
	struct mfu_rings *rings;

	mapping->shared_size = map->rings_size;
	mapping->shared = mfu_alloc_pages(map->rings_size);
	if (!mapping->shared)
		return -ENOMEM;
	rings = mfu_rings_attach(cache, mapping->shared, map->nr_rings);
	if (IS_ERR(rings))
		return PTR_ERR(rings);
	mapping->rings = rings;
	return 0;
}

static u32 mfu_rings_per_mapping(void)
{
	return min_t(u32, roundup_pow_of_two(nr_cpu_ids), MFU_RINGS_MAX);
}

/* MFU_IOC_MAP. Returns the new descriptor, or -errno. */
long mfu_call_map(const struct mfu_call *call)
{
	struct mfu_instance *instance = call->instance;
	const u32 nr_rings = mfu_rings_per_mapping();
	const size_t rings_size = nr_rings * sizeof(struct mfu_map_ring);
	const struct mfu_ioc_map map = {
		.seed = instance->table_seed,
		.table_size = instance->table_size,
		.rings_size = PAGE_ALIGN(rings_size),
		.nr_rings = nr_rings,
		.arena_size = mfu_arena_size(instance->table_size),
	};
	struct mfu_mapping *mapping;
	struct mfu_fd fd;
	int err;

	err = mfu_call_check(call, MFU_OPEN_READ);
	if (err)
		return err;
	if (!instance->table)
		return -ENODEV;
	err = mfu_call_write_padded(call, &map, sizeof(map));
	if (err)
		return err;

	mapping = mfu_handle_alloc(sizeof(*mapping), MFU_KIND_MAPPING, instance,
				   MFU_OPEN_BOTH);
	if (!mapping)
		return -ENOMEM;
	err = mfu_mapping_add_rings(mapping, &map);
	if (err) {
		mfu_handle_free(&mapping->handle);
		return err;
	}
	err = mfu_fd_prepare(&fd, &mapping->handle);
	if (err)
		return err;
	mfu_fd_install(&fd);
	return fd.nr;
}

/* MFU_IOC_FLUSH: count the hits in one ring, and tell the caller the time. */
long mfu_call_flush(const struct mfu_call *call)
{
	struct mfu_rings *rings = mfu_mapping_of(call->handle)->rings;
	struct mfu_cache *cache = call->instance->cache;
	struct mfu_ioc_flush flush;
	int err;

	err = mfu_call_read(call, &flush, sizeof(flush));
	if (err)
		return err;
	if (flush.flags & ~MFU_FLUSH_PARK)
		return -EINVAL;
	flush.now = ktime_get_boottime();
	err = mfu_call_write(call, &flush, sizeof(flush));
	if (err)
		return err;

	err = mfu_rings_drain_one(cache, rings, flush.ring);
	if (err)
		return err;
	if (flush.flags & MFU_FLUSH_PARK)
		mfu_rings_allow_parking(cache, rings);
	if (mfu_cache_has_lifetimes(cache))
		mfu_instance_renew_horizon(call->instance);
	return 0;
}
