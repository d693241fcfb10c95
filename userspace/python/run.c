// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Running one operation without the GIL: its time limit, signals, and the room for its value. */
#include "extension.h"

#include <time.h>

/* MFU_VALUE_MAX bytes, of which only the used pages take memory. A call takes them while it needs them. */
void *spare_scratch;

static uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

/*
 * As Python's own sleeps do, it runs signal handlers and goes on with the rest of its time. It runs
 * none once the operation has a result. After -ERANGE, @ext has the time that is left for another try.
 */
bool run_op(struct mfu *cache, struct mfu_op_ext *ext)
{
	const uint64_t timeout = ext->timeout_ns;
	const uint64_t start = timeout && timeout != MFU_FOREVER ? now_ns() : 0;

	for (;;) {
		PyThreadState *thread = PyEval_SaveThread();
		const int result = mfu_run_ext(cache, ext, sizeof(*ext));

		PyEval_RestoreThread(thread);
		if (result != -EINTR && result != -ERANGE)
			return true;
		if (PyErr_CheckSignals())
			return false;
		if (start) {
			const uint64_t spent = now_ns() - start;

			ext->timeout_ns = spent < timeout ? timeout - spent : 0;
		}
		if (result == -ERANGE)
			return true;
	}
}

/* Try a read with that buffer. Returns its bytes object, which is @owner if the value has filled that. */
static PyObject *read_into(struct mfu *cache, struct mfu_op_ext *ext, void *buf, size_t room, PyObject *owner)
{
	struct mfu_op *op = &ext->op;

	op->buf = buf;
	op->buf_len = room;
	if (!run_op(cache, ext))
		return NULL;
	if (owner && !op->result && op->value_len == room)
		return Py_NewRef(owner);
	return PyBytes_FromStringAndSize(buf, op->result ? 0 : (Py_ssize_t)op->value_len);
}

/*
 * Run an operation that reads a value, and return the value, or empty bytes unless the result is 0.
 *
 * A value of up to @room bytes is read at the first try, and copied. A longer one is measured by
 * that try, and then read into its own bytes object. So with no @room, the memory is there before
 * the read counts, unless a shorter value replaces the one that was measured.
 */
PyObject *run_read(struct mfu *cache, struct mfu_op_ext *ext, size_t room)
{
	void *scratch = room ? scratch_take() : NULL;
	PyObject *value;

	if (room && !scratch)
		return NULL;
	value = read_into(cache, ext, scratch, room, NULL);
	if (scratch)
		scratch_give(scratch);
	while (value && ext->op.result == -ERANGE) {
		PyObject *exact = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)ext->op.value_len);

		Py_DECREF(value);
		value = exact ? read_into(cache, ext, PyBytes_AsString(exact), ext->op.value_len, exact) : NULL;
		Py_XDECREF(exact);
	}
	return value;
}
