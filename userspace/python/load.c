// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The get of a pickled object, which is all that a hit of memoize or of Django runs. */
#include "extension.h"

/* Up to this length, a copy costs less than a memoryview does. */
#define WORTH_COPYING	4096
#define VIEW_READ_ONLY	0x100	/* PyBUF_READ, which the headers hide from code for 3.10 */

static PyObject *pickle_loads;

bool load_init(void)
{
	PyObject *pickle = PyImport_ImportModule("pickle");

	pickle_loads = pickle ? PyObject_GetAttrString(pickle, "loads") : NULL;
	Py_XDECREF(pickle);
	return pickle_loads;
}

/* Clear the exception and return @otherwise, unless is_interruption() in errors.py is true of it. */
static PyObject *forgive(PyObject *otherwise)
{
	PyObject *type, *error, *traceback, *errors, *keep;

	PyErr_Fetch(&type, &error, &traceback);
	PyErr_NormalizeException(&type, &error, &traceback);
	if (traceback)
		PyException_SetTraceback(error, traceback);
	errors = PyImport_ImportModule("mfu.errors");
	keep = errors ? PyObject_CallMethod(errors, "is_interruption", "O", error) : NULL;
	Py_XDECREF(errors);
	Py_XDECREF(keep);
	if (keep == Py_True) {
		PyErr_Restore(type, error, traceback);
		return NULL;
	}
	Py_DECREF(type);
	Py_DECREF(error);
	Py_XDECREF(traceback);
	return keep ? Py_NewRef(otherwise) : NULL;
}

/* Steals the reference to @data, which is NULL after an exception. */
static PyObject *unpickle(PyObject *data, PyObject *otherwise)
{
	PyObject *object;

	if (!data)
		return PyErr_ExceptionMatches(PyExc_MemoryError) ? forgive(otherwise) : NULL;
	object = PyObject_CallFunctionObjArgs(pickle_loads, data, NULL);
	Py_DECREF(data);
	return object ?: forgive(otherwise);
}

/* _load(key, default) */
PyObject *cache_load(PyObject *self, PyObject *const *args, Py_ssize_t nr)
{
	struct mfu_op_ext ext = { .op = { .code = MFU_GET, .buf_len = SHORT_VALUE } };
	struct mfu_op *op = &ext.op;
	PyObject *data = NULL, *object;
	struct mfu *cache;
	char *scratch;

	if (nr != 2)
		return PyErr_Format(PyExc_TypeError, "_load() takes a key and a default");
	cache = key_bytes(args[0], &op->key, &op->key_len) ? handle_enter(self) : NULL;
	if (!cache)
		return NULL;
	scratch = scratch_take();
	if (!scratch)
		return handle_leave(self, forgive(args[1]));
	op->buf = scratch;
	if (mfu_run_ext(cache, &ext, sizeof(ext)) == -ERANGE) {
		data = run_read(cache, &ext, 0);
		op->result = data ? op->result : 0;
		ext.tag = data ? ext.tag : PICKLED;
	} else if (!op->result && ext.tag == PICKLED) {
		data = op->value_len <= WORTH_COPYING ? PyBytes_FromStringAndSize(scratch, (Py_ssize_t)op->value_len) :
		       PyMemoryView_FromMemory(scratch, (Py_ssize_t)op->value_len, VIEW_READ_ONLY);
	}
	handle_leave(self, NULL);
	if (!op->result && ext.tag == PICKLED) {
		object = unpickle(data, args[1]);
	} else {
		Py_XDECREF(data);
		object = !op->result || op->result == -ENOENT || op->result == -ENOMEM ? Py_NewRef(args[1]) :
			 handle_fail(self, op->result);
	}
	scratch_give(scratch);
	return object;
}
