// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The ends of a stream, which carry tagged bytes. mfu/stream.py adds objects and passes. */
#include "extension.h"

struct end {
	struct handle handle;
	/* The next item is probably like the last, so its first try gets such a buffer. */
	size_t room;
	bool expects_object;
};

static PyObject *end_open_sender(PyObject *self, PyObject *args)
{
	unsigned long long receivers, senders, capacity, max_bytes;
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;
	struct mfu *sender = NULL;
	const char *name;
	int err;

	if (!PyArg_ParseTuple(args, "sKKKKII:Sender", &name, &receivers, &senders, &capacity,
			      &max_bytes, &config.mode, &config.gid))
		return NULL;
	config.receivers = receivers;
	config.senders = senders;
	config.capacity = capacity;
	config.max_bytes = max_bytes;
	err = mfu_open_sender(name, &config, sizeof(config), &sender);
	return handle_attach(self, err, sender, config.why);
}

static PyObject *end_open_receiver(PyObject *self, PyObject *args)
{
	struct mfu_stream_config config = MFU_STREAM_CONFIG_INIT;
	struct mfu *receiver = NULL;
	const char *name, *group;
	int latest, err;

	if (!PyArg_ParseTuple(args, "szp:Receiver", &name, &group, &latest))
		return NULL;
	if (latest)
		config.flags = MFU_LATEST;
	/* A name that is too long fills the field, and libmfu then refuses it. */
	if (group)
		memcpy(config.group, group, strnlen(group, sizeof(config.group)));
	err = mfu_open_receiver(name, &config, sizeof(config), &receiver);
	return handle_attach(self, err, receiver, config.why);
}

/* Finish or abort. Returns 0 or an errno, which is EBADF if the end has left already. */
static PyObject *end_leave(PyObject *self, PyObject *finished)
{
	const struct handle *handle = (struct handle *)self;

	if (!handle->cache)
		return PyLong_FromLong(EBADF);
	if (finished == Py_True)
		return PyLong_FromLong(-mfu_finish(handle->cache));
	return PyLong_FromLong(-mfu_abort(handle->cache));
}

static PyObject *end_describe_start(PyObject *self, PyObject *unused)
{
	struct mfu *end = handle_enter(self);
	char text[128];
	int ret;

	if (!end)
		return NULL;
	ret = mfu_describe_start(end, text, sizeof(text));
	if (ret < 0)
		return handle_leave(self, handle_fail(self, ret));
	return handle_leave(self, PyUnicode_FromString(text));
}

/* The text is empty if no receiver is behind, or if the caller may not know which. */
static PyObject *end_describe_delay(PyObject *self, PyObject *unused)
{
	struct mfu *end = handle_enter(self);
	char text[1024];

	if (!end)
		return NULL;
	if (mfu_describe_delay(end, text, sizeof(text)))
		text[0] = 0;
	return handle_leave(self, PyUnicode_FromString(text));
}

static PyObject *end_status(PyObject *self, PyObject *unused)
{
	struct mfu *end = handle_enter(self);
	struct mfu_stream_status status;
	int err;

	if (!end)
		return NULL;
	err = mfu_status(end, &status);
	if (err)
		return handle_leave(self, handle_fail(self, err));
	return handle_leave(self, Py_BuildValue("{sIsI}", "busy", status.busy,
						"senders_wanted", status.senders_wanted));
}

/* Point @vector at each part, and keep the parts in place with the first items of @held. */
static bool hold_parts(PyObject *parts, Py_ssize_t nr, struct iovec *vector, PyObject *held)
{
	for (Py_ssize_t i = 0; i < nr; i++) {
		PyObject *part = PyList_GetItem(parts, i);

		if (!part)
			return false;
		if (PyBytes_CheckExact(part))
			Py_INCREF(part);
		else
			part = span_lend(part);
		if (!part || PyTuple_SetItem(held, i, part))
			return false;
		if (!value_bytes(part, (const void **)&vector[i].iov_base, &vector[i].iov_len))
			return false;
	}
	return true;
}

/* Make @ext a send of a list of buffers. Returns an object that must outlive the send. */
PyObject *stream_prepare_send(struct mfu_op_ext *ext, PyObject *parts, uint32_t tag)
{
	const Py_ssize_t nr = PyList_Size(parts);
	struct iovec *vector;
	PyObject *memory, *held;

	if (nr < 0)
		return NULL;
	memory = PyBytes_FromStringAndSize(NULL, nr * (Py_ssize_t)sizeof(*vector));
	if (!memory)
		return NULL;
	vector = (struct iovec *)PyBytes_AsString(memory);
	held = PyTuple_New(nr + 1);
	if (!held) {
		Py_DECREF(memory);
		return NULL;
	}
	if (PyTuple_SetItem(held, nr, memory) || !hold_parts(parts, nr, vector, held)) {
		Py_DECREF(held);
		return NULL;
	}
	ext->op.code = MFU_SEND;
	ext->op.flags |= MFU_VECTOR;
	ext->op.value = vector;
	ext->op.value_len = nr;
	ext->tag = tag;
	return held;
}

/* Make an operation wait for @timeout, or with no limit if that is None. */
static bool parse_timeout(PyObject *timeout, struct mfu_op_ext *ext)
{
	ext->op.flags |= MFU_WAIT;
	ext->timeout_ns = MFU_FOREVER;
	if (timeout == Py_None)
		return true;
	return parse_time(timeout, "timeout", &ext->timeout_ns);
}

static PyObject *run_send(PyObject *self, struct mfu_op_ext *ext)
{
	struct mfu *sender;
	bool ran;

	if (!run_begin(ext))
		return NULL;
	sender = handle_enter(self);
	if (!sender)
		return NULL;
	ran = run_op(sender, ext);
	run_end(sender, ext);
	if (!ran)
		return handle_leave(self, NULL);
	return handle_leave(self, PyLong_FromLong(ext->op.result));
}

/* Takes the parts, the tag and the timeout. Returns the result, which is -errno on failure. */
static PyObject *end_send(PyObject *self, PyObject *args)
{
	PyObject *parts, *timeout, *held, *result;
	struct mfu_op_ext ext = {};
	unsigned int tag;

	if (!PyArg_ParseTuple(args, "OIO", &parts, &tag, &timeout))
		return NULL;
	if (!parse_timeout(timeout, &ext))
		return NULL;
	held = stream_prepare_send(&ext, parts, tag);
	if (!held)
		return NULL;
	result = run_send(self, &ext);
	Py_DECREF(held);
	return result;
}

/* Room for an item at *@data: an aligned span for an object, and otherwise a bytes object. */
static PyObject *buffer_new(bool is_object, size_t len, void **data)
{
	PyObject *buffer;

	if (is_object)
		return span_allocate(len, data);
	buffer = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)len);
	if (buffer)
		*data = PyBytes_AsString(buffer);
	return buffer;
}

/* The item that @ext has mapped. */
static PyObject *take_mapping(struct end *end, const struct mfu_op_ext *ext)
{
	struct mfu_value mapping = { .data = ext->op.value, .len = ext->op.value_len, .mapped = 1 };
	PyObject *item;

	end->room = 0;
	if (!(ext->tag & MFU_ITEM_OBJECT)) {
		item = PyBytes_FromStringAndSize(mapping.data, (Py_ssize_t)mapping.len);
		mfu_value_free(&mapping);
		return item;
	}
	item = span_new(true);
	if (item)
		*span_value(item) = mapping;
	else
		mfu_value_free(&mapping);
	return item;
}

/* The item that @ext has read into @buffer. It is copied only if the buffer does not suit it. */
static PyObject *take_copy(struct end *end, const struct mfu_op_ext *ext, PyObject *buffer)
{
	const bool is_object = ext->tag & MFU_ITEM_OBJECT;
	const bool in_bytes = PyBytes_CheckExact(buffer);
	const size_t len = ext->op.value_len;
	PyObject *item;
	void *data;

	if (!is_object && in_bytes && len == ext->op.buf_len)
		return Py_NewRef(buffer);
	if (is_object && !in_bytes && len >= ext->op.buf_len / 2) {
		span_value(buffer)->len = len;
		return Py_NewRef(buffer);
	}
	if (!(ext->tag & MFU_ITEM_MARK)) {
		end->room = len;
		end->expects_object = is_object;
	}
	item = buffer_new(is_object, len, &data);
	if (item)
		memcpy(data, ext->op.buf, len);
	return item;
}

/* One try of stream_receive(). After -ERANGE, the next try has enough room. */
static PyObject *try_receive(struct end *end, struct mfu_op_ext *ext)
{
	struct mfu_op *op = &ext->op;
	PyObject *buffer, *item;

	op->buf_len = end->room;
	buffer = buffer_new(end->expects_object, op->buf_len, &op->buf);
	if (!buffer)
		return NULL;
	if (!run_op(end->handle.cache, ext))
		item = NULL;
	else if (op->result == MFU_MAPPED)
		item = take_mapping(end, ext);
	else if (!op->result)
		item = take_copy(end, ext, buffer);
	else
		item = Py_NewRef(Py_None);
	Py_DECREF(buffer);
	if (op->result == -ERANGE) {
		end->room = op->value_len;
		end->expects_object = ext->tag & MFU_ITEM_OBJECT;
	}
	return item;
}

/*
 * Run a receive on an end that the caller has entered. Returns a writable span for an object,
 * bytes for any other entry, or None if the result is an error.
 */
PyObject *stream_receive(PyObject *self, struct mfu_op_ext *ext)
{
	PyObject *item;

	ext->op.flags |= MFU_VIEW | MFU_WRITABLE;
	for (;;) {
		item = try_receive((struct end *)self, ext);
		if (!item || ext->op.result != -ERANGE)
			return item;
		Py_DECREF(item);
	}
}

/* Steals the reference to @value. Py_BuildValue() would be slower. */
static PyObject *build_entry(const struct mfu_op_ext *ext, PyObject *value)
{
	PyObject *position = PyLong_FromUnsignedLongLong(ext->op.count);
	PyObject *redelivered = PyLong_FromLongLong(ext->op.rank);
	PyObject *tag = PyLong_FromUnsignedLong(ext->tag);
	PyObject *entry = NULL;

	if (tag && position && redelivered)
		entry = PyTuple_Pack(4, tag, position, redelivered, value);
	Py_XDECREF(redelivered);
	Py_XDECREF(position);
	Py_XDECREF(tag);
	Py_DECREF(value);
	return entry;
}

/* Returns the next entry's tag, position, earlier deliveries and value; or None at the end. */
static PyObject *end_recv(PyObject *self, PyObject *timeout)
{
	struct mfu_op_ext ext = { .op = { .code = MFU_RECV } };
	struct mfu *receiver;
	PyObject *item;

	if (!parse_timeout(timeout, &ext))
		return NULL;
	if (!run_begin(&ext))
		return NULL;
	receiver = handle_enter(self);
	if (!receiver)
		return NULL;
	item = stream_receive(self, &ext);
	run_end(receiver, &ext);
	if (!item || ext.op.result == -EPIPE)
		return handle_leave(self, item);
	if (ext.op.result < 0) {
		Py_DECREF(item);
		return handle_leave(self, handle_fail(self, ext.op.result));
	}
	return handle_leave(self, build_entry(&ext, item));
}

static PyMethodDef end_methods[] = {
	{ "_open_sender", end_open_sender, METH_VARARGS, NULL },
	{ "_open_receiver", end_open_receiver, METH_VARARGS, NULL },
	{ "_leave", end_leave, METH_O, NULL },
	{ "_describe_start", end_describe_start, METH_NOARGS, NULL },
	{ "_describe_delay", end_describe_delay, METH_NOARGS, NULL },
	{ "_status", end_status, METH_NOARGS, NULL },
	{ "_send", end_send, METH_VARARGS, NULL },
	{ "_recv", end_recv, METH_O, NULL },
	{}
};

static PyType_Slot end_slots[] = { { Py_tp_methods, end_methods }, {} };

PyType_Spec end_spec = {
	.name = "mfu._handle.End",
	.basicsize = sizeof(struct end),
	.flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
	.slots = end_slots,
};

/* module.c creates this type from end_spec. */
PyTypeObject *end_type;
