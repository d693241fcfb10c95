// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Belady's optimum: evict the entry whose next read is furthest away. Like the
 * real policies, it always admits the key that it missed.
 */
#include <stdlib.h>
#include <sys/param.h>

#include "recording.h"

#define NEVER	UINT32_MAX

/*
 * A max-heap of (next read << 32 | id) that starts at index 1. It also has each
 * id's index in the heap, or 0 for an id that is absent.
 */
struct heap {
	uint64_t *items;
	uint32_t *index;
	size_t nr;
};

uint32_t *opt_prepare(const struct recording *recording)
{
	uint32_t *next_reads = xcalloc(recording->nr, sizeof(*next_reads));
	uint32_t *ahead = xcalloc(recording->distinct, sizeof(*ahead));

	/*
	 * A value that is overwritten or deleted before its next read counts as
	 * never read.
	 */
	for (size_t i = recording->nr; i--;) {
		const struct step *step = &recording->steps[i];

		next_reads[i] = ahead[step->id] ?: NEVER;
		if (step->op == REQUEST_READ)
			ahead[step->id] = i;
		else
			ahead[step->id] = 0;
	}
	free(ahead);
	return next_reads;
}

static void heap_put(struct heap *heap, size_t at, uint64_t item)
{
	heap->items[at] = item;
	heap->index[(uint32_t)item] = at;
}

/* Put @item at index @at, and sift it up or down to its place. */
static void heap_sift(struct heap *heap, size_t at, uint64_t item)
{
	for (; at > 1 && heap->items[at / 2] < item; at /= 2)
		heap_put(heap, at, heap->items[at / 2]);
	while (2 * at <= heap->nr) {
		size_t child = 2 * at;

		/*
		 * Adding the comparison avoids a branch that is hard to
		 * predict.
		 */
		if (child < heap->nr)
			child += heap->items[child + 1] > heap->items[child];
		if (heap->items[child] < item)
			break;
		heap_put(heap, at, heap->items[child]);
		at = child;
	}
	heap_put(heap, at, item);
}

static void heap_remove(struct heap *heap, size_t at)
{
	const uint64_t last = heap->items[heap->nr];

	heap->index[(uint32_t)heap->items[at]] = 0;
	heap->nr--;
	if (at <= heap->nr)
		heap_sift(heap, at, last);
}

uint64_t opt_hits(const struct recording *recording, const uint32_t *next_reads,
		  uint64_t capacity)
{
	const size_t most = MIN(capacity, recording->distinct);
	struct heap heap = {
		.items = xcalloc(most + 1, sizeof(uint64_t)),
		.index = xcalloc(recording->distinct, sizeof(uint32_t)),
	};
	uint64_t hits = 0;

	for (size_t i = 0; most && i < recording->nr; i++) {
		const struct step *step = &recording->steps[i];
		size_t at = heap.index[step->id];

		if (at && step->op == REQUEST_READ)
			hits++;
		if (step->op == REQUEST_DELETE) {
			if (at)
				heap_remove(&heap, at);
			continue;
		}
		if (!at) {
			if (heap.nr == most)
				heap_remove(&heap, 1);
			heap.nr++;
			at = heap.nr;
		}
		heap_sift(&heap, at, (uint64_t)next_reads[i] << 32 | step->id);
	}
	free(heap.items);
	free(heap.index);
	return hits;
}
