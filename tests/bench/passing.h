/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The cost of passing an item from one writer to all readers. */
#ifndef PASSING_H
#define PASSING_H

#include "transport.h"

/**
 * struct items - what the writer sends
 * @len: the mean length, a multiple of 8
 * @spread: the lengths vary by up to this much either way
 * @count: how many are measured, once the transport is warm
 */
struct items {
	size_t len;
	size_t spread;
	size_t count;
};

/* What the clock counts for one item, or 0 if the transport cannot run here. */
double measure_passing(const struct transport *transport, const struct items *items);

#endif
