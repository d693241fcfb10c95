// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * One shared mapping, with a slot for each item that the writer may be ahead.
 * Readers sleep on one futex, and a semaphore counts each reader's free slots.
 */
#include <linux/futex.h>
#include <stdatomic.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "transport.h"

static char *slots;
static size_t slot_size, nr_slots;
static sem_t *free_slots;
static atomic_uint *nr_sent;

static bool ring_open(size_t max_len, unsigned int depth)
{
	slot_size = roundup(max_len, 4096);
	nr_slots = depth;
	slots = allocate_shared(nr_slots * slot_size);
	free_slots = create_semaphores(depth);
	nr_sent = allocate_shared(sizeof(*nr_sent));
	return true;
}

/* Map every page now, since items of varying sizes would take long to reach them all. */
static void ring_start_writer(void)
{
	MUST(!madvise(slots, nr_slots * slot_size, MADV_POPULATE_WRITE));
}

static void ring_start_reader(int reader)
{
	MUST(!madvise(slots, nr_slots * slot_size, MADV_POPULATE_READ));
}

static char *slot_of(uint64_t nr)
{
	return slots + nr % nr_slots * slot_size;
}

static void ring_send(uint64_t nr, const void *item, size_t len)
{
	for (int reader = 0; reader < READERS; reader++)
		MUST(!sem_wait(&free_slots[reader]));
	memcpy(slot_of(nr), item, len);
	atomic_store(nr_sent, nr + 1);
	MUST(syscall(SYS_futex, nr_sent, FUTEX_WAKE, READERS) >= 0);
}

static const void *ring_receive(int reader, uint64_t nr, size_t len)
{
	while (atomic_load(nr_sent) == nr)
		syscall(SYS_futex, nr_sent, FUTEX_WAIT, nr, NULL);
	return slot_of(nr);
}

static void ring_release(int reader)
{
	MUST(!sem_post(&free_slots[reader]));
}

static void ring_close(void)
{
	munmap(slots, nr_slots * slot_size);
	free_semaphores(free_slots);
	munmap(nr_sent, sizeof(*nr_sent));
}

const struct transport ring_transport = {
	.name = "ring",
	.open = ring_open,
	.start_writer = ring_start_writer,
	.start_reader = ring_start_reader,
	.send = ring_send,
	.receive = ring_receive,
	.release = ring_release,
	.close = ring_close,
};
