/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef MFU_FIELDS_H
#define MFU_FIELDS_H

/*
 * The numeric statistics in the order that they are shown, for /proc, libmfu
 * and mfuctl alike. New ones go at the end.
 */
#define MFU_FIELDS(X)									\
	X(capacity, GAUGE, "The most entries that the cache holds")			\
	X(entries, GAUGE, "Entries held")						\
	X(max_bytes, GAUGE, "The most bytes of keys and values that the cache holds")	\
	X(bytes, GAUGE, "Bytes of keys and values held")				\
	X(shards, GAUGE, "Shards")							\
	X(max_freq, GAUGE, "The highest count")						\
	X(hits, COUNTER, "Gets that returned a value")					\
	X(misses, COUNTER, "Gets that found nothing")					\
	X(inserts, COUNTER, "Puts of a new key")					\
	X(updates, COUNTER, "Puts of a present key")					\
	X(evictions, COUNTER, "Entries that the policy gave up, for any reason")	\
	X(evicted_capacity, COUNTER, "Evictions to keep within the limits")		\
	X(evicted_explicit, COUNTER, "Evictions that a caller asked for")		\
	X(evicted_reclaim, COUNTER, "Evictions under memory pressure")			\
	X(expired, COUNTER, "Entries whose time to live ran out")			\
	X(deleted, COUNTER, "Entries deleted by key")					\
	X(cleared, COUNTER, "Entries removed by clear")					\
	X(not_stored, COUNTER, "Puts that were not stored")				\
	X(admission_refused, COUNTER, "Puts that the admission gate refused")		\
	X(dropped_accesses, COUNTER, "Hits that added to no count")			\
	X(periods, COUNTER, "Aging periods completed")					\
	X(scan_entries, GAUGE, "Entries in the scan region")				\
	X(scan_inserts, COUNTER, "Inserts into the scan region")			\
	X(policy_bytes, GAUGE, "Memory for the sketches and summaries of the policy")

#endif
