/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What every case starts from: one cache, a clock that moves only when told,
 * and short forms of the core's calls. Each of those checks any value that it
 * is handed, then all invariants. A case that leaks fails.
 *
 * A key is a number below FX_KEYS, often written as a letter. A size counts
 * key and value together, as the byte limit does.
 */
#ifndef MFU_KUNIT_FIXTURE_H
#define MFU_KUNIT_FIXTURE_H

#include "check.h"
#include "mem.h"

/* Multiplies the length of the random runs. */
#ifndef MFU_TEST_SCALE
#define MFU_TEST_SCALE	1
#endif

#define FX_INSERTED(evicted)	MFU_PUT_RESULT(MFU_PUT_INSERTED, evicted)
#define FX_UPDATED(evicted)	MFU_PUT_RESULT(MFU_PUT_UPDATED, evicted)

/* Names the runs of a case whose parameters are SPECs. */
static inline void fx_describe_spec(const char *const *spec, char *desc)
{
	snprintf(desc, KUNIT_PARAM_DESC_SIZE, "%s", *spec);
}

/* The SPEC of the current run of such a case. */
static inline const char *fx_param_spec(struct kunit *test)
{
	const char *const *spec = test->param_value;

	return *spec;
}

int fx_init(struct kunit *test);
void fx_exit(struct kunit *test);

/* Each of these replaces the cache. Only the first may fail, with -errno. */
int fx_try_create(struct kunit *test, const char *spec, u64 capacity, u64 max_bytes, u32 shards);
void fx_create_full(struct kunit *test, const char *spec, u64 capacity, u64 max_bytes, u32 shards);
void fx_create(struct kunit *test, const char *spec, u64 capacity);
/* Two shards: keys that are lower-case letters, or above, go to the second. */
void fx_create_split(struct kunit *test, const char *spec, u64 capacity, u64 max_bytes);

void fx_advance(u64 ns);
void fx_seed(struct kunit *test, u64 seed);
u32 fx_random(struct kunit *test, u32 below);
struct mfu_key fx_key(struct kunit *test, u32 key);
/* Check a view against the history, and sum it up. It stays the caller's to release. */
struct fx_item fx_inspect(struct kunit *test, const struct mfu_view *view);

/*
 * These return what mfu_cache_prepare() or mfu_cache_put() does. For a send, @key is the number
 * that the stream must give the entry.
 */
int fx_store(struct kunit *test, u32 key, u32 size, const struct mfu_put_args *args);
int fx_put(struct kunit *test, u32 key);
int fx_put_sized(struct kunit *test, u32 key, u32 size);
int fx_put_timed(struct kunit *test, u32 key, u64 ttl_ns);
int fx_put_if(struct kunit *test, u32 key, u32 flags, u64 version);

/* These end the case unless each key is inserted without an eviction. */
void fx_fill(struct kunit *test, const char *keys);
void fx_fill_range(struct kunit *test, u32 first, u32 nr);
void fx_restore(struct kunit *test, u32 key, u64 count);

/* Get each key; ends the case on a miss. */
void fx_use(struct kunit *test, const char *keys);

/* As in a trace: get the key, and put it on a miss. */
void fx_request(struct kunit *test, u32 key);

/* These return 0 or -ENOENT. */
int fx_get(struct kunit *test, u32 key);
int fx_peek(struct kunit *test, u32 key);
int fx_delete(struct kunit *test, u32 key);
int fx_touch(struct kunit *test, u32 key, u64 ttl_ns);

/* These return the key or -ENOENT. */
int fx_victim(struct kunit *test);
int fx_evict(struct kunit *test);

void fx_resize(struct kunit *test, u64 capacity, u64 max_bytes);
void fx_clear(struct kunit *test);
bool fx_expire(struct kunit *test);
/* Takes the entries of account 0. */
u64 fx_reclaim(struct kunit *test, u64 memory);

/* List each shard in eviction order. Returns how many entries there are. */
unsigned int fx_list(struct kunit *test);
/* The same as text, each letter with its count: "b3 a1 c1". */
const char *fx_order(struct kunit *test);

#endif
