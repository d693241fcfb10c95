// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Maps a cache's table for a handle. Where that cannot be done, its gets are system calls. */
#include <sys/mman.h>
#include <unistd.h>

#include "handle.h"

static int64_t flush_ring(const struct mapping *mapping, uint32_t ring)
{
	/* The mapping is the first member of its handle. */
	const struct mfu *cache = (const struct mfu *)mapping;
	struct mfu_ioc_flush flush = { .ring = ring };

	if (call_fd(cache->map_fd, MFU_IOC_FLUSH, &flush))
		return -1;
	return (int64_t)flush.now;
}

static void *map_part(int fd, size_t size, int prot, off_t offset)
{
	void *part = mmap(NULL, size, prot, MAP_SHARED, fd, offset);

	if (part == MAP_FAILED)
		return NULL;
	return part;
}

/* Map the table, the rings and the arena. Returns false if the table cannot be used. */
static bool map_parts(struct mfu *cache, const struct mfu_ioc_map *map)
{
	const off_t rings_offset = (off_t)map->table_size;
	const off_t arena_offset = (off_t)(map->table_size + map->rings_size);
	struct mapping *mapping = &cache->mapping;
	const int fd = cache->map_fd;

	cache->rings_size = map->rings_size;
	*mapping = (struct mapping){
		.nr_sets = map->table_size / sizeof(struct mfu_map_set) - 1,
		.ring_mask = map->nr_rings - 1,
		.seed = map->seed,
		.flush = flush_ring,
	};
	mapping->sets = map_part(fd, map->table_size, PROT_READ, 0);
	mapping->rings = map_part(fd, map->rings_size, PROT_READ | PROT_WRITE, rings_offset);
	if (!mapping->sets || !mapping->rings)
		return false;
	if (!mapping_sync(mapping, 0))
		return false;
	mapping->last = &mapping->sets[mapping->nr_sets];

	/* An older module has no arena, and refuses to park. */
	cache->arena_size = map->arena_size;
	mapping->arena = map_part(fd, map->arena_size, PROT_READ, arena_offset);
	call_fd(fd, MFU_IOC_FLUSH, &(struct mfu_ioc_flush){ .flags = MFU_FLUSH_PARK });
	return true;
}

void mfu_map_open(struct mfu *cache)
{
	struct mfu_ioc_map map = {};

	/* Atomics that a library makes from locks would not work between processes. */
	if (__atomic_always_lock_free(sizeof(uint64_t), 0))
		cache->map_fd = call_fd(cache->fd, MFU_IOC_MAP, &map);
	if (cache->map_fd < 0)
		return;
	if (map_parts(cache, &map))
		return;
	mfu_map_close(cache);
	cache->mapping = (struct mapping){};
	cache->map_fd = -1;
}

void mfu_map_close(const struct mfu *cache)
{
	const size_t table_size = (cache->mapping.nr_sets + 1) * sizeof(struct mfu_map_set);

	if (cache->mapping.sets)
		munmap((void *)cache->mapping.sets, table_size);
	if (cache->mapping.rings)
		munmap(cache->mapping.rings, cache->rings_size);
	if (cache->mapping.arena)
		munmap((void *)cache->mapping.arena, cache->arena_size);
	if (cache->map_fd >= 0)
		close(cache->map_fd);
}
