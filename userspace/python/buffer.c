// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Values that are not copied: the buffer of a put, the mapping behind a view, and a stream's item.
 *
 * The buffer protocol joined the stable ABI in Python 3.11, with the struct, the functions and the
 * slot that 3.10 already had. The headers hide them from code for 3.10, so they are declared here.
 */
#include "extension.h"

struct buffer {
	void *buf;
	PyObject *obj;
	Py_ssize_t len, itemsize;
	int readonly, ndim;
	char *format;
	Py_ssize_t *shape, *strides, *suboffsets;
	void *internal;
};

#define BUFFER_SIMPLE		0	/* PyBUF_SIMPLE */
#define BUFFER_WITH_STRIDES	0x18	/* PyBUF_STRIDES */
#define SLOT_GET_BUFFER		1	/* Py_bf_getbuffer */

PyAPI_FUNC(int) PyObject_CheckBuffer(PyObject *object);
PyAPI_FUNC(int) PyObject_GetBuffer(PyObject *object, struct buffer *buffer, int flags);
PyAPI_FUNC(int) PyBuffer_IsContiguous(const struct buffer *buffer, char order);
PyAPI_FUNC(int) PyBuffer_FillInfo(struct buffer *buffer, PyObject *object, void *buf,
				  Py_ssize_t len, int readonly, int flags);
PyAPI_FUNC(void) PyBuffer_Release(struct buffer *buffer);

/* Bytes that stay in place for as long as this object lives. */
struct span {
	PyObject base;
	struct mfu_value value;
	bool writable;
	/* Unless the bytes are a mapping, one of these holds them. */
	struct buffer source;
	PyObject *owner;
	void *memory;
};

static PyTypeObject *span_type;

static int span_get_buffer(PyObject *self, struct buffer *buffer, int flags)
{
	const struct span *span = (struct span *)self;
	const struct mfu_value *value = &span->value;

	return PyBuffer_FillInfo(buffer, self, (void *)value->data, (Py_ssize_t)value->len,
				 !span->writable, flags);
}

static void span_dealloc(PyObject *self)
{
	struct span *span = (struct span *)self;

	if (span->value.mapped)
		mfu_value_free(&span->value);
	PyBuffer_Release(&span->source);
	Py_XDECREF(span->owner);
	free(span->memory);
	PyObject_Free(self);
	Py_DECREF(span_type);
}

bool span_type_create(void)
{
	static PyType_Slot slots[] = {
		{ SLOT_GET_BUFFER, span_get_buffer },
		{ Py_tp_dealloc, span_dealloc },
		{}
	};
	static PyType_Spec spec = {
		.name = "mfu._handle.Span",
		.basicsize = sizeof(struct span),
		.flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_DISALLOW_INSTANTIATION,
		.slots = slots,
	};

	span_type = (PyTypeObject *)PyType_FromSpec(&spec);
	return span_type;
}

/* An empty span. It takes over a mapping that is stored in its span_value(). */
PyObject *span_new(bool writable)
{
	PyObject *span = PyType_GenericAlloc(span_type, 0);

	if (span)
		((struct span *)span)->writable = writable;
	return span;
}

/* A writable span of new memory at *@data, which is a multiple of ALIGNMENT. */
PyObject *span_allocate(size_t len, void **data)
{
	struct span *span = (struct span *)span_new(true);

	if (!span)
		return NULL;
	/* posix_memalign() costs several times as much. */
	span->memory = malloc(len + ALIGNMENT);
	if (!span->memory) {
		Py_DECREF(span);
		return PyErr_NoMemory();
	}
	*data = (char *)span->memory + -(uintptr_t)span->memory % ALIGNMENT;
	span->value = (struct mfu_value){ .data = *data, .len = len };
	return &span->base;
}

/*
 * A span with the bytes of a buffer in C order, for a send. Nothing writes to the span. It claims
 * to be writable because pickle would otherwise make the receiver's bytes read-only.
 */
PyObject *span_lend(PyObject *value)
{
	struct span *span = (struct span *)span_new(true);

	if (!span)
		return NULL;
	if (PyObject_GetBuffer(value, &span->source, BUFFER_SIMPLE)) {
		Py_DECREF(span);
		return NULL;
	}
	span->value = (struct mfu_value){ .data = span->source.buf, .len = span->source.len };
	return &span->base;
}

/* A writable span of memory that @owner keeps in place, such as a tensor or a larger span. */
PyObject *span_lend_memory(PyObject *owner, const void *data, size_t len)
{
	struct span *span = (struct span *)span_new(true);

	if (!span)
		return NULL;
	span->owner = Py_NewRef(owner);
	span->value = (struct mfu_value){ .data = data, .len = len };
	return &span->base;
}

struct mfu_value *span_value(PyObject *span)
{
	return &((struct span *)span)->value;
}

/*
 * The buffer of a numpy array of objects holds addresses, which mean nothing to
 * another process.
 */
static bool holds_objects(PyObject *value)
{
	PyObject *dtype = PyObject_GetAttrString(value, "dtype");
	PyObject *answer = NULL;
	bool holds;

	if (dtype)
		answer = PyObject_GetAttrString(dtype, "hasobject");
	holds = answer == Py_True;
	PyErr_Clear();
	Py_XDECREF(answer);
	Py_XDECREF(dtype);
	return holds;
}

/*
 * A bytes object or a span with the bytes of @value, in C order. Only a value in another order is
 * copied: an array in Fortran order, or a memoryview with a step.
 */
PyObject *value_hold(PyObject *value)
{
	struct buffer *source;
	PyObject *span;
	bool reorder;

	if (PyBytes_Check(value))
		return Py_NewRef(value);
	if (!PyObject_CheckBuffer(value) || PyUnicode_Check(value))
		return PyErr_Format(PyExc_TypeError,
				    "a value is bytes or another buffer, not %R; encode it, or use memoize()",
				    Py_TYPE(value));
	if (holds_objects(value))
		return PyErr_Format(PyExc_TypeError,
				    "the array holds Python objects; pickle it, or give it another dtype");
	span = span_new(false);
	if (!span)
		return NULL;
	source = &((struct span *)span)->source;
	/* Ask for no format, since numpy has none for dates. */
	if (PyObject_GetBuffer(value, source, BUFFER_WITH_STRIDES)) {
		Py_DECREF(span);
		return NULL;
	}
	if (PyBuffer_IsContiguous(source, 'C')) {
		*span_value(span) = (struct mfu_value){ .data = source->buf, .len = source->len };
		return span;
	}
	reorder = PyBuffer_IsContiguous(source, 'F') || Py_IS_TYPE(value, &PyMemoryView_Type);
	Py_DECREF(span);
	if (reorder)
		return PyObject_CallMethod(value, "tobytes", NULL);
	return PyErr_Format(PyExc_ValueError,
			    "the value is not contiguous; copy it first, as numpy.ascontiguousarray() does");
}

/* The bytes of what value_hold() returned, which stay valid while @held lives. */
bool value_bytes(PyObject *held, const void **data, size_t *len)
{
	Py_ssize_t size;

	if (Py_IS_TYPE(held, span_type)) {
		*data = span_value(held)->data;
		*len = span_value(held)->len;
		return true;
	}
	if (PyBytes_AsStringAndSize(held, (char **)data, &size))
		return false;
	*len = size;
	return true;
}
