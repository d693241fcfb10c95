/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The caches that are compared, behind one interface. Every call checks its answer. */
#ifndef STORE_H
#define STORE_H

#include "bench.h"

#define BATCH		64
#define TABLE_SIZE	(16 << 20)
#define VALUE_MAX	(1 << 20)

/* A key's value starts at a place of its own in this. */
extern char pattern[VALUE_MAX + 4096];

static inline const char *value_of(const struct key *key)
{
	return pattern + (key->text[0] & 15) + 16 * (key->text[8] & 15) + 256 * (key->text[1] & 15);
}

/**
 * struct store - one kind of cache, of which one is open at a time
 * @name: for people
 * @open: start an empty one, for values of that length; false if it cannot take those
 * @put: store the key's value
 * @get: returns whether it hit
 * @get_batch: get BATCH keys in one exchange; all must hit. NULL if there is no such call.
 * @close: stop it
 * @maps: it reads from a mapping, which its first reads have to fill
 */
struct store {
	const char *name;
	bool (*open)(size_t capacity, size_t value_len);
	void (*put)(const struct key *key);
	bool (*get)(const struct key *key);
	void (*get_batch)(const struct key *keys);
	void (*close)(void);
	bool maps;
};

extern const struct store mfu_store, mapped_store, bpf_store, lmdb_store;
extern const struct store memcached_store, served_store, redis_store;
/* memcached and then mfu-memcached, in their other two protocols */
extern const struct store meta_stores[2], binary_stores[2];

/* store_lmdb.c: how many bytes it takes for the key, from the start of a struct key */
extern size_t lmdb_key_len;

/* store_mfu.c: the cache that mfu_store opens next, and the one that it has open */
extern const char *mfu_store_policy;
extern struct mfu *mfu_store_cache;

#endif
