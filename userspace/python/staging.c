// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The readers and writers of a staging cache.
 *
 * A successful read lets the entry be evicted, so its value must reach the caller. That is
 * why these methods return with no Python code in between, and allocate before they read.
 */
#include "extension.h"

/* A get, or with MFU_VIEW in @flags a view. */
static PyObject *reader_read(PyObject *self, PyObject *key, PyObject *otherwise, PyObject *wait,
			     uint32_t flags)
{
	struct mfu_op_ext ext = { .op = { .code = MFU_GET, .flags = flags } };
	struct mfu_op *op = &ext.op;
	struct mfu *cache;
	PyObject *value;

	if (!key_bytes(key, &op->key, &op->key_len))
		return NULL;
	if (!parse_wait(wait, &ext))
		return NULL;
	if (!run_begin(&ext))
		return NULL;
	cache = handle_enter(self);
	if (!cache)
		return NULL;
	if (flags & MFU_VIEW)
		value = run_view(cache, &ext);
	else
		value = run_read(cache, &ext, 0);
	run_end(cache, &ext);
	if (!value || op->result >= 0)
		return handle_leave(self, value);
	Py_DECREF(value);
	if (op->result == -ENOENT || op->result == -ETIMEDOUT)
		return handle_leave(self, Py_NewRef(otherwise));
	return handle_leave(self, handle_fail(self, op->result));
}

static PyObject *reader_get(PyObject *self, PyObject *args, PyObject *keywords)
{
	static const char * const names[] = { "key", "default", "wait", NULL };
	PyObject *otherwise = Py_None;
	PyObject *wait = Py_None;
	PyObject *key;

	if (!PyArg_ParseTupleAndKeywords(args, keywords, "O|OO:get", (char **)names,
					 &key, &otherwise, &wait))
		return NULL;
	return reader_read(self, key, otherwise, wait, 0);
}

static PyObject *reader_view(PyObject *self, PyObject *args, PyObject *keywords)
{
	static const char * const names[] = { "key", "default", "wait", "writable", NULL };
	PyObject *otherwise = Py_None;
	PyObject *wait = Py_None;
	uint32_t flags = MFU_VIEW;
	int writable = 0;
	PyObject *key;

	if (!PyArg_ParseTupleAndKeywords(args, keywords, "O|OOp:view", (char **)names,
					 &key, &otherwise, &wait, &writable))
		return NULL;
	if (writable)
		flags |= MFU_WRITABLE;
	return reader_read(self, key, otherwise, wait, flags);
}

static PyObject *writer_put(PyObject *self, struct mfu_op_ext *ext)
{
	struct mfu *cache;
	bool ran;

	if (!run_begin(ext))
		return NULL;
	cache = handle_enter(self);
	if (!cache)
		return NULL;
	ran = run_op(cache, ext);
	run_end(cache, ext);
	if (!ran)
		return handle_leave(self, NULL);
	if (ext->op.result < 0)
		return handle_leave(self, handle_fail(self, ext->op.result));
	return handle_leave(self, PyBool_FromLong(ext->op.result != MFU_NOT_STORED));
}

static PyObject *writer_set(PyObject *self, PyObject *args, PyObject *keywords)
{
	static const char * const names[] = { "key", "value", "ttl", "wait", NULL };
	struct mfu_op_ext ext = { .op = { .code = MFU_PUT } };
	struct mfu_op *op = &ext.op;
	PyObject *key, *value, *held;
	PyObject *ttl = Py_None;
	PyObject *wait = Py_None;
	PyObject *stored = NULL;

	if (!PyArg_ParseTupleAndKeywords(args, keywords, "OO|OO:set", (char **)names,
					 &key, &value, &ttl, &wait))
		return NULL;
	if (!key_bytes(key, &op->key, &op->key_len))
		return NULL;
	if (!parse_ttl(ttl, &op->ttl_ns))
		return NULL;
	if (!parse_wait(wait, &ext))
		return NULL;
	held = value_hold(value);
	if (!held)
		return NULL;
	if (value_bytes(held, &op->value, &op->value_len))
		stored = writer_put(self, &ext);
	Py_DECREF(held);
	return stored;
}

static PyMethodDef reader_methods[] = {
	{ "get", (PyCFunction)(void *)reader_get, METH_VARARGS | METH_KEYWORDS,
	  "get($self, key, default=None, wait=None)\n--\n\n"
	  "Return the value, or default. With wait, sleep for up to that many seconds\n"
	  "until the key is put, or raise EOFError once all writers are gone." },
	{ "view", (PyCFunction)(void *)reader_view, METH_VARARGS | METH_KEYWORDS,
	  "view($self, key, default=None, wait=None, writable=False)\n--\n\n"
	  "As get(), but return a memoryview. A value of 1 MiB or more is not copied.\n"
	  "The view is read-only unless writable is true,\n"
	  "and a write never changes the cache's copy." },
	{}
};

static PyMethodDef writer_methods[] = {
	{ "set", (PyCFunction)(void *)writer_set, METH_VARARGS | METH_KEYWORDS,
	  "set($self, key, value, ttl=None, wait=None)\n--\n\n"
	  "Store any contiguous buffer. With wait, sleep for up to that many seconds\n"
	  "until there is room." },
	{}
};

static PyType_Slot reader_slots[] = { { Py_tp_methods, reader_methods }, {} };
static PyType_Slot writer_slots[] = { { Py_tp_methods, writer_methods }, {} };

PyType_Spec reader_spec = {
	.name = "mfu._handle.Reader",
	.flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
	.slots = reader_slots,
};

PyType_Spec writer_spec = {
	.name = "mfu._handle.Writer",
	.flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
	.slots = writer_slots,
};
