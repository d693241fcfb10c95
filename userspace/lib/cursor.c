// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Listing a cache. */
#include "handle.h"

#define LIST_BUFFER	(64 << 10)

struct mfu_cursor {
	const struct mfu *cache;
	struct mfu_ioc_list list;
	char *buf;
	uint32_t size;
	uint32_t filled;
	uint32_t offset;
	uint32_t tag;
	uint32_t stale_shard;	/* 1 + the last shard for which -ESTALE was returned */
};

int mfu_cursor_open(struct mfu *cache, unsigned int flags, struct mfu_cursor **cursor)
{
	if (flags & ~(MFU_WITH_VALUES | MFU_IN_ORDER))
		return -EINVAL;
	*cursor = calloc(1, sizeof(**cursor));
	if (!*cursor)
		return -ENOMEM;
	(*cursor)->cache = cache;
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
	err = call(cursor->cache, MFU_IOC_LIST, &cursor->list);
	cursor->offset = 0;
	cursor->filled = 0;
	if (err)
		return err;
	cursor->filled = cursor->list.buf_len;
	return 0;
}

static void decode_record(struct mfu_item *item, const struct mfu_ioc_record *record,
			  bool with_value)
{
	const char *key = (const char *)record + record->key_offset;

	*item = (struct mfu_item){
		.key = key,
		.key_len = record->key_len,
		.value_len = record->value_len,
		.version = record->version,
		.ttl_ns = record->ttl_ns,
		.count = record->count,
		.rank = record->rank,
		.shard = record->shard,
	};
	if (with_value)
		item->value = key + record->key_len;
	if (record->flags & MFU_RECORD_SCAN)
		item->flags |= MFU_AS_SCAN;
	if (record->flags & MFU_RECORD_UNORDERED)
		item->flags |= MFU_UNORDERED;
}

int mfu_cursor_next(struct mfu_cursor *cursor, struct mfu_item *item)
{
	const struct mfu_ioc_record *record;
	uint32_t size = LIST_BUFFER;
	int err;

	while (cursor->offset == cursor->filled) {
		if (cursor->list.cursor[0] == MFU_LIST_END)
			return 0;
		err = cursor_fill(cursor, size);
		if (err == -ERANGE)
			size = cursor->list.buf_len;
		else if (err)
			return err;
	}
	record = (const void *)(cursor->buf + cursor->offset);
	if (record->flags & MFU_RECORD_UNORDERED && cursor->stale_shard != record->shard + 1) {
		cursor->stale_shard = record->shard + 1;
		return -ESTALE;
	}
	cursor->tag = 0;
	if (record->flags & MFU_RECORD_TAGGED)
		cursor->tag = *(const uint32_t *)(record + 1);
	cursor->offset += record->size;
	decode_record(item, record, cursor->list.flags & MFU_LIST_VALUES);
	return 1;
}

uint32_t mfu_cursor_tag(const struct mfu_cursor *cursor)
{
	return cursor->tag;
}

void mfu_cursor_close(struct mfu_cursor *cursor)
{
	if (cursor)
		free(cursor->buf);
	free(cursor);
}
