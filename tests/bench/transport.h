/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The ways to pass items from one process to several others, behind one interface. */
#ifndef TRANSPORT_H
#define TRANSPORT_H

#include <semaphore.h>
#include <sys/mman.h>

#include "bench.h"

#define READERS	3

/**
 * struct transport - one way to pass items, of which one is open at a time
 * @name: for people
 * @open: prepare for items of up to @max_len bytes, with the writer up to @depth
 *	items ahead; false if that cannot be done here. The writer and the readers
 *	are forked afterwards.
 * @start_writer: called first in the writer's process; may be NULL
 * @start_reader: called first in each reader's process; may be NULL
 * @send: copy item @nr in, after waiting for room
 * @receive: wait for item @nr, which must have @len bytes, and return it
 * @release: the reader is done with the item that it received last; may be NULL
 * @close: free it, after the writer and the readers have exited
 * @kept_bytes: it keeps this many bytes of old items, and is warm only once it has those
 */
struct transport {
	const char *name;
	bool (*open)(size_t max_len, unsigned int depth);
	void (*start_writer)(void);
	void (*start_reader)(int reader);
	void (*send)(uint64_t nr, const void *item, size_t len);
	const void *(*receive)(int reader, uint64_t nr, size_t len);
	void (*release)(int reader);
	void (*close)(void);
	size_t kept_bytes;
};

extern const struct transport view_transport, default_view_transport, stream_transport;
extern const struct transport pipes_transport, iceoryx_transport, ring_transport;

/* Zeroed memory that is shared with the processes that are forked later. */
static inline void *allocate_shared(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (memory == MAP_FAILED)
		err(1, "mmap");
	return memory;
}

/* A semaphore for each reader, which processes share. */
static inline sem_t *create_semaphores(unsigned int value)
{
	sem_t *semaphores = allocate_shared(READERS * sizeof(*semaphores));

	for (int reader = 0; reader < READERS; reader++)
		MUST(!sem_init(&semaphores[reader], true, value));
	return semaphores;
}

static inline void free_semaphores(sem_t *semaphores)
{
	munmap(semaphores, READERS * sizeof(*semaphores));
}

#endif
