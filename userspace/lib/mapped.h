/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Reads from a cache's mapped table; <linux/mfu.h> has its layout. A reader never waits: if it
 * cannot finish a read at once, it gives up, and its caller makes the system call.
 */
#ifndef MAPPED_H
#define MAPPED_H

#include <sched.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <linux/mfu.h>

#define LOAD(place, order)		__atomic_load_n(&(place), __ATOMIC_##order)
#define STORE(place, value, order)	__atomic_store_n(&(place), value, __ATOMIC_##order)

/*
 * Deadlines are on the kernel's CLOCK_BOOTTIME. A process's CLOCK_BOOTTIME differs from the
 * kernel's in a time namespace, which it can enter at any time. CLOCK_REALTIME is the same in
 * every namespace, but can be set. So a reader estimates the kernel's time from both clocks, and
 * asks the kernel again when the estimates disagree.
 */
#define CLOCK_SLACK_NS	1000000
#define NR_CLOCKS	2
static const clockid_t clocks[NR_CLOCKS] = { CLOCK_BOOTTIME, CLOCK_REALTIME };

struct mapping {
	const struct mfu_map_set *sets;		/* NULL if there is no table */
	struct mfu_map_ring *rings;
	uint32_t nr_sets, ring_mask;
	uint64_t seed;
	/* Adding its offset to a clock gives the kernel's time, or a slightly later time. */
	int64_t offsets[NR_CLOCKS] __attribute__((__aligned__(8)));
	/* Asks the kernel to count the hits in a ring. Returns the kernel's time, or -1. */
	int64_t (*flush)(const struct mapping *mapping, uint32_t ring);
};

/* An entry as it was read. */
struct copy {
	uint64_t version, ttl_ns;
	uint32_t tag, value_len;
};

/* Returns the time of clock @nr in nanoseconds, or -1 if the clock cannot be read. */
static inline int64_t read_clock(int nr)
{
	struct timespec time;

	if (clock_gettime(clocks[nr], &time))
		return -1;
	return time.tv_sec * 1000000000LL + time.tv_nsec;
}

/* Flush a ring, and measure the offsets again. Returns false if the flush fails. */
static __attribute__((__noinline__, __unused__)) bool mapping_sync(struct mapping *mapping, uint32_t ring)
{
	/* Read our clocks first, so that a delay makes entries expire early and never late. */
	const int64_t ours[NR_CLOCKS] = { read_clock(0), read_clock(1) };
	const int64_t now = mapping->flush(mapping, ring);

	for (int nr = 0; now >= 0 && nr < NR_CLOCKS; nr++)
		STORE(mapping->offsets[nr], now - ours[nr], RELAXED);
	return now >= 0;
}

/* Returns the nanoseconds until @deadline, or 0 if it has passed or the clocks are in doubt. */
static __attribute__((__noinline__, __unused__)) uint64_t time_left(struct mapping *mapping, int64_t deadline)
{
	int64_t now[NR_CLOCKS], later;

	for (int nr = 0; nr < NR_CLOCKS; nr++) {
		const int64_t offset = LOAD(mapping->offsets[nr], RELAXED), ours = read_clock(nr);

		if (ours < 0)
			return 0;
		now[nr] = ours + offset;
	}
	later = now[0] > now[1] ? now[0] : now[1];
	if (later < deadline && llabs(now[0] - now[1]) < CLOCK_SLACK_NS)
		return (uint64_t)deadline - later;
	mapping_sync(mapping, 0);
	return 0;
}

/* Put a ticket at the first free position. Returns false if the ring is full. */
static inline bool ring_add(struct mfu_map_ring *ring, uint64_t ticket)
{
	const uint32_t tail = LOAD(ring->tail, ACQUIRE);
	uint32_t position = LOAD(ring->head, ACQUIRE);

	/* The head lags if a reader was stopped or killed before it could advance the head. */
	if (position - tail > MFU_RING_SLOTS)
		position = tail;
	for (; position - tail < MFU_RING_SLOTS; position++) {
		__u64 vacant = position;

		if (__atomic_compare_exchange_n(&ring->slots[position % MFU_RING_SLOTS], &vacant, ticket,
						false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)) {
			STORE(ring->head, position + 1, RELEASE);
			return true;
		}
	}
	return false;
}

static inline bool count_hit(struct mapping *mapping, uint64_t ticket)
{
	const uint32_t nr = (uint32_t)sched_getcpu() & mapping->ring_mask;

	return ring_add(&mapping->rings[nr], ticket) ||
	       (mapping_sync(mapping, nr) && ring_add(&mapping->rings[nr], ticket));
}

/*
 * Get a value from the table. Returns false, with @buf untouched and no hit counted, if the table
 * has no copy of the entry that fits in @buf. The kernel may be writing to the set, so nothing
 * read from the set is trusted until its sequence count has been checked again.
 */
static inline __attribute__((__always_inline__)) bool
mapping_get(struct mapping *mapping, const void *key, size_t key_len, void *buf, size_t buf_len,
	    struct copy *got)
{
	const uint64_t hash = key_len <= MFU_COPY_MAX ? mfu_map_hash(mapping->seed, key, key_len) : 0;
	const struct mfu_map_set *set = &mapping->sets[mfu_map_set_nr(hash, mapping->nr_sets)];
	const uint32_t seq = LOAD(set->seq, ACQUIRE);
	const struct mfu_map_copy *copy;
	unsigned char value[MFU_COPY_MAX];
	uint64_t ticket, deadline;
	size_t line = 0, len;

	while (LOAD(set->marks[line], RELAXED) != mfu_map_mark(hash))
		if (++line == MFU_SET_LINES)
			return false;
	copy = (const void *)set->lines[line];
	len = LOAD(copy->value_len, RELAXED);
	if (seq & 1 || LOAD(copy->key_len, RELAXED) != key_len || len > buf_len ||
	    key_len + len > MFU_COPY_MAX ||
	    sizeof(*copy) + key_len + len > (MFU_SET_LINES - line) * MFU_LINE_SIZE ||
	    memcmp(copy + 1, key, key_len) != 0)
		return false;
	/* Hide the bound on len, or the compiler would inline the copy as a slow instruction. */
	__asm__("" : "+r"(len));
	memcpy(value, (const char *)(copy + 1) + key_len, len);
	*got = (struct copy){ .version = copy->version, .tag = copy->tag, .value_len = len };
	ticket = copy->ticket;
	deadline = copy->deadline;
	__atomic_thread_fence(__ATOMIC_ACQUIRE);
	if (LOAD(set->seq, RELAXED) != seq || LOAD(mapping->sets[mapping->nr_sets].seq, RELAXED))
		return false;

	got->ttl_ns = deadline ? time_left(mapping, (int64_t)deadline) : 0;
	if ((deadline && !got->ttl_ns) || !count_hit(mapping, ticket))
		return false;
	memcpy(buf, value, len);
	return true;
}

#endif
