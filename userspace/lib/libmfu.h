/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * libmfu: the caches of the mfu kernel module, or the same caches inside this process.
 *
 * Calls return -errno on failure, and never print or exit. Any number of
 * threads may share a handle; a cursor belongs to one thread at a time. No
 * pointer that is passed in is kept. libmfu(3) has an overview and mfu(4) the
 * errors.
 */
#ifndef LIBMFU_H
#define LIBMFU_H

#include <fcntl.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MFU_MUST_CHECK	__attribute__((__warn_unused_result__))

/* A capacity or byte limit that is never reached. */
#define MFU_UNLIMITED	UINT64_MAX

/* A handle on one cache. */
struct mfu;

enum mfu_backend { MFU_BACKEND_KERNEL = 1, MFU_BACKEND_PROCESS };

/*
 * Where caches live, as the environment variable MFU_BACKEND says: "kernel" (the
 * default), "process", or "auto" for the module if /dev/mfu exists. Returns an
 * &enum mfu_backend, or -EINVAL for any other value. The choice is final once a
 * cache has been opened. A setuid program ignores the variable.
 */
int mfu_backend(void);

/* A message for what a call returned, which is negative. It names the cure where it can. */
const char *mfu_strerror(int err);

/**
 * mfu_open() - open a named cache
 * @name: its name, or NULL for "default"
 * @flags: O_RDWR, O_RDONLY or O_WRONLY
 * @cache: the handle, to be freed with mfu_close()
 *
 * Return: 0; -ENODEV if the module is not loaded; -ENOENT if there is no such
 * cache; -EACCES if the device or the cache denies the access; -ENAMETOOLONG;
 * -EINVAL if mfu_backend() is.
 */
MFU_MUST_CHECK int mfu_open(const char *name, int flags, struct mfu **cache);

/**
 * mfu_close() - free a handle; a private cache dies with its last one
 * @cache: the handle, or NULL
 */
void mfu_close(struct mfu *cache);

/**
 * mfu_put() - store a value
 * @cache: the cache
 * @key: 1 to 4,096 bytes
 * @key_len: how many
 * @value: up to 16 MiB, or the cache's own max_value
 * @value_len: how many
 *
 * Return: 0; -ENOSPC if the cache chose not to store it, in which case the key
 * is absent; any other -errno with the key unchanged. A put that fails after it
 * has evicted many entries does not bring them back; see ERRORS in mfu(4).
 */
int mfu_put(struct mfu *cache, const void *key, size_t key_len, const void *value,
	    size_t value_len);

/* As mfu_put(), and the entry expires after @ttl_ns nanoseconds. With 0 it never expires. */
int mfu_put_ttl(struct mfu *cache, const void *key, size_t key_len, const void *value,
		size_t value_len, uint64_t ttl_ns);

/**
 * mfu_get() - read a value, which adds one to its count
 * @cache: the cache
 * @key: the key
 * @key_len: its length
 * @buf: where the value goes
 * @buf_len: the room there
 *
 * Return: the value's length, or -ENOENT on a miss. As with snprintf(), a
 * result above @buf_len is the room that is needed: nothing was copied, and it
 * was no access. On a mapped cache it often makes no system call, and then a
 * bad pointer crashes where it would have been -EFAULT. There, a get of over 256
 * bytes that races with a change may write to @buf, and still miss or need more room.
 */
ssize_t mfu_get(struct mfu *cache, const void *key, size_t key_len, void *buf, size_t buf_len);

/**
 * mfu_evict() - remove the entry that leaves next, and return it
 * @cache: a handle for reading and writing
 * @key: where the entry's key goes
 * @key_len: in, the room at @key; out, the key's length. NULL if the key is not wanted.
 * @value: where the entry's value goes
 * @value_len: in, the room at @value; out, the value's length. NULL if the value is not wanted.
 *
 * Under the policy mfu, that is the entry with the highest count.
 *
 * Return: 0; -ENOENT if the cache is empty; -ERANGE if a buffer is short, in
 * which case nothing was removed and the lengths are the room that is needed.
 */
int mfu_evict(struct mfu *cache, void *key, size_t *key_len, void *value, size_t *value_len);

/* As mfu_get(), but no access: it changes no count and no statistic. */
ssize_t mfu_peek(struct mfu *cache, const void *key, size_t key_len, void *buf, size_t buf_len);

/* Returns the key's count, or -ENOENT. It is no access. */
int64_t mfu_freq(struct mfu *cache, const void *key, size_t key_len);

/* Returns 0, or -ENOENT if the key was absent. */
int mfu_delete(struct mfu *cache, const void *key, size_t key_len);

/* Sets a key's lifetime, or with 0 removes that, and changes nothing else. Or -ENOENT. */
int mfu_touch(struct mfu *cache, const void *key, size_t key_len, uint64_t ttl_ns);

/**
 * mfu_incr() - add to a value that is a signed 64-bit number in decimal
 * @cache: a handle for reading and writing
 * @key: the key; if it is absent, it counts as 0
 * @key_len: its length
 * @delta: what to add
 * @ttl_ns: the lifetime if this creates the key, or 0; a present key keeps its own
 * @sum: the new value
 *
 * It is exact however many callers add at once, and is one access.
 *
 * Return: 0; -EDOM if the value is no such number; -EOVERFLOW if the sum is
 * none; or as mfu_put().
 */
MFU_MUST_CHECK int mfu_incr(struct mfu *cache, const void *key, size_t key_len, int64_t delta,
			    uint64_t ttl_ns, int64_t *sum);

/* A timeout that never ends. */
#define MFU_FOREVER	UINT64_MAX

/*
 * As mfu_get(), but on a miss it sleeps until the key is put. It returns that
 * value even if the cache does not keep it, provided that it fits @buf. Also
 * returns -ETIMEDOUT, or -EINTR once a signal handler has run.
 */
ssize_t mfu_get_wait(struct mfu *cache, const void *key, size_t key_len, void *buf, size_t buf_len,
		     uint64_t timeout_ns);

/*
 * The same, but that one caller at a time gets -ENOENT and a descriptor in
 * @lease, which is otherwise -1. It should compute the value, store it with
 * mfu_put_leased(), and close() the lease. If it closes it sooner, or dies, the
 * next caller gets one. The handle must be for reading and writing.
 */
MFU_MUST_CHECK ssize_t mfu_get_or_lease(struct mfu *cache, const void *key, size_t key_len,
					void *buf, size_t buf_len, uint64_t timeout_ns, int *lease);

/* As mfu_put(), or -ESTALE if someone has put or deleted the key since, or cleared the cache. */
int mfu_put_leased(struct mfu *cache, int lease, const void *key, size_t key_len,
		   const void *value, size_t value_len, uint64_t ttl_ns);

/*
 * Staging. A cache that was created with @readers keeps each entry until every
 * reader has read it; mfu(4) has the rules. A put that finds no room there is
 * -EAGAIN, and one that finds all readers gone is -EPIPE. A reader's get that
 * would wait is -EPIPE once all writers are gone.
 *
 * These two make a new handle, which is a reader or a writer until this process
 * closes it or dies. They return 0, -EINVAL if the cache is not for staging,
 * -EBUSY if every place has a reader, or -EBADF if @cache lacks the access.
 */
MFU_MUST_CHECK int mfu_open_reader(struct mfu *cache, struct mfu **reader);
MFU_MUST_CHECK int mfu_open_writer(struct mfu *cache, struct mfu **writer);

/* As mfu_put(), but it waits for room in a staging cache. Also returns -ETIMEDOUT or -EINTR. */
MFU_MUST_CHECK int mfu_put_wait(struct mfu *cache, const void *key, size_t key_len, const void *value,
				size_t value_len, uint64_t timeout_ns);

/* A value that stays valid, whatever becomes of its entry and its cache, until mfu_value_free(). */
struct mfu_value {
	const void *data;
	size_t len;
	int mapped;	/* it is a read-only mapping that all readers share, and not a copy */
};

/*
 * As mfu_get_wait(), or with a @timeout_ns of 0 as mfu_get(), but it needs no
 * buffer, and a large value is mapped in place of being copied. Large means from
 * 1 MiB in a staging cache, and above 16 MiB in any other. Returns 0 or -errno.
 */
MFU_MUST_CHECK int mfu_view(struct mfu *cache, const void *key, size_t key_len, uint64_t timeout_ns,
			    struct mfu_value *value);
void mfu_value_free(struct mfu_value *value);

/* Removes every entry. The counters go on. */
int mfu_clear(struct mfu *cache);

/* Sets the limits that are not NULL, and evicts down to them. */
int mfu_resize(struct mfu *cache, const uint64_t *capacity, const uint64_t *max_bytes);

enum mfu_code {
	MFU_PUT = 1,
	MFU_GET,
	MFU_PEEK,
	MFU_FREQ,
	MFU_DELETE,
	MFU_EVICT,	/* remove the entry that leaves next, and return it */
	MFU_VICTIM,	/* only return it */
	MFU_TOUCH = 17,	/* set the lifetime alone */
};

#define MFU_IF_ABSENT	(1 << 0)	/* put; else -EEXIST */
#define MFU_IF_PRESENT	(1 << 1)	/* put; else -ENOENT */
#define MFU_IF_VERSION	(1 << 2)	/* put, delete, touch; else -ESTALE, or -ENOENT if it is gone */
#define MFU_AS_SCAN	(1 << 3)	/* put: part of a scan */
#define MFU_AS_RESTORED	(1 << 4)	/* put: an absent key, with a listed count and rank */
#define MFU_KEEP_TTL	(1 << 5)	/* put: a present key keeps its deadline, or its lack of one */
#define MFU_WAIT	(1 << 6)	/* in mfu_run_ext(): as mfu_get_wait() or mfu_put_wait() */
#define MFU_LEASE	(1 << 7)	/* get, put, with the extended struct: as mfu_get_or_lease() */
#define MFU_VIEW	(1 << 8)	/* get, in mfu_run_ext(): map a large value, as mfu_view() does */
#define MFU_POLL	(1 << 9)	/* with MFU_WAIT, or a get's MFU_LEASE: see mfu_resume() */

/* The result of a get that has mapped the value at @value. The caller munmap()s @value_len bytes. */
#define MFU_MAPPED	2

enum mfu_outcome { MFU_INSERTED, MFU_UPDATED, MFU_NOT_STORED };

/**
 * struct mfu_op - any operation on an entry, with all its options
 * @code: which one
 * @flags: MFU_IF_* and MFU_AS_*
 * @result: out: 0, or for a put an &enum mfu_outcome; else -errno. On -ERANGE
 *	a buffer was short, nothing changed, and the lengths say what is needed.
 * @evicted: out, from a put: how many entries it evicted
 * @key: the key, except for evict and victim
 * @key_len: its length; out, from evict and victim
 * @value: the value to put
 * @value_len: its length; out, from every read
 * @buf: where a read puts the value
 * @buf_len: the room there
 * @key_buf: where evict and victim put the key
 * @key_buf_len: the room there
 * @version: out, from every read; in, with MFU_IF_VERSION
 * @ttl_ns: for a put or touch, the time to live, or 0 for no limit; out, from
 *	every read, what is left of it
 * @count: out, from every read but get; in, with MFU_AS_RESTORED
 * @rank: likewise; of two entries, the one with the higher rank leaves first
 *
 * Fields that an operation has no use for are ignored, so the struct of a get
 * can be turned into that of a put "if unchanged".
 */
struct mfu_op {
	enum mfu_code code;
	uint32_t flags;
	int32_t result;
	uint32_t evicted;
	const void *key;
	size_t key_len;
	const void *value;
	size_t value_len;
	void *buf;
	size_t buf_len;
	void *key_buf;
	size_t key_buf_len;
	uint64_t version;
	uint64_t ttl_ns;
	uint64_t count;
	int64_t rank;
};

/* Runs one operation. Returns its result. */
int mfu_run(struct mfu *cache, struct mfu_op *op);

/*
 * Runs operations in order, many to a system call, and not atomically. One
 * that fails does not stop the rest. Returns how many ran and so have their
 * result, which is all of them unless the cache is destroyed meanwhile; or
 * -errno if none did.
 */
MFU_MUST_CHECK ssize_t mfu_batch(struct mfu *cache, struct mfu_op *ops, size_t nr);

/**
 * struct mfu_op_ext - an operation with more fields; it may grow at the end
 * @op: the operation. A put also sets @op.version: the new one, or 0 if the
 *	value was not stored.
 * @tag: for a put, a number to keep with the entry; out, from every read
 * @lease: out, from a get with MFU_LEASE: a descriptor, with the result
 *	-ENOENT, or else -1. Out, with -EINPROGRESS: see mfu_resume(). In, for a put with MFU_LEASE.
 * @timeout_ns: for MFU_WAIT and MFU_LEASE; out, on -EINTR, what is left of it
 */
struct mfu_op_ext {
	struct mfu_op op;
	uint32_t tag;
	int lease;
	uint64_t timeout_ns;
};

/*
 * As mfu_run() and mfu_batch(). A batch cannot wait.
 *
 * @size is sizeof(struct mfu_op_ext). Set the fields that you do not use to
 * zero. The library reads the fields that an older program's struct lacks as
 * zero. It returns -E2BIG, and runs nothing, if a newer program's struct has a
 * field that the library does not know and that is not zero.
 */
int mfu_run_ext(struct mfu *cache, struct mfu_op_ext *op, size_t size);
MFU_MUST_CHECK ssize_t mfu_batch_ext(struct mfu *cache, struct mfu_op_ext *ops, size_t nr,
				     size_t size);

/*
 * Waiting in an event loop. With MFU_POLL, mfu_run_ext() returns -EINPROGRESS
 * where it would sleep, and a descriptor in @op->lease. When poll() or epoll says
 * that the descriptor is readable, pass the same struct to mfu_resume(). That
 * returns -EINPROGRESS to go on waiting, or else the operation's result. After
 * -ERANGE, resume again with a larger buffer.
 *
 * The descriptor stays in @op->lease, and is yours to close(), which gives up a
 * wait too. If a get with MFU_LEASE ends with -ENOENT, the descriptor is now the
 * lease. The key, and a put's value, were copied at the start.
 */
int mfu_resume(struct mfu *cache, struct mfu_op_ext *op, size_t size);

#define MFU_REPLACE	(1 << 0)	/* destroy a cache that has the name */
#define MFU_SEEDED	(1 << 1)	/* use the seed, so that a run repeats; private only */

/**
 * struct mfu_config - the settings of a new cache; start from MFU_CONFIG_INIT
 * @capacity: the most entries
 * @max_bytes: the most bytes of keys and values
 * @seed: for MFU_SEEDED
 * @policy: a policy SPEC, or NULL for "mfu"
 * @shards: how many, or 0 to suit the capacity and the CPUs
 * @flags: MFU_REPLACE, MFU_SEEDED
 * @mode: who may open it, as for a file
 * @uid: its owner, or -1 for the caller
 * @gid: its group, or -1 for the caller's
 * @why: out, on -EINVAL: what is wrong
 */
struct mfu_config {
	uint64_t capacity;
	uint64_t max_bytes;
	uint64_t seed;
	const char *policy;
	uint32_t shards;
	uint32_t flags;
	mode_t mode;
	uid_t uid;
	gid_t gid;
	char why[128];
};

#define MFU_CONFIG_INIT { 65536, 64 << 20, 0, NULL, 0, 0, 0600, (uid_t)-1, (gid_t)-1, "" }

/**
 * mfu_create() - make a cache
 * @name: its name, or NULL for a private cache
 * @config: its settings, or NULL for the defaults
 * @cache: a handle for reading and writing; may be NULL for a named cache
 *
 * Return: 0, -EEXIST, -EINVAL, or as mfu_open().
 */
MFU_MUST_CHECK int mfu_create(const char *name, struct mfu_config *config, struct mfu **cache);

/**
 * struct mfu_config_ext - more settings; it may grow at the end
 * @config: the settings of mfu_create()
 * @mapped: the size of a table for gets with no system call, from 64 KiB to
 *	1 GiB; or 0. mfu(4) says what that changes.
 * @max_value: the longest value, up to 1 GiB; or 0 for 16 MiB
 * @readers: for a staging cache, how many readers it has places for, up to 64;
 *	or 0
 */
struct mfu_config_ext {
	struct mfu_config config;
	uint64_t mapped;
	uint64_t max_value;
	uint64_t readers;
};

/* As mfu_create(). @size is sizeof(struct mfu_config_ext), under the rules of mfu_run_ext(). */
MFU_MUST_CHECK int mfu_create_ext(const char *name, struct mfu_config_ext *config, size_t size,
				  struct mfu **cache);

/* Destroys a named cache. Its open handles answer -EIDRM from then on. */
int mfu_destroy(const char *name);

/*
 * The descriptor of a handle, to pass to another process; it stays the
 * handle's, and is close-on-exec. Only the one of mfu_open(NULL) leads to other
 * caches: to pass "default" alone, open it by that name. With the process
 * backend there is none, and this returns -EOPNOTSUPP.
 */
int mfu_fd(const struct mfu *cache);

/* Makes a handle from a descriptor, which on success becomes the handle's. */
MFU_MUST_CHECK int mfu_from_fd(int fd, struct mfu **cache);

/* A listed entry. Its pointers are good until the cursor moves or is closed. */
struct mfu_item {
	const void *key;
	size_t key_len;
	const void *value;	/* NULL without MFU_WITH_VALUES */
	size_t value_len;
	uint64_t version;
	uint64_t ttl_ns;
	uint64_t count;
	int64_t rank;
	uint32_t shard;
	uint32_t flags;		/* MFU_AS_SCAN if it is in the scan region; MFU_UNORDERED */
};

#define MFU_WITH_VALUES	(1 << 0)
#define MFU_IN_ORDER	(1 << 1)	/* each shard in eviction order, if it is left alone */

#define MFU_UNORDERED	(1 << 16)	/* see mfu_cursor_next() */

/* A listing: changes no count, and gives once each key that is present throughout. */
struct mfu_cursor;

/* The cache must stay open until mfu_cursor_close(). */
MFU_MUST_CHECK int mfu_cursor_open(struct mfu *cache, unsigned int flags,
				   struct mfu_cursor **cursor);
/*
 * Returns 1 with an item, 0 at the end, or -errno. Under MFU_IN_ORDER, -ESTALE
 * says that use of the cache has upset the order, and keys may have been missed.
 * Going on is allowed: all of that shard then comes again, as MFU_UNORDERED.
 */
MFU_MUST_CHECK int mfu_cursor_next(struct mfu_cursor *cursor, struct mfu_item *item);
/* The tag of the last item. */
uint32_t mfu_cursor_tag(const struct mfu_cursor *cursor);
void mfu_cursor_close(struct mfu_cursor *cursor);

/* A cache's settings and the fields of /proc/mfu_stats. */
struct mfu_stats {
	uint64_t id;
	char name[64];		/* empty for a private cache */
	char policy[128];
	mode_t mode;
	uid_t uid;
	gid_t gid;
	uint32_t pad;
	uint64_t capacity, entries, max_bytes, bytes, shards, max_freq;
	uint64_t hits, misses, inserts, updates, evictions;
	uint64_t evicted_capacity, evicted_explicit, evicted_reclaim, expired, deleted, cleared;
	uint64_t not_stored, admission_refused, dropped_accesses, periods;
	uint64_t scan_entries, scan_inserts, policy_bytes;
	char leader[16];	/* up to the shadows' hits, these are zero but under auto */
	uint64_t switches, shadow_reads;
	uint64_t shadow_hits_wtinylfu, shadow_hits_s3fifo, shadow_hits_arc;
	uint64_t shadow_hits_lru, shadow_hits_mfu, shadow_hits_mru;
	uint64_t mapped, mapped_hits;
	uint64_t max_value, too_large, shards_chosen;
	uint64_t places, readers, writers, owed, owed_bytes, puts_waited;
	uint64_t reserved[3];
};

MFU_MUST_CHECK int mfu_stats(struct mfu *cache, struct mfu_stats *stats);
MFU_MUST_CHECK int mfu_shard_stats(struct mfu *cache, uint32_t shard, struct mfu_stats *stats);

/* Describes the named cache after @stats->id, which starts at 0. Returns 1, or 0 at the end. */
MFU_MUST_CHECK int mfu_next_cache(struct mfu_stats *stats);

/* What the loaded module can do; the fields of struct mfu_ioc_info in <linux/mfu.h>. */
struct mfu_info {
	uint64_t features;
	uint64_t key_max, value_max, shards_max, batch_max, caches_max;
	uint64_t memory_max, memory;
	char version[32];
	uint64_t reserved[8];
};

MFU_MUST_CHECK int mfu_info(struct mfu *cache, struct mfu_info *info);

#ifdef __cplusplus
}
#endif

#endif
