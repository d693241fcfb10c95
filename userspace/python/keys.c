// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The parts of mfu/keys.py that every memoized call runs. */
#include "extension.h"

#include <math.h>

#define MAX_DEPTH	16

struct encoding {
	PyObject *omitted;	/* stands for an argument that was left to its default */
	size_t len;
	char bytes[4096];
};

static bool append(struct encoding *out, char kind, const void *data, size_t len)
{
	if (len >= sizeof(out->bytes) - out->len)
		return false;
	out->bytes[out->len] = kind;
	memcpy(out->bytes + out->len + 1, data, len);
	out->len += len + 1;
	return true;
}

static bool append_string(struct encoding *out, char kind, const char *data, Py_ssize_t size)
{
	const uint16_t len = size;

	if (!data || len != size)
		return false;
	if (!append(out, kind, &len, sizeof(len)))
		return false;
	return append(out, ':', data, len);
}

static bool encode(struct encoding *out, PyObject *value, int depth);

/* MAX_DEPTH bounds the recursion. NOLINTNEXTLINE(misc-no-recursion) */
static bool encode_tuple(struct encoding *out, PyObject *tuple, int depth)
{
	const Py_ssize_t size = PyTuple_Size(tuple);

	if (depth >= MAX_DEPTH)
		return false;
	if (!append(out, '(', "", 0))
		return false;
	for (Py_ssize_t i = 0; i < size; i++)
		if (!encode(out, PyTuple_GetItem(tuple, i), depth + 1))
			return false;
	return append(out, ')', "", 0);
}

/* No encoding is the start of another. NOLINTNEXTLINE(misc-no-recursion) */
static bool encode(struct encoding *out, PyObject *value, int depth)
{
	if (PyLong_CheckExact(value)) {
		int overflow;
		const long long number = PyLong_AsLongLongAndOverflow(value, &overflow);

		if (overflow)
			return false;
		return append(out, 'i', &number, sizeof(number));
	}
	if (PyUnicode_CheckExact(value)) {
		const char *text = NULL;
		Py_ssize_t size = 0;

		/* A str keeps its UTF-8 form once it has one, so a long str is not asked for it. */
		if (PyUnicode_GetLength(value) < (Py_ssize_t)sizeof(out->bytes))
			text = PyUnicode_AsUTF8AndSize(value, &size);
		return append_string(out, 's', text, size);
	}
	if (PyTuple_CheckExact(value))
		return encode_tuple(out, value, depth);
	if (PyFloat_CheckExact(value)) {
		const double number = PyFloat_AsDouble(value);

		/* Containers compare NaNs by identity, which only keys.py follows. */
		if (isnan(number))
			return false;
		return append(out, 'f', &number, sizeof(number));
	}
	if (PyBytes_CheckExact(value))
		return append_string(out, 'b', PyBytes_AsString(value), PyBytes_Size(value));
	if (PyBool_Check(value))
		return append(out, value == Py_True ? 'T' : 'F', "", 0);
	if (value == Py_None)
		return append(out, 'N', "", 0);
	if (value == out->omitted)
		return append(out, '-', "", 0);
	return false;
}

static PyObject *plain_bytes(PyObject *value, PyObject *omitted)
{
	struct encoding out;

	out.omitted = omitted;
	out.len = 0;
	if (encode(&out, value, 0))
		return PyBytes_FromStringAndSize(out.bytes, (Py_ssize_t)out.len);
	/* A lone surrogate has no UTF-8 form. */
	PyErr_Clear();
	return Py_NewRef(Py_None);
}

/* plain(value): the bytes of a short, immutable value of built-in types, or None for any other. */
PyObject *keys_plain(PyObject *module, PyObject *value)
{
	return plain_bytes(value, NULL);
}

static bool same_items(PyObject *dict, PyObject *copy)
{
	PyObject *key, *value, *old_key, *old_value;
	Py_ssize_t old_at = 0;
	Py_ssize_t at = 0;

	while (PyDict_Next(dict, &at, &key, &value)) {
		if (!PyDict_Next(copy, &old_at, &old_key, &old_value))
			return false;
		if (key != old_key || value != old_value)
			return false;
	}
	return !PyDict_Next(copy, &old_at, NULL, NULL);
}

/* A guard is (object, attribute, value), or (dict, None, copy). Values are compared by identity. */
static bool guard_holds(PyObject *guard)
{
	PyObject *old = PyTuple_GetItem(guard, 2);
	PyObject *owner, *name, *value;
	bool same;

	if (!old)
		return false;
	owner = PyTuple_GetItem(guard, 0);
	name = PyTuple_GetItem(guard, 1);
	if (name == Py_None)
		return same_items(owner, old);
	value = PyObject_GetAttr(owner, name);
	same = value == old;
	Py_XDECREF(value);
	return same;
}

static bool guards_hold(PyObject *guards)
{
	const Py_ssize_t nr = PyTuple_Size(guards);
	bool hold = nr >= 0;

	for (Py_ssize_t i = 0; hold && i < nr; i++)
		hold = guard_holds(PyTuple_GetItem(guards, i));
	/* An emptied cell raises an exception. */
	if (!hold)
		PyErr_Clear();
	return hold;
}

/* Returns prefix + hash(data).hexdigest(). */
static PyObject *hashed_key(PyObject *prefix, PyObject *hash, PyObject *data)
{
	static PyObject *hexdigest;
	PyObject *state, *digits, *key;

	if (!hexdigest)
		hexdigest = PyUnicode_InternFromString("hexdigest");
	if (!hexdigest)
		return NULL;
	state = PyObject_CallFunctionObjArgs(hash, data, NULL);
	if (!state)
		return NULL;
	digits = PyObject_CallMethodObjArgs(state, hexdigest, NULL);
	Py_DECREF(state);
	if (!digits)
		return NULL;
	key = PyUnicode_Concat(prefix, digits);
	Py_DECREF(digits);
	return key;
}

/*
 * quick_key(recipe, args, kwargs): the key of a call, or None if a guard fails or
 * an argument is not plain.
 */
PyObject *keys_quick_key(PyObject *module, PyObject *const *args, Py_ssize_t nr)
{
	enum { GUARDS, PREFIX, BIND, HASH, OMITTED };	/* the fields of a Recipe, in keys.py */
	PyObject *values, *data, *key;

	if (nr != 3 || PyTuple_Size(args[0]) <= OMITTED ||
	    !PyTuple_CheckExact(args[1]) || !PyDict_CheckExact(args[2]))
		return PyErr_Format(PyExc_TypeError,
				    "quick_key() takes a recipe, a tuple and a dict");
	if (!guards_hold(PyTuple_GetItem(args[0], GUARDS)))
		return Py_NewRef(Py_None);
	values = PyObject_Call(PyTuple_GetItem(args[0], BIND), args[1], args[2]);
	if (!values)
		return NULL;
	data = plain_bytes(values, PyTuple_GetItem(args[0], OMITTED));
	Py_DECREF(values);
	if (!data || data == Py_None)
		return data;
	key = hashed_key(PyTuple_GetItem(args[0], PREFIX), PyTuple_GetItem(args[0], HASH), data);
	Py_DECREF(data);
	return key;
}

/* unchanged(guards): whether every guard in the tuple holds. */
PyObject *keys_unchanged(PyObject *module, PyObject *guards)
{
	return PyBool_FromLong(guards_hold(guards));
}
