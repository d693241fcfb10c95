// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Unpickling an item of a stream. mfu/items.py describes the bytes, and writes them. */
#include "extension.h"

#include <endian.h>

#define MAGIC	"mfu1"

struct header {
	char magic[4];
	uint32_t nr_buffers;
	uint64_t pickle_len;
	uint64_t buffer_lens[];
};

/* Raise what error_for() in items.py returns. Any exception that is set becomes its cause. */
static PyObject *fail(const char *fault)
{
	PyObject *type, *cause, *traceback, *items;
	PyObject *error = NULL;

	PyErr_Fetch(&type, &cause, &traceback);
	PyErr_NormalizeException(&type, &cause, &traceback);
	if (traceback)
		PyException_SetTraceback(cause, traceback);
	items = PyImport_ImportModule("mfu.items");
	if (items)
		error = PyObject_CallMethod(items, "error_for", "s", fault);
	if (error) {
		PyException_SetCause(error, Py_XNewRef(cause));
		PyErr_SetObject((PyObject *)Py_TYPE(error), error);
	}
	Py_XDECREF(error);
	Py_XDECREF(items);
	Py_XDECREF(traceback);
	Py_XDECREF(cause);
	Py_XDECREF(type);
	return NULL;
}

static uint64_t aligned(uint64_t offset)
{
	return (offset + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

static uint64_t pickle_offset(const struct header *header)
{
	const uint64_t nr = le32toh(header->nr_buffers);

	return aligned(sizeof(*header) + nr * sizeof(*header->buffer_lens));
}

/* Returns what is wrong with an item of @size bytes, or NULL. */
static const char *header_fault(const struct header *header, size_t size)
{
	static const char wrong_size[] = "its size is not what its header says";
	uint64_t end;

	if (size < ALIGNMENT)
		return "is too short for a header";
	if (memcmp(header->magic, MAGIC, sizeof(header->magic)) != 0)
		return "its header is not one that this version of mfu knows";
	end = pickle_offset(header);
	if (end > size)
		return "its header is longer than the item";
	if (le64toh(header->pickle_len) > size)
		return wrong_size;
	end += le64toh(header->pickle_len);
	for (uint32_t i = 0; i < le32toh(header->nr_buffers); i++) {
		if (le64toh(header->buffer_lens[i]) > size)
			return wrong_size;
		end = aligned(end) + le64toh(header->buffer_lens[i]);
	}
	if (end != size)
		return wrong_size;
	return NULL;
}

/* A tuple of spans, each of which keeps @item alive. */
static PyObject *buffers_of(PyObject *item, const struct header *header)
{
	uint64_t offset = pickle_offset(header) + le64toh(header->pickle_len);
	const uint32_t nr = le32toh(header->nr_buffers);
	PyObject *buffers = PyTuple_New(nr);

	for (uint32_t i = 0; buffers && i < nr; i++) {
		const uint64_t len = le64toh(header->buffer_lens[i]);
		PyObject *buffer;

		offset = aligned(offset);
		buffer = span_lend_memory(item, (const char *)header + offset, len);
		if (!buffer || PyTuple_SetItem(buffers, i, buffer))
			Py_CLEAR(buffers);
		offset += len;
	}
	return buffers;
}

static PyObject *load_with_buffers(PyObject *pickle, PyObject *item, const struct header *header)
{
	PyObject *keywords = Py_BuildValue("{sN}", "buffers", buffers_of(item, header));
	PyObject *object = NULL;
	PyObject *args;

	if (!keywords)
		return NULL;
	args = PyTuple_Pack(1, pickle);
	if (args)
		object = PyObject_Call(pickle_loads, args, keywords);
	Py_XDECREF(args);
	Py_DECREF(keywords);
	return object;
}

/* Whether the caller would take the exception that is set for the end of the stream. */
static bool looks_like_the_end(void)
{
	return PyErr_ExceptionMatches(PyExc_EOFError) ||
	       PyErr_ExceptionMatches(PyExc_StopIteration) ||
	       PyErr_ExceptionMatches(PyExc_StopAsyncIteration);
}

/* The object in a span from stream_receive(). Its arrays share the span's memory. */
PyObject *item_decode(PyObject *module, PyObject *item)
{
	const struct header *header;
	PyObject *pickle, *object;
	const char *fault;
	size_t size;

	if (!value_bytes(item, (const void **)&header, &size))
		return NULL;
	fault = header_fault(header, size);
	if (fault)
		return fail(fault);
	pickle = span_lend_memory(item, (const char *)header + pickle_offset(header),
				  le64toh(header->pickle_len));
	if (!pickle)
		return NULL;
	if (header->nr_buffers)
		object = load_with_buffers(pickle, item, header);
	else
		object = PyObject_CallFunctionObjArgs(pickle_loads, pickle, NULL);
	Py_DECREF(pickle);
	if (!object && looks_like_the_end())
		return fail("unpickling it has failed");
	return object;
}
