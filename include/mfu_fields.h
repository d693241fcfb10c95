/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The numeric statistics in the order that they are shown, for /proc, libmfu
 * and mfuctl alike. New ones go at the end. Define FIELD, then include this.
 */
FIELD(capacity, GAUGE, "The most entries that the cache holds")
FIELD(entries, GAUGE, "Entries held")
FIELD(max_bytes, GAUGE, "The most bytes of keys and values that the cache holds")
FIELD(bytes, GAUGE, "Bytes of keys and values held")
FIELD(shards, GAUGE, "Shards")
FIELD(max_freq, GAUGE, "The highest count")
FIELD(hits, COUNTER, "Gets that returned a value")
FIELD(misses, COUNTER, "Gets that found nothing")
FIELD(inserts, COUNTER, "Puts of a new key")
FIELD(updates, COUNTER, "Puts of a present key")
FIELD(evictions, COUNTER, "Entries that the policy gave up, for any reason")
FIELD(evicted_capacity, COUNTER, "Evictions to keep within the limits")
FIELD(evicted_explicit, COUNTER, "Evictions that a caller asked for")
FIELD(evicted_reclaim, COUNTER, "Evictions under memory pressure")
FIELD(expired, COUNTER, "Entries whose time to live ran out")
FIELD(deleted, COUNTER, "Entries deleted by key")
FIELD(cleared, COUNTER, "Entries removed by clear")
FIELD(not_stored, COUNTER, "Puts that were not stored")
FIELD(admission_refused, COUNTER, "Keys that the admission gate turned away")
FIELD(dropped_accesses, COUNTER, "Hits that added to no count")
FIELD(periods, COUNTER, "Aging periods completed")
FIELD(scan_entries, GAUGE, "Entries in the scan region")
FIELD(scan_inserts, COUNTER, "Inserts into the scan region")
FIELD(policy_bytes, GAUGE, "Memory for the sketches, summaries, ghosts and shadows of the policy")
