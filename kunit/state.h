/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The state of a case: its cache, and what the case has done to each key. */
#ifndef MFU_KUNIT_STATE_H
#define MFU_KUNIT_STATE_H

#include <kunit/test.h>
#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "../core/map/table.h"
#include "../core/shard.h"

#define FX_KEYS		17000
#define FX_KEY_LEN	4	/* unless the case sets fixture.key_len */
#define FX_SIZE		10	/* of an entry, where none is given */
#define FX_SETS		2
#define FX_LIST_MAX	256

/**
 * struct fx_history - what was done to a key, noted apart from the cache
 * @count: the count that it was inserted with, plus its accesses since
 * @version: what its last put gave it
 * @size: the size of its last put
 * @tag: the tag of its last put
 * @born: the tick of its insert
 * @written: the tick of its last put, which its value is made from
 * @used: the tick of its insert or last access
 * @restored: it was restored, and has had no access since
 */
struct fx_history {
	u64 count;
	u64 version;
	u32 size;
	u32 tag;
	u32 born;
	u32 written;
	u32 used;
	bool restored;
};

/* What a view showed. */
struct fx_item {
	u32 key;
	u32 size;
	u64 count;
	s64 rank;
	u64 ttl_ns;
};

/**
 * struct fixture - the state of a case
 * @cache: the cache, or NULL
 * @forge: gives the hash of a key in place of the cache, if set
 * @key_len: the length of every key: NULs, then the number
 * @mapped: the next cache has @table
 * @reader_slots: the next cache is for staging, with that many readers
 * @stream: the next cache is a stream with these settings, if set
 * @excess: how far a staging cache was over its limits at the last check
 * @excess_may_grow: since then there was a resize, or a put that all readers wait for
 * @with_arena: all of it, which is large enough for an arena of two segments
 * @table: otherwise only FX_SETS sets are used, so that copies push each other out
 * @unchecked: leave it to the case to call fx_check()
 * @seen: the entry of the last get, peek, victim or evict
 * @listed: the entries of the last fx_list()
 * @why: the reason for the last refused creation
 * @stats: what fx_stats() returns
 * @views: for the core to fill
 * @text: what fx_order() returns
 * @key: the bytes of the last fx_key()
 * @random: the state of fx_random()
 * @tick: counts accesses
 * @live: mem_live() before the case
 * @history: by key
 */
struct fixture {
	struct mfu_cache *cache;
	u32 (*forge)(u32 key);
	u32 key_len;
	bool mapped;
	u32 reader_slots;
	const struct mfu_stream_settings *stream;
	struct mfu_amount excess;
	bool excess_may_grow;
	bool with_arena;
	struct mfu_map_set table[2 * MFU_SEGMENT_SIZE / sizeof(struct mfu_map_set)];
	bool unchecked;
	struct fx_item seen;
	struct fx_item listed[FX_LIST_MAX];
	char why[MFU_WHY_SIZE];
	struct mfu_ioc_stats stats;
	struct mfu_view views[MFU_LIST_VIEWS];
	char text[256];
	u8 key[MFU_KEY_MAX];
	u64 random;
	u32 tick;
	s64 live;
	struct fx_history history[FX_KEYS];
};

static inline struct fixture *fx(struct kunit *test)
{
	return test->priv;
}

/* The number in the bytes of a key. A key as long as a stream's has a stream's byte order. */
static inline u32 fx_key_nr(struct mfu_key key)
{
	const u8 *bytes = key.data + key.len - sizeof(u32);
	u32 nr;

	if (key.len == MFU_STREAM_KEY_SIZE)
		return (u32)bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
	memcpy(&nr, bytes, sizeof(nr));
	return nr;
}

/* The statistics of the whole cache, valid until the next call. */
static inline const struct mfu_ioc_stats *fx_stats(struct kunit *test)
{
	struct fixture *f = fx(test);

	memset(&f->stats, 0, sizeof(f->stats));
	mfu_cache_stats(f->cache, MFU_ALL_SHARDS, &f->stats);
	return &f->stats;
}

#endif
