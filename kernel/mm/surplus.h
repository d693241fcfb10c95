/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The memory of a cache's blobs that holds no value; see blob.c. */
#ifndef MFU_KERNEL_SURPLUS_H
#define MFU_KERNEL_SURPLUS_H

#include <linux/list.h>
#include <linux/mutex.h>
#include <linux/spinlock.h>
#include <linux/workqueue.h>

/**
 * struct mfu_surplus - a cache's spare blobs, and the padding of its values
 * @freeing: lets one task at a time free the whole surplus; reclaim never takes
 *	it
 * @lock: guards the lists and @nr_spares
 * @spares: the blobs that have no entry, oldest first
 * @nr_spares: the length of @spares
 * @padded: the blobs that have an entry, and padding
 * @idle_work: frees the surplus once the cache is idle
 */
struct mfu_surplus {
	struct mutex freeing;
	spinlock_t lock;
	struct list_head spares;
	unsigned int nr_spares;
	struct list_head padded;
	struct delayed_work idle_work;
};

void mfu_surplus_init(struct mfu_surplus *surplus);
void mfu_surplus_destroy(struct mfu_surplus *surplus);
void mfu_surplus_free(struct mfu_surplus *surplus);
void mfu_surplus_flush(struct mfu_surplus *surplus);
bool mfu_surplus_freed_lately(void);
u64 mfu_surplus_reclaim(struct mfu_surplus *surplus,
			bool (*wanted)(u32 id, const void *arg),
			const void *arg);

#endif
