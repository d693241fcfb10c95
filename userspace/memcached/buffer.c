// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A connection's input or output: bytes in one piece, which grows on demand. */
#include <stdlib.h>
#include <string.h>

#include "buffer.h"

#define BUFFER_MIN	4096
/* A buffer that has grown past this is freed when it is empty. */
#define BUFFER_KEEP	(32 << 10)

char *buffer_room(struct buffer *buffer, size_t len)
{
	const size_t used = buffer_len(buffer);
	size_t size = buffer->size ?: BUFFER_MIN;
	char *memory;

	if (buffer->failed)
		return NULL;
	if (buffer->memory && buffer->size - buffer->end >= len)
		return buffer->memory + buffer->end;
	if (buffer->memory && buffer->start)
		memmove(buffer->memory, buffer_data(buffer), used);
	buffer->start = 0;
	buffer->end = used;
	while (size - used < len)
		size += size / 2;
	memory = realloc(buffer->memory, size);
	buffer->failed = !memory;
	if (!memory)
		return NULL;
	buffer->memory = memory;
	buffer->size = size;
	return memory + used;
}

void buffer_add(struct buffer *buffer, const void *bytes, size_t len)
{
	char *room = buffer_room(buffer, len);

	if (room) {
		memcpy(room, bytes, len);
		buffer->end += len;
	}
}

void buffer_take(struct buffer *buffer, size_t len)
{
	buffer->start += len;
	if (buffer->start != buffer->end)
		return;
	buffer->start = 0;
	buffer->end = 0;
	if (buffer->size > BUFFER_KEEP)
		buffer_free(buffer);
}

void buffer_free(struct buffer *buffer)
{
	free(buffer->memory);
	*buffer = (struct buffer){ .failed = buffer->failed };
}
