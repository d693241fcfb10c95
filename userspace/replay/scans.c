// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Finds scans without looking ahead, as a running program would: a key is part
 * of a scan if it is the last of enough consecutive numbers.
 */
#include <stdlib.h>

#include "replay.h"

struct marker {
	struct source source;
	struct source *inner;
	uint64_t length, run, last;
	bool any_number;
};

static bool key_number(const char *key, size_t len, uint64_t *number)
{
	*number = 0;
	for (size_t i = 0; i < len; i++) {
		if (key[i] < '0' || key[i] > '9')
			return false;
		if (__builtin_mul_overflow(*number, 10, number))
			return false;
		if (__builtin_add_overflow(*number, key[i] - '0', number))
			return false;
	}
	return true;
}

static void marker_fill(struct source *source, struct block *block)
{
	struct marker *marker = (struct marker *)source;

	marker->inner->fill(marker->inner, block);
	for (size_t i = 0; i < block->nr; i++) {
		struct request *at = &block->requests[i];
		uint64_t number;

		if (!key_number(block->keys + at->key, at->key_len, &number)) {
			marker->run = 0;
			continue;
		}
		if (number == marker->last + 1)
			marker->run++;
		else
			marker->run = 1;
		marker->last = number;
		marker->any_number = true;
		at->scan |= marker->run >= marker->length;
	}
	if (!block->nr && !marker->any_number)
		die("--scan-runs needs keys that are decimal numbers; try --scan-column");
	memcpy(source->what, marker->inner->what, sizeof(source->what));
}

static double marker_progress(const struct source *source)
{
	const struct source *inner = ((const struct marker *)source)->inner;

	return inner->progress(inner);
}

static void marker_close(struct source *source)
{
	struct source *inner = ((struct marker *)source)->inner;

	inner->close(inner);
	free(source);
}

/**
 * mark_scans() - mark the requests that are part of a scan
 * @inner: the source of the requests; it is closed with the new source
 * @length: a key is marked if it is the last of so many consecutive numbers
 *
 * Return: a source of the same requests, with the marks.
 */
struct source *mark_scans(struct source *inner, uint64_t length)
{
	struct marker *marker = xcalloc(1, sizeof(*marker));

	marker->source.fill = marker_fill;
	marker->source.progress = marker_progress;
	marker->source.close = marker_close;
	marker->inner = inner;
	marker->length = length;
	return &marker->source;
}
