// SPDX-License-Identifier: GPL-2.0 OR MIT
/* libmfu: turns the calls of libmfu.h into ioctls. */
#include <assert.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/mfu.h>

#include "libmfu.h"

#define BATCH_CHUNK	128
#define LIST_BUFFER	(64 << 10)

/* The library's constants are the kernel's under other names. */
static_assert(MFU_PUT == MFU_NR_PUT && MFU_GET == MFU_NR_GET && MFU_PEEK == MFU_NR_PEEK &&
	      MFU_FREQ == MFU_NR_FREQ && MFU_DELETE == MFU_NR_DELETE &&
	      MFU_EVICT == MFU_NR_EVICT && MFU_VICTIM == MFU_NR_VICTIM, "codes");
static_assert(MFU_INSERTED == MFU_PUT_INSERTED && MFU_UPDATED == MFU_PUT_UPDATED &&
	      MFU_NOT_STORED == MFU_PUT_NOT_STORED, "outcomes");

struct mfu {
	int fd;
};

struct mfu_cursor {
	int fd;
	struct mfu_ioc_list list;
	char *buf;
	uint32_t size;
	uint32_t filled;
	uint32_t offset;
};

static int call(int fd, unsigned long cmd, void *arg)
{
	const int ret = ioctl(fd, cmd, arg);

	return ret < 0 ? -errno : ret;
}

static int open_device(int flags)
{
	const int fd = open("/dev/mfu", flags | O_CLOEXEC);

	if (fd >= 0)
		return fd;
	return errno == ENOENT || errno == ENXIO ? -ENODEV : -errno;
}

/* For the ioctls that only the device takes. */
static int call_device(int flags, unsigned long cmd, void *arg)
{
	const int fd = open_device(flags);
	int ret;

	if (fd < 0)
		return fd;
	ret = call(fd, cmd, arg);
	close(fd);
	return ret;
}

static bool copy_text(char *to, size_t size, const char *text)
{
	const size_t len = strlen(text);

	if (len < size)
		memcpy(to, text, len + 1);
	return len < size;
}

/* Fills in a handle that was allocated first, so that nothing fails after the ioctl. */
static int finish_handle(struct mfu *handle, int fd, struct mfu **cache)
{
	if (fd < 0) {
		free(handle);
		return fd;
	}
	handle->fd = fd;
	if (cache)
		*cache = handle;
	else
		mfu_close(handle);
	return 0;
}

int mfu_open(const char *name, int flags, struct mfu **cache)
{
	struct mfu_ioc_name request = {};
	struct mfu *handle;

	flags &= ~O_CLOEXEC;
	if (!cache || (flags != O_RDONLY && flags != O_WRONLY && flags != O_RDWR))
		return -EINVAL;
	if (name && !copy_text(request.name, sizeof(request.name), name))
		return -ENAMETOOLONG;
	request.flags = (flags != O_WRONLY ? MFU_OPEN_READ : 0) |
			(flags != O_RDONLY ? MFU_OPEN_WRITE : 0);
	handle = malloc(sizeof(*handle));
	if (!handle)
		return -ENOMEM;
	return finish_handle(handle, name ? call_device(flags, MFU_IOC_OPEN, &request) :
			     open_device(flags), cache);
}

static int refuse(struct mfu_config *config, const char *why)
{
	copy_text(config->why, sizeof(config->why), why);
	return -EINVAL;
}

int mfu_create(const char *name, struct mfu_config *config, struct mfu **cache)
{
	struct mfu_config defaults = MFU_CONFIG_INIT;
	struct mfu_ioc_create create = { .why = "unknown flags" };
	struct mfu *handle;
	int err;

	if (!config)
		config = &defaults;
	if (!name && !cache)
		return refuse(config, "a private cache needs a handle");
	if (name && (!*name || !copy_text(create.name, sizeof(create.name), name)))
		return refuse(config, "a name has 1 to 63 characters");
	if (config->policy && !copy_text(create.policy, sizeof(create.policy), config->policy))
		return refuse(config, "a policy has at most 127 characters");
	create.limits = (struct mfu_ioc_limits){ config->capacity, config->max_bytes };
	create.seed = config->seed;
	create.flags = config->flags;
	create.shards = config->shards;
	create.mode = config->mode;
	create.uid = config->uid;
	create.gid = config->gid;

	handle = malloc(sizeof(*handle));
	if (!handle)
		return -ENOMEM;
	err = finish_handle(handle, call_device(O_RDWR, MFU_IOC_CREATE, &create), cache);
	return err == -EINVAL ? refuse(config, create.why) : err;
}

int mfu_destroy(const char *name)
{
	struct mfu_ioc_name request = {};

	if (!copy_text(request.name, sizeof(request.name), name ?: "default"))
		return -ENAMETOOLONG;
	return call_device(O_WRONLY, MFU_IOC_DESTROY, &request);
}

int mfu_fd(const struct mfu *cache)
{
	return cache->fd;
}

int mfu_from_fd(int fd, struct mfu **cache)
{
	struct mfu_ioc_info info;
	const int err = cache ? call(fd, MFU_IOC_INFO, &info) : -EINVAL;
	struct mfu *handle;

	if (err)
		return err;
	handle = malloc(sizeof(*handle));
	return handle ? finish_handle(handle, fd, cache) : -ENOMEM;
}

void mfu_close(struct mfu *cache)
{
	if (cache)
		close(cache->fd);
	free(cache);
}

/* What is too long for the ABI stays too long, where cutting it to 32 bits might not. */
static uint32_t length(size_t len)
{
	return len < UINT32_MAX ? len : UINT32_MAX;
}

static struct mfu_ioc_op plain_op(const void *key, size_t key_len, const void *value,
				  size_t value_len)
{
	return (struct mfu_ioc_op){
		.key = (uintptr_t)key,
		.value = (uintptr_t)value,
		.key_len = length(key_len),
		.value_len = length(value_len),
	};
}

int mfu_put(struct mfu *cache, const void *key, size_t key_len, const void *value,
	    size_t value_len)
{
	struct mfu_ioc_op op = plain_op(key, key_len, value, value_len);
	const int ret = call(cache->fd, MFU_IOC_PUT, &op);

	if (ret < 0)
		return ret;
	return MFU_PUT_OUTCOME(ret) == MFU_PUT_NOT_STORED ? -ENOSPC : 0;
}

static ssize_t read_value(const struct mfu *cache, unsigned long cmd, struct mfu_ioc_op op)
{
	const int err = call(cache->fd, cmd, &op);

	return !err || err == -ERANGE ? (ssize_t)op.value_len : err;
}

ssize_t mfu_get(struct mfu *cache, const void *key, size_t key_len, void *buf, size_t buf_len)
{
	return read_value(cache, MFU_IOC_GET, plain_op(key, key_len, buf, buf_len));
}

ssize_t mfu_peek(struct mfu *cache, const void *key, size_t key_len, void *buf, size_t buf_len)
{
	return read_value(cache, MFU_IOC_PEEK, plain_op(key, key_len, buf, buf_len));
}

int64_t mfu_freq(struct mfu *cache, const void *key, size_t key_len)
{
	struct mfu_ioc_op op = plain_op(key, key_len, NULL, 0);

	return call(cache->fd, MFU_IOC_FREQ, &op) ?: (int64_t)op.count;
}

int mfu_delete(struct mfu *cache, const void *key, size_t key_len)
{
	struct mfu_ioc_op op = plain_op(key, key_len, NULL, 0);

	return call(cache->fd, MFU_IOC_DELETE, &op);
}

int mfu_clear(struct mfu *cache)
{
	return call(cache->fd, MFU_IOC_CLEAR, NULL);
}

int mfu_resize(struct mfu *cache, const uint64_t *capacity, const uint64_t *max_bytes)
{
	struct mfu_ioc_resize resize = {
		.flags = (capacity ? MFU_RESIZE_CAPACITY : 0) |
			 (max_bytes ? MFU_RESIZE_MAX_BYTES : 0),
		.limits = { capacity ? *capacity : 0, max_bytes ? *max_bytes : 0 },
	};

	return call(cache->fd, MFU_IOC_RESIZE, &resize);
}

static inline void encode(struct mfu_ioc_op *to, const struct mfu_op *op)
{
	if (op->code == MFU_PUT) {
		*to = plain_op(op->key, op->key_len, op->value, op->value_len);
		to->ttl_ns = op->ttl_ns;
	} else if (op->code == MFU_DELETE) {
		*to = plain_op(op->key, op->key_len, NULL, 0);
	} else if (op->code >= MFU_EVICT) {
		*to = plain_op(op->key_buf, op->key_buf_len, op->buf, op->buf_len);
	} else {
		*to = plain_op(op->key, op->key_len, op->buf, op->buf_len);
	}
	if (!op->flags)
		return;
	to->flags = op->flags < UINT16_MAX ? op->flags : UINT16_MAX;
	if (op->flags & MFU_IF_VERSION)
		to->version = op->version;
	if (op->flags & MFU_AS_RESTORED) {
		to->count = op->count;
		to->rank = op->rank;
	}
}

static inline void decode(struct mfu_op *op, const struct mfu_ioc_op *from, int result)
{
	op->result = result;
	if (op->code == MFU_PUT) {
		op->evicted = result < 0 ? 0 : MFU_PUT_EVICTED(result);
		op->result = result < 0 ? result : MFU_PUT_OUTCOME(result);
	} else if (op->code != MFU_DELETE && (!result || result == -ERANGE)) {
		op->key_len = from->key_len;
		op->value_len = from->value_len;
		op->version = from->version;
		op->ttl_ns = from->ttl_ns;
		op->count = from->count;
		op->rank = from->rank;
	}
}

static bool known(enum mfu_code code)
{
	return code >= MFU_PUT && code <= MFU_VICTIM;
}

int mfu_run(struct mfu *cache, struct mfu_op *op)
{
	static const unsigned long commands[] = {
		[MFU_PUT] = MFU_IOC_PUT,
		[MFU_GET] = MFU_IOC_GET,
		[MFU_PEEK] = MFU_IOC_PEEK,
		[MFU_FREQ] = MFU_IOC_FREQ,
		[MFU_DELETE] = MFU_IOC_DELETE,
		[MFU_EVICT] = MFU_IOC_EVICT,
		[MFU_VICTIM] = MFU_IOC_VICTIM,
	};
	struct mfu_ioc_op raw;

	encode(&raw, op);
	decode(op, &raw, known(op->code) ? call(cache->fd, commands[op->code], &raw) : -ENOTTY);
	return op->result;
}

ssize_t mfu_batch(struct mfu *cache, struct mfu_op *ops, size_t nr)
{
	struct mfu_ioc_op raw[BATCH_CHUNK];
	struct mfu_ioc_batch batch = { .ops = (uintptr_t)raw, .op_size = sizeof(*raw) };
	size_t done = 0;

	while (done < nr) {
		struct mfu_op *chunk = ops + done;
		uint32_t i;
		int ran;

		batch.nr = nr - done < BATCH_CHUNK ? nr - done : BATCH_CHUNK;
		for (i = 0; i < batch.nr; i++) {
			encode(&raw[i], &chunk[i]);
			raw[i].code = known(chunk[i].code) ? chunk[i].code : 0;
		}
		ran = call(cache->fd, MFU_IOC_BATCH, &batch);
		if (ran < 0)
			return done ? (ssize_t)done : ran;
		for (i = 0; i < batch.nr && i < (uint32_t)ran; i++)
			decode(&chunk[i], &raw[i], raw[i].result);
		done += ran;
	}
	return (ssize_t)done;
}

int mfu_cursor_open(struct mfu *cache, unsigned int flags, struct mfu_cursor **cursor)
{
	if (flags & ~(MFU_WITH_VALUES | MFU_IN_ORDER))
		return -EINVAL;
	*cursor = calloc(1, sizeof(**cursor));
	if (!*cursor)
		return -ENOMEM;
	(*cursor)->fd = cache->fd;
	(*cursor)->list.flags = flags;
	return 0;
}

/* On -ERANGE, list.buf_len holds the size to try next. */
static int cursor_fill(struct mfu_cursor *cursor, uint32_t size)
{
	int err;

	if (size > cursor->size) {
		char *buf = malloc(size);

		if (!buf)
			return -ENOMEM;
		free(cursor->buf);
		cursor->buf = buf;
		cursor->size = size;
	}
	cursor->list.buf = (uintptr_t)cursor->buf;
	cursor->list.buf_len = cursor->size;
	err = call(cursor->fd, MFU_IOC_LIST, &cursor->list);
	cursor->offset = 0;
	cursor->filled = err ? 0 : cursor->list.buf_len;
	return err;
}

int mfu_cursor_next(struct mfu_cursor *cursor, struct mfu_item *item)
{
	const struct mfu_ioc_record *record;
	const char *key;
	int err = 0;

	while (cursor->offset == cursor->filled) {
		if (cursor->list.cursor[0] == MFU_LIST_END)
			return 0;
		err = cursor_fill(cursor, err ? cursor->list.buf_len : LIST_BUFFER);
		if (err && err != -ERANGE)
			return err;
	}
	record = (const void *)(cursor->buf + cursor->offset);
	key = (const char *)record + record->key_offset;
	cursor->offset += record->size;
	*item = (struct mfu_item){
		.key = key,
		.key_len = record->key_len,
		.value = cursor->list.flags & MFU_LIST_VALUES ? key + record->key_len : NULL,
		.value_len = record->value_len,
		.version = record->version,
		.ttl_ns = record->ttl_ns,
		.count = record->count,
		.rank = record->rank,
		.shard = record->shard,
		.flags = record->flags & MFU_RECORD_SCAN ? MFU_AS_SCAN : 0,
	};
	return 1;
}

void mfu_cursor_close(struct mfu_cursor *cursor)
{
	if (cursor)
		free(cursor->buf);
	free(cursor);
}

static void decode_stats(struct mfu_stats *stats, const struct mfu_ioc_stats *raw)
{
	*stats = (struct mfu_stats){
		.id = raw->id, .mode = raw->mode, .uid = raw->uid, .gid = raw->gid,
#define FIELD(field, ...) .field = raw->field,
#include "mfu_fields.h"
	};
	memcpy(stats->name, raw->name, sizeof(stats->name));
	memcpy(stats->policy, raw->policy, sizeof(stats->policy));
}

int mfu_shard_stats(struct mfu *cache, uint32_t shard, struct mfu_stats *stats)
{
	struct mfu_ioc_stats raw = { .shard = shard };
	const int err = call(cache->fd, MFU_IOC_STATS, &raw);

	if (!err)
		decode_stats(stats, &raw);
	return err;
}

int mfu_stats(struct mfu *cache, struct mfu_stats *stats)
{
	return mfu_shard_stats(cache, MFU_ALL_SHARDS, stats);
}

int mfu_next_cache(struct mfu_stats *stats)
{
	struct mfu_ioc_stats raw = { .id = stats->id, .shard = MFU_ALL_SHARDS };
	const int err = call_device(O_RDONLY, MFU_IOC_NEXT, &raw);

	if (err)
		return err == -ENOENT ? 0 : err;
	decode_stats(stats, &raw);
	return 1;
}

int mfu_info(struct mfu *cache, struct mfu_info *info)
{
	struct mfu_ioc_info raw = {};
	const int err = call(cache->fd, MFU_IOC_INFO, &raw);

	if (err)
		return err;
	*info = (struct mfu_info){
		.features = raw.features,
		.key_max = raw.key_max,
		.value_max = raw.value_max,
		.shards_max = raw.shards_max,
		.batch_max = raw.batch_max,
		.caches_max = raw.caches_max,
		.memory_max = raw.memory_max,
		.memory = raw.memory,
	};
	memcpy(info->version, raw.version, sizeof(info->version));
	return 0;
}
