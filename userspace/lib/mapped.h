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

#if __has_include("sys/rseq.h")
#include <sys/rseq.h>
#endif
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define LOAD(var, order)		__atomic_load_n(&(var), __ATOMIC_##order)
#define STORE(var, value, order)	__atomic_store_n(&(var), value, __ATOMIC_##order)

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
	const struct mfu_map_set *last;		/* the set after the last that holds copies */
	const char *arena;			/* NULL if there is none */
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
static __attribute__((__noinline__, __unused__)) bool
mapping_sync(struct mapping *mapping, uint32_t ring)
{
	/* Read our clocks first, so that a delay makes entries expire early and never late. */
	const int64_t ours[NR_CLOCKS] = { read_clock(0), read_clock(1) };
	const int64_t now = mapping->flush(mapping, ring);

	if (now < 0)
		return false;
	for (int nr = 0; nr < NR_CLOCKS; nr++)
		STORE(mapping->offsets[nr], now - ours[nr], RELAXED);
	return true;
}

/* The kernel's time, or a little later; or INT64_MAX if that is not sure. */
static __attribute__((__noinline__, __unused__)) int64_t kernel_time(struct mapping *mapping)
{
	int64_t now[NR_CLOCKS];

	for (int nr = 0; nr < NR_CLOCKS; nr++) {
		const int64_t offset = LOAD(mapping->offsets[nr], RELAXED);
		const int64_t ours = read_clock(nr);

		if (ours < 0)
			return INT64_MAX;
		now[nr] = ours + offset;
	}
	if (llabs(now[0] - now[1]) < CLOCK_SLACK_NS)
		return now[0] > now[1] ? now[0] : now[1];
	mapping_sync(mapping, 0);
	return INT64_MAX;
}

/*
 * Whether a deadline is still to come. If @now is not NULL, the time is wanted too. It is read
 * into @now unless that has it, so that a batch seldom reads the clocks.
 */
static inline bool before_deadline(struct mapping *mapping, uint64_t deadline, int64_t *now)
{
	if (!now) {
		const uint64_t horizon = LOAD(mapping->last->lines[0][0], RELAXED);

		/* A horizon of 0 means that there is none, and wraps to the highest number. */
		if (horizon - 1 < deadline)
			return true;
		return kernel_time(mapping) < (int64_t)deadline;
	}
	if (!*now)
		*now = kernel_time(mapping);
	return *now < (int64_t)deadline;
}

/* Put a ticket into a position of a ring if that is free. Returns what it held. */
static inline uint64_t ring_swap(struct mfu_map_ring *ring, uint32_t position, uint64_t ticket)
{
	const uint32_t slot = position % MFU_RING_SLOTS;
	__u64 found = position;

	if (__atomic_compare_exchange_n(&ring->slots[slot], &found, ticket, false,
					__ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
		STORE(ring->head, position + 1, RELEASE);
	return found;
}

/* Put a ticket at the first free position. Returns false if the ring is full or parked. */
static __attribute__((__noinline__, __unused__)) bool
ring_add(struct mfu_map_ring *ring, uint64_t ticket)
{
	const uint32_t tail = LOAD(ring->tail, ACQUIRE);
	uint32_t position = LOAD(ring->head, ACQUIRE);

	/* The head lags if a reader was stopped or killed before it could move the head. */
	if (position - tail > MFU_RING_SLOTS)
		position = tail;
	for (; position - tail < MFU_RING_SLOTS; position++) {
		const uint64_t found = ring_swap(ring, position, ticket);

		if (found == position)
			return true;
		if (found == MFU_RING_PARKED)
			return false;
	}
	return false;
}

static __attribute__((__noinline__, __unused__)) bool
count_hit_slowly(struct mapping *mapping, uint32_t nr, uint64_t ticket)
{
	if (ring_add(&mapping->rings[nr], ticket))
		return true;
	if (!mapping_sync(mapping, nr))
		return false;
	return ring_add(&mapping->rings[nr], ticket);
}

/*
 * Since 2.35, glibc has the kernel keep the CPU's number in each thread's own
 * memory. The number only chooses a ring, so a wrong one does no harm.
 */
static inline uint32_t current_cpu(void)
{
#if defined(RSEQ_SIG) && (defined(__x86_64__) || defined(__aarch64__))
	const char *thread = __builtin_thread_pointer();
	const struct rseq *area = (const void *)(thread + __rseq_offset);
	const int cpu = (int)LOAD(area->cpu_id, RELAXED);

	if (__builtin_expect(cpu >= 0, 1))
		return cpu;
#endif
	return sched_getcpu();
}

/*
 * A slot holds its own position only while the slot is free, so the head is worth
 * trying without a look at the tail.
 */
static inline bool count_hit(struct mapping *mapping, uint64_t ticket)
{
	const uint32_t nr = current_cpu() & mapping->ring_mask;
	const uint32_t head = LOAD(mapping->rings[nr].head, ACQUIRE);

	if (ring_swap(&mapping->rings[nr], head, ticket) == head)
		return true;
	return count_hit_slowly(mapping, nr, ticket);
}

/* The line of a set that has @mark, or MFU_SET_LINES. */
static inline size_t find_line(const struct mfu_map_set *set, uint32_t mark)
{
#ifdef __SSE2__
	const __auto_type words = (const __m128i *)set;
	const __m128i want = _mm_set1_epi32((int)mark);
	const __m128i low = _mm_packs_epi32(_mm_cmpeq_epi32(words[0], want),
					    _mm_cmpeq_epi32(words[1], want));
	const __m128i high = _mm_packs_epi32(_mm_cmpeq_epi32(words[2], want),
					     _mm_cmpeq_epi32(words[3], want));
	const int matches = _mm_movemask_epi8(_mm_packs_epi16(low, high));

	/* The first word is the sequence count. */
	return __builtin_ctz(matches >> 1 | 1 << MFU_SET_LINES);
#else
	size_t line = 0;

	while (line < MFU_SET_LINES && LOAD(set->marks[line], RELAXED) != mark)
		line++;
	return line;
#endif
}

static inline bool same_word(const char *a, const char *b)
{
	uint64_t ours, theirs;

	memcpy(&ours, a, sizeof(ours));
	memcpy(&theirs, b, sizeof(theirs));
	return ours == theirs;
}

/* Most keys are so short that calling memcmp() would cost more than the comparison. */
static inline bool same_key(const char *a, const char *b, size_t len)
{
	if (len - 8 > 56)
		return !memcmp(a, b, len);
	for (size_t at = 0; at < len - 8; at += 8)
		if (!same_word(a + at, b + at))
			return false;
	return same_word(a + len - 8, b + len - 8);
}

/* Whether all that was read from a set since its count was @seq holds. */
static inline bool unchanged(const struct mapping *mapping, const struct mfu_map_set *set,
			     uint32_t seq)
{
	__atomic_thread_fence(__ATOMIC_ACQUIRE);
	return LOAD(set->seq, RELAXED) == seq && !LOAD(mapping->last->seq, RELAXED);
}

/* Whether a segment of the arena still has the generation that is in @arena_ref. */
static inline bool same_generation(const void *segment, uint64_t arena_ref)
{
	const __aligned_u64 *generation = segment;

	return !((LOAD(*generation, RELAXED) ^ arena_ref) >> MFU_PLACE_SHIFT);
}

/*
 * Copy a large value from the arena, straight to @buf. The caller has checked that
 * the set did not change while @arena_ref was read from it.
 */
static __attribute__((__noinline__, __unused__)) bool
read_arena(const struct mapping *mapping, uint64_t arena_ref, const void *key, size_t key_len,
	   void *buf, size_t len)
{
	const size_t offset = (arena_ref & ((1ULL << MFU_PLACE_SHIFT) - 1)) * MFU_LINE_SIZE;
	const char *segment = mapping->arena + (offset & -(size_t)MFU_SEGMENT_SIZE);

	/* If this fails after the copy, the kernel is asked, so @buf must not overlap the key. */
	if ((uintptr_t)key < (uintptr_t)buf + len && (uintptr_t)buf < (uintptr_t)key + key_len)
		return false;
	if (!same_generation(segment, arena_ref))
		return false;
	if (!same_key(mapping->arena + offset, key, key_len))
		return false;
	memcpy(buf, mapping->arena + offset + key_len, len);
	__atomic_thread_fence(__ATOMIC_ACQUIRE);
	return same_generation(segment, arena_ref);
}

/* A key that is too long is not read, and will match no copy. */
static inline __attribute__((__always_inline__)) uint64_t
hash_key(const struct mapping *mapping, const void *key, size_t key_len)
{
	if (key_len > MFU_KEY_MAX)
		return 0;
	return mfu_map_hash(mapping->seed, key, key_len);
}

/**
 * mapping_get() - answer a get from the table
 * @mapping: a mapping that has a table
 * @key: the key
 * @key_len: the key's length
 * @buf: the buffer for the value
 * @buf_len: the size of @buf
 * @now: NULL if @got->ttl_ns is not wanted; otherwise as for before_deadline()
 * @got: out: the entry's fields
 *
 * The kernel may be writing the set, so nothing that is read from the set can be
 * trusted until unchanged() returns true.
 *
 * Return: true on a hit. False, with nothing counted, if the key has no copy in the
 * table that fits; @buf is then untouched, unless the table changed while a large
 * value was being copied.
 */
static inline __attribute__((__always_inline__)) bool
mapping_get(struct mapping *mapping, const void *key, size_t key_len, void *buf, size_t buf_len,
	    int64_t *now, struct copy *got)
{
	const uint64_t hash = hash_key(mapping, key, key_len);
	const struct mfu_map_set *set = &mapping->sets[mfu_map_set_nr(hash, mapping->nr_sets)];
	const uint32_t seq = LOAD(set->seq, ACQUIRE);
	const size_t line = find_line(set, mfu_map_mark(hash));
	const struct mfu_map_copy *copy;
	unsigned char value[MFU_COPY_MAX];
	uint64_t ticket, deadline;
	size_t len;

	if (line == MFU_SET_LINES || seq & 1)
		return false;
	copy = (const void *)set->lines[line];
	len = LOAD(copy->value_len, RELAXED);
	deadline = LOAD(copy->deadline, RELAXED);
	if (LOAD(copy->key_len, RELAXED) != key_len || len > buf_len)
		return false;
	if (deadline && !before_deadline(mapping, deadline, now))
		return false;
	*got = (struct copy){ .version = copy->version, .tag = copy->tag, .value_len = len };
	if (deadline && now)
		got->ttl_ns = deadline - *now;
	ticket = copy->ticket;

	if (key_len + len > MFU_COPY_MAX) {
		const uint64_t arena_ref = LOAD(*(const __aligned_u64 *)(copy + 1), RELAXED);

		if (!mapping->arena || !unchanged(mapping, set, seq))
			return false;
		if (!read_arena(mapping, arena_ref, key, key_len, buf, len))
			return false;
		if (!unchanged(mapping, set, seq))
			return false;
		return count_hit(mapping, ticket);
	}
	/* A length that is wrong leads at most into the next set, and there always is one. */
	if (!same_key((const char *)(copy + 1), key, key_len))
		return false;
	for (size_t at = 0; at < len; at += MFU_LINE_SIZE) {
		memcpy(value + at, (const char *)(copy + 1) + key_len + at, MFU_LINE_SIZE);
		/* If the compiler knew that the value is short, it would use a slow copy. */
		__asm__("" : "+r"(at));
	}
	__asm__("" : "+r"(len));
	if (!unchanged(mapping, set, seq))
		return false;
	if (!count_hit(mapping, ticket))
		return false;
	memcpy(buf, value, len);
	return true;
}

#endif
