// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Leaves a memory cgroup room to live.
 *
 * A cgroup cannot reclaim entries. If they took its last page, the put would
 * fail cleanly, but the next page fault of any of its tasks would call the OOM
 * killer. So caches stop short of the limit.
 */
#include <linux/hash.h>
#include <linux/memcontrol.h>
#include <linux/mm.h>

#include "cgroup.h"
#include "mfu_host.h"

#ifdef CONFIG_MEMCG

/* What is left free: an eighth of the limit, and no more than this. */
#define MFU_RESERVE_MAX		((16UL << 20) >> PAGE_SHIFT)
#define MFU_PROBE_GFP		(GFP_KERNEL_ACCOUNT | __GFP_NORETRY | __GFP_NOWARN)
#define MFU_REFUSAL_BITS	6

/* Probes that failed, by the hash of their counter. Only hints: racy, and never dereferenced. */
static struct mfu_refusal {
	const struct page_counter *counter;
	unsigned long pages, when;
} mfu_refusals[1 << MFU_REFUSAL_BITS];

/*
 * Usage includes page cache, and only a charge makes a cgroup reclaim that. So
 * find out whether the pages can be had by taking them for a moment.
 */
static bool mfu_cgroup_probe(unsigned long pages)
{
	struct page *page, *next;
	LIST_HEAD(taken);

	for (; pages; pages--) {
		page = alloc_page(MFU_PROBE_GFP);
		if (!page)
			break;
		list_add(&page->lru, &taken);
	}
	list_for_each_entry_safe(page, next, &taken, lru) {
		list_del(&page->lru);
		__free_page(page);
	}
	return !pages;
}

static noinline bool mfu_cgroup_make_room(const struct page_counter *counter, unsigned long pages)
{
	struct mfu_refusal *last = &mfu_refusals[hash_ptr(counter, MFU_REFUSAL_BITS)];

	/* A probe takes the cgroup to its very limit, so one that failed is not soon repeated. */
	if (counter == READ_ONCE(last->counter) && pages >= READ_ONCE(last->pages) &&
	    jiffies - READ_ONCE(last->when) < HZ)
		return false;
	if (mfu_cgroup_probe(pages))
		return true;
	WRITE_ONCE(last->counter, counter);
	WRITE_ONCE(last->pages, pages);
	WRITE_ONCE(last->when, jiffies);
	return false;
}

/**
 * mfu_cgroup_has_room() - whether the caller's cgroups can spare an allocation
 * @size: its size
 *
 * Return: false if it would cut into the reserve of any of them.
 */
bool mfu_cgroup_has_room(size_t size)
{
	struct page_counter *counter, *tight = NULL;
	struct mem_cgroup *memcg;
	unsigned long want = 0;

	if (mem_cgroup_disabled())
		return true;
	rcu_read_lock();
	memcg = mem_cgroup_from_task(current);
	for (counter = memcg ? &memcg->memory : NULL; counter; counter = counter->parent) {
		const unsigned long limit = READ_ONCE(counter->max);
		unsigned long reserve;

		if (limit == PAGE_COUNTER_MAX)
			continue;
		reserve = min(limit / 8, MFU_RESERVE_MAX);
		if (page_counter_read(counter) + (size >> PAGE_SHIFT) + reserve > limit) {
			tight = counter;
			/* Half as much again, so that the next puts need no probe. */
			want = max(want, (size >> PAGE_SHIFT) + reserve + reserve / 2);
		}
	}
	rcu_read_unlock();
	return !tight || mfu_cgroup_make_room(tight, want);
}

u64 mfu_memcg_id(void)
{
	const struct mem_cgroup *memcg;
	u64 memcg_id;

	rcu_read_lock();
	memcg = mem_cgroup_disabled() ? NULL : mem_cgroup_from_task(current);
	memcg_id = 1 + (memcg ? memcg->css.serial_nr : 0);
	rcu_read_unlock();
	return memcg_id;
}

#else

u64 mfu_memcg_id(void)
{
	return 1;
}

bool mfu_cgroup_has_room(size_t size)
{
	return true;
}

#endif
