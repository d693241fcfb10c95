// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The get of a pickled object, which is all that a hit of memoize or of Django runs. */
#include "extension.h"

/* Up to this length, a copy costs less than a memoryview does. */
#define WORTH_COPYING	4096
#define VIEW_READ_ONLY	0x100	/* PyBUF_READ, which the headers hide from code for 3.10 */

PyObject *pickle_loads;

bool load_init(void)
{
	PyObject *pickle = PyImport_ImportModule("pickle");

	if (!pickle)
		return false;
	pickle_loads = PyObject_GetAttrString(pickle, "loads");
	Py_DECREF(pickle);
	return pickle_loads;
}

/*
 * Clear the exception and return @otherwise, unless is_interruption() in errors.py
 * is true of the exception.
 */
static PyObject *treat_error_as_miss(PyObject *otherwise)
{
	PyObject *type, *error, *traceback, *errors;
	PyObject *keep = NULL;

	PyErr_Fetch(&type, &error, &traceback);
	PyErr_NormalizeException(&type, &error, &traceback);
	if (traceback)
		PyException_SetTraceback(error, traceback);
	errors = PyImport_ImportModule("mfu.errors");
	if (errors)
		keep = PyObject_CallMethod(errors, "is_interruption", "O", error);
	Py_XDECREF(errors);
	Py_XDECREF(keep);
	if (keep == Py_True) {
		PyErr_Restore(type, error, traceback);
		return NULL;
	}
	Py_DECREF(type);
	Py_DECREF(error);
	Py_XDECREF(traceback);
	if (!keep)
		return NULL;
	return Py_NewRef(otherwise);
}

/* Steals the reference to @data, which is NULL after an exception. */
static PyObject *unpickle(PyObject *data, PyObject *otherwise)
{
	PyObject *object;

	if (!data && PyErr_ExceptionMatches(PyExc_MemoryError))
		return treat_error_as_miss(otherwise);
	if (!data)
		return NULL;
	object = PyObject_CallFunctionObjArgs(pickle_loads, data, NULL);
	Py_DECREF(data);
	if (!object)
		return treat_error_as_miss(otherwise);
	return object;
}

/* A copy of a short pickle, or a view of a long one. */
static PyObject *wrap_pickle(char *bytes, size_t len)
{
	if (len <= WORTH_COPYING)
		return PyBytes_FromStringAndSize(bytes, (Py_ssize_t)len);
	return PyMemoryView_FromMemory(bytes, (Py_ssize_t)len, VIEW_READ_ONLY);
}

/* _load(key, default) */
PyObject *cache_load(PyObject *self, PyObject *const *args, Py_ssize_t nr)
{
	struct mfu_op_ext ext = { .op = { .code = MFU_GET, .buf_len = SHORT_VALUE } };
	struct mfu_op *op = &ext.op;
	PyObject *data = NULL;
	PyObject *object;
	struct mfu *cache;
	char *scratch;

	if (nr != 2)
		return PyErr_Format(PyExc_TypeError, "_load() takes a key and a default");
	if (!key_bytes(args[0], &op->key, &op->key_len))
		return NULL;
	cache = handle_enter(self);
	if (!cache)
		return NULL;
	scratch = scratch_take();
	if (!scratch)
		return handle_leave(self, treat_error_as_miss(args[1]));
	op->buf = scratch;
	if (mfu_run_ext(cache, &ext, sizeof(ext)) == -ERANGE) {
		data = run_read(cache, &ext, 0);
		if (!data) {
			/* Let unpickle() decide what the exception means. */
			op->result = 0;
			ext.tag = PICKLED;
		}
	} else if (!op->result && ext.tag == PICKLED) {
		data = wrap_pickle(scratch, op->value_len);
	}
	handle_leave(self, NULL);
	if (!op->result && ext.tag == PICKLED) {
		object = unpickle(data, args[1]);
	} else {
		Py_XDECREF(data);
		if (!op->result || op->result == -ENOENT || op->result == -ENOMEM)
			object = Py_NewRef(args[1]);
		else
			object = handle_fail(self, op->result);
	}
	scratch_give(scratch);
	return object;
}
