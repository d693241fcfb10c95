/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Bytes that are added at one end and taken from the other. Unlike libevent's
 * evbuffer, they are always in one piece, so requests are parsed where they
 * lie, and a small exchange allocates nothing.
 */
#ifndef BUFFER_H
#define BUFFER_H

#include <stdbool.h>
#include <stddef.h>

/* Zero it to start. Once an addition has failed for want of memory, all further ones do. */
struct buffer {
	char *memory;
	size_t start, end, size;
	bool failed;
};

static inline char *buffer_data(const struct buffer *buffer)
{
	static char none[1];

	if (!buffer->memory)
		return none;
	return buffer->memory + buffer->start;
}

static inline size_t buffer_len(const struct buffer *buffer)
{
	return buffer->end - buffer->start;
}

/* Keep what was written into buffer_room(), up to @end. */
static inline void buffer_end_at(struct buffer *buffer, const char *end)
{
	buffer->end = end - buffer->memory;
}

/* Where at least @len more bytes can go, or NULL. */
char *buffer_room(struct buffer *buffer, size_t len);
void buffer_add(struct buffer *buffer, const void *bytes, size_t len);
void buffer_take(struct buffer *buffer, size_t len);
void buffer_free(struct buffer *buffer);

#endif
