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
	uint32_t upset_shard;	/* one more than the last for which -ESTALE was returned */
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
	if (record->flags & MFU_RECORD_UNORDERED && cursor->upset_shard != record->shard + 1) {
		cursor->upset_shard = record->shard + 1;
		return -ESTALE;
	}
	key = (const char *)record + record->key_offset;
	cursor->tag = record->flags & MFU_RECORD_TAGGED ? *(const uint32_t *)(record + 1) : 0;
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
		.flags = (record->flags & MFU_RECORD_SCAN ? MFU_AS_SCAN : 0) |
			 (record->flags & MFU_RECORD_UNORDERED ? MFU_UNORDERED : 0),
	};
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
