/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Wait queues. Part of shim.h. */
#ifndef SHIM_WAITQUEUE_H
#define SHIM_WAITQUEUE_H

#include "list.h"

typedef struct {
	spinlock_t lock;	/* guards the list, and is held while its entries are woken */
	struct list_head entries;
} wait_queue_head_t;

struct wait_queue_entry {
	struct list_head link;
	void *private;
	int (*func)(struct wait_queue_entry *entry, unsigned int mode, int flags, void *key);
};

#define DECLARE_WAIT_QUEUE_HEAD(name) \
	wait_queue_head_t name = { .entries = { &(name).entries, &(name).entries } }

static inline void init_waitqueue_head(wait_queue_head_t *queue)
{
	spin_lock_init(&queue->lock);
	INIT_LIST_HEAD(&queue->entries);
}

#define init_waitqueue_func_entry(entry, wake) \
	(*(entry) = (struct wait_queue_entry){ .func = (wake) })

static inline void add_wait_queue(wait_queue_head_t *queue, struct wait_queue_entry *entry)
{
	spin_lock(&queue->lock);
	list_add_tail(&entry->link, &queue->entries);
	spin_unlock(&queue->lock);
}

static inline void remove_wait_queue(wait_queue_head_t *queue, struct wait_queue_entry *entry)
{
	spin_lock(&queue->lock);
	list_del(&entry->link);
	spin_unlock(&queue->lock);
}

static inline void wake_up_all(wait_queue_head_t *queue)
{
	struct wait_queue_entry *entry;

	spin_lock(&queue->lock);
	list_for_each_entry(entry, &queue->entries, link)
		entry->func(entry, 0, 0, NULL);
	spin_unlock(&queue->lock);
}

#endif
