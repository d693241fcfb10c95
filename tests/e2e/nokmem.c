// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The cache on a kernel that was booted with cgroup.memory=nokmem. It needs
 * brd, the RAM disk, for swap.
 */
#include "cgroup.h"

/*
 * The heap keeps the cgroup at its limit, where a put would otherwise free
 * entries to keep clear of swap.
 */
TEST(a_cgroup_neither_limits_nor_reclaims_entries)
{
	struct mfu *cache = new_cache("lru", MFU_UNLIMITED, MFU_UNLIMITED, 0);

	start_swapping();
	make_cgroup("uncharged", "memory.max", 16 * MIB);
	enter_cgroup("uncharged");
	touch_memory(20 * MIB);
	fill_sized(cache, 0, 8000, 4000);
	CHECK_EQ(stats_of(cache).entries, 8000);
	write_file("/proc/sys/vm/drop_caches", "2");
	CHECK_EQ(stats_of(cache).entries, 0);
}
