// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Reading a value of any length, into memory that the library allocates or maps. */
#include <sys/mman.h>
#include <unistd.h>

#include "handle.h"

/* The bounds of the buffer that a read tries before it knows the value's length. */
#define FIRST_BUFFER_MIN	4096
#define FIRST_BUFFER_MAX	(1 << 20)

/*
 * To hold a value that does not fit costs a descriptor and two more calls. So a read
 * that may wait expects the length that the last one found, and up to half as much again.
 */
static size_t first_buffer_size(const struct mfu *cache, const struct mfu_op *op)
{
	size_t size;

	if (!(op->flags & MFU_WAIT))
		return FIRST_BUFFER_MIN;
	size = LOAD(cache->awaited_len, RELAXED);
	if (size <= FIRST_BUFFER_MIN)
		return FIRST_BUFFER_MIN;
	size += size / 2;
	if (size > FIRST_BUFFER_MAX)
		return FIRST_BUFFER_MAX;
	return size;
}

/* A value has come, and nothing holds it. If the cache has not kept it, a wait may never end. */
static void stop_waiting(struct mfu_op_ext *read)
{
	read->op.flags &= ~(MFU_WAIT | MFU_HOLD);
	read->timeout_ns = 0;
}

/* If @err shows that a read must do without some flags, clear them and return true. */
static bool drop_refused_flags(struct mfu_op_ext *read, int err)
{
	const uint32_t flags = read->op.flags;

	if (err == -EINVAL) {
		/* An older module holds no value, and maps none for writing. A copy is writable. */
		read->op.flags &= ~MFU_HOLD;
		if (flags & MFU_WRITABLE)
			read->op.flags &= ~(MFU_VIEW | MFU_WRITABLE);
	} else if (flags & MFU_HOLD && (err == -EMFILE || err == -ENFILE || err == -EAGAIN)) {
		stop_waiting(read);
	}
	return read->op.flags != flags;
}

/*
 * Continue a read whose first try has failed with @ret, until its buffer is large enough. With
 * MFU_HOLD, a try that holds nothing has not slept, so the whole timeout is left for the next.
 */
static int read_again(struct mfu *cache, struct mfu_op_ext *read, int ret)
{
	struct mfu_op *op = &read->op;

	while (ret == -ERANGE || drop_refused_flags(read, ret)) {
		if (ret == -ERANGE) {
			if (!(op->flags & MFU_HOLD))
				stop_waiting(read);
			free(op->buf);
			op->buf_len = op->value_len;
			op->buf = malloc(op->buf_len);
		}
		if (!op->buf)
			ret = -ENOMEM;
		else if (read->lease >= 0)
			ret = mfu_resume(cache, read, sizeof(*read));
		else
			ret = mfu_run_ext(cache, read, sizeof(*read));
	}
	if (read->lease >= 0)
		close(read->lease);
	return ret;
}

/* Returns the buffer of a finished read, made smaller if the value fills little of it. */
static void *trimmed_buffer(const struct mfu_op *op)
{
	void *smaller;

	if (op->buf_len <= FIRST_BUFFER_MIN || op->value_len >= op->buf_len / 2)
		return op->buf;
	/* With a size of 0, realloc() would free the buffer. */
	smaller = realloc(op->buf, op->value_len + 1);
	if (!smaller)
		return op->buf;
	return smaller;
}

/*
 * Run @read, which has no buffer yet, and fill in @value. Returns 0 or -errno. The buffer is
 * allocated first, so that nothing can fail once a reader's get has counted.
 */
int mfu_value_read(struct mfu *cache, struct mfu_op_ext *read, struct mfu_value *value)
{
	struct mfu_op *op = &read->op;
	const bool waits = op->flags & MFU_WAIT;
	int ret;

	*value = (struct mfu_value){};
	op->buf_len = first_buffer_size(cache, op);
	op->buf = malloc(op->buf_len);
	if (!op->buf)
		return -ENOMEM;
	/* An item of a stream that does not fit stays the receiver's next. */
	if (waits && op->code == MFU_GET)
		op->flags |= MFU_HOLD;
	read->lease = -1;
	ret = mfu_run_ext(cache, read, sizeof(*read));
	if (ret < 0)
		ret = read_again(cache, read, ret);
	if (ret < 0) {
		free(op->buf);
		return ret;
	}
	value->len = op->value_len;
	if (ret == MFU_MAPPED) {
		value->data = op->value;
		value->mapped = 1;
		free(op->buf);
		return 0;
	}
	value->data = trimmed_buffer(op);
	if (waits)
		STORE(cache->awaited_len, value->len, RELAXED);
	return 0;
}

static int view(struct mfu *cache, const void *key, size_t key_len, uint32_t flags,
		uint64_t timeout_ns, struct mfu_value *value)
{
	struct mfu_op_ext get = {
		.op = { .code = MFU_GET, .flags = flags, .key = key, .key_len = key_len },
		.timeout_ns = timeout_ns,
	};

	if (timeout_ns)
		get.op.flags |= MFU_WAIT;
	return mfu_value_read(cache, &get, value);
}

int mfu_view(struct mfu *cache, const void *key, size_t key_len, uint64_t timeout_ns,
	     struct mfu_value *value)
{
	return view(cache, key, key_len, MFU_VIEW, timeout_ns, value);
}

int mfu_view_writable(struct mfu *cache, const void *key, size_t key_len, uint64_t timeout_ns,
		      struct mfu_value *value)
{
	return view(cache, key, key_len, MFU_VIEW | MFU_WRITABLE, timeout_ns, value);
}

void mfu_value_free(struct mfu_value *value)
{
	if (value->mapped)
		munmap((void *)value->data, value->len);
	else
		free((void *)value->data);
	*value = (struct mfu_value){};
}
