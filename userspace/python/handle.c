// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * mfu._handle: libmfu's handle as a Python type, on the stable ABI. It has the gets that must be
 * fast, and otherwise only what mfu/cache.py cannot do itself.
 *
 * A failed call raises what the subclass's _error() returns for its errno.
 */
#define Py_LIMITED_API 0x030A0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <stdbool.h>

#include <linux/mfu.h>

#include "libmfu.h"

/* The operations in one batch, and the room for each of their values. */
#define BATCH		128
#define BATCH_ROOM	(MFU_VALUE_MAX / BATCH)

/* The GIL guards all of it. */
struct handle {
	PyObject base;
	struct mfu *cache;
	bool closed;
	unsigned int users;	/* calls under way that may let other threads run */
};

/* Room for any value, of which only the used pages take memory. A call takes it while it needs it. */
static void *spare_buffer;

static void *take_buffer(void)
{
	void *buffer = spare_buffer ?: malloc(MFU_VALUE_MAX);

	spare_buffer = NULL;
	return buffer ?: PyErr_NoMemory();
}

static void give_buffer(void *buffer)
{
	free(spare_buffer);
	spare_buffer = buffer;
}

static PyObject *fail(PyObject *self, int err)
{
	PyObject *error = PyObject_CallMethod(self, "_error", "i", -err);

	if (error)
		PyErr_SetObject((PyObject *)Py_TYPE(error), error);
	Py_XDECREF(error);
	return NULL;
}

/* The cache, which stays open until leave(); or NULL with an exception. */
static struct mfu *enter(PyObject *self)
{
	struct handle *handle = (struct handle *)self;

	if (handle->closed || !handle->cache) {
		PyErr_SetString(PyExc_ValueError, "the cache is closed; open it again with mfu.Cache()");
		return NULL;
	}
	handle->users++;
	return handle->cache;
}

/* Returns @result. */
static PyObject *leave(PyObject *self, PyObject *result)
{
	struct handle *handle = (struct handle *)self;

	if (!--handle->users && handle->closed) {
		mfu_close(handle->cache);
		handle->cache = NULL;
	}
	return result;
}

/* The bytes of a key last as long as it does. Returns false with an exception. */
static bool key_bytes(PyObject *key, const void **data, size_t *len)
{
	Py_ssize_t size = 0;

	*data = NULL;
	if (PyUnicode_Check(key))
		*data = PyUnicode_AsUTF8AndSize(key, &size);
	else if (PyBytes_Check(key))
		PyBytes_AsStringAndSize(key, (char **)data, &size);
	else
		PyErr_Format(PyExc_TypeError, "a key is str or bytes, not %R", Py_TYPE(key));
	*len = size;
	if (!*data || (size && size <= MFU_KEY_MAX))
		return *data;
	PyErr_Format(PyExc_ValueError, "a key has 1 to %d bytes, not %zd", MFU_KEY_MAX, size);
	return false;
}

/* A miss returns @otherwise, or raises KeyError if that is NULL. It never sleeps, so it keeps the GIL. */
static PyObject *get_value(PyObject *self, PyObject *key, PyObject *otherwise)
{
	PyObject *value = NULL;
	const void *data;
	struct mfu *cache;
	void *buffer;
	size_t len;

	if (!key_bytes(key, &data, &len))
		return NULL;
	cache = enter(self);
	if (!cache)
		return NULL;
	buffer = take_buffer();
	if (buffer) {
		const ssize_t got = mfu_get(cache, data, len, buffer, MFU_VALUE_MAX);

		if (got >= 0)
			value = PyBytes_FromStringAndSize(buffer, got);
		else if (got != -ENOENT)
			fail(self, (int)got);
		else if (otherwise)
			value = Py_NewRef(otherwise);
		else
			PyErr_SetObject(PyExc_KeyError, key);
		give_buffer(buffer);
	}
	return leave(self, value);
}

static PyObject *handle_getitem(PyObject *self, PyObject *key)
{
	return get_value(self, key, NULL);
}

/* Any call but get(key) and get(key, default) goes to the subclass's _get(). */
static PyObject *handle_get(PyObject *self, PyObject *args, PyObject *keywords)
{
	const Py_ssize_t nr = PyTuple_Size(args);
	PyObject *method, *result;

	if (!keywords && (nr == 1 || nr == 2))
		return get_value(self, PyTuple_GetItem(args, 0), nr == 2 ? PyTuple_GetItem(args, 1) : Py_None);
	method = PyObject_GetAttrString(self, "_get");
	result = method ? PyObject_Call(method, args, keywords) : NULL;
	Py_XDECREF(method);
	return result;
}

/* As Python's own sleeps do, it runs signal handlers and goes on. Returns false if one raised. */
static bool run_op(struct mfu *cache, struct mfu_op_ext *op)
{
	for (;;) {
		PyThreadState *thread = PyEval_SaveThread();

		mfu_run_ext(cache, op, sizeof(*op));
		PyEval_RestoreThread(thread);
		if (op->op.result != -EINTR)
			return true;
		if (PyErr_CheckSignals())
			return false;
	}
}

static PyObject *describe(const struct mfu_op_ext *ext)
{
	const struct mfu_op *op = &ext->op;
	const bool found = !op->result, gives_key = op->code == MFU_EVICT || op->code == MFU_VICTIM;
	const bool gives_value = gives_key || op->code == MFU_GET || op->code == MFU_PEEK;

	return Py_BuildValue("iy#y#IKKKi", op->result,
			     op->key_buf ?: "", (Py_ssize_t)(found && gives_key ? op->key_len : 0),
			     op->buf, (Py_ssize_t)(found && gives_value ? op->value_len : 0), ext->tag,
			     (unsigned long long)op->version, (unsigned long long)op->ttl_ns,
			     (unsigned long long)op->count, ext->lease);
}

/* The fields of a Request, in requests.py. The tuple must outlive @ext. Returns false with an exception. */
static bool read_request(PyObject *request, struct mfu_op_ext *ext)
{
	unsigned long long ttl_ns, version, timeout_ns;
	struct mfu_op *op = &ext->op;
	Py_ssize_t value_len;
	PyObject *key;
	int code;

	*ext = (struct mfu_op_ext){};
	if (!PyArg_ParseTuple(request, "iOy#KIIKiK", &code, &key, &op->value, &value_len, &ttl_ns,
			      &op->flags, &ext->tag, &version, &ext->lease, &timeout_ns))
		return false;
	op->code = code;
	op->value_len = value_len;
	op->ttl_ns = ttl_ns;
	op->version = version;
	ext->timeout_ns = timeout_ns;
	return code == MFU_EVICT || code == MFU_VICTIM || key_bytes(key, &op->key, &op->key_len);
}

static PyObject *handle_run(PyObject *self, PyObject *request)
{
	PyObject *result = NULL;
	char key[MFU_KEY_MAX];
	struct mfu_op_ext ext;
	struct mfu *cache = read_request(request, &ext) ? enter(self) : NULL;

	if (!cache)
		return NULL;
	ext.op.key_buf = key;
	ext.op.key_buf_len = sizeof(key);
	ext.op.buf = take_buffer();
	ext.op.buf_len = MFU_VALUE_MAX;
	if (ext.op.buf) {
		if (run_op(cache, &ext))
			result = describe(&ext);
		give_buffer(ext.op.buf);
	}
	return leave(self, result);
}

static PyObject *run_batch(PyObject *self, struct mfu *cache, struct mfu_op_ext *ops, Py_ssize_t nr)
{
	PyThreadState *thread = PyEval_SaveThread();
	const ssize_t ran = mfu_batch_ext(cache, ops, nr, sizeof(*ops));
	PyObject *results;

	PyEval_RestoreThread(thread);
	if (ran != nr)
		return fail(self, ran < 0 ? (int)ran : -EIDRM);
	results = PyTuple_New(nr);
	for (Py_ssize_t i = 0; results && i < nr; i++) {
		PyObject *result = describe(&ops[i]);

		if (!result || PyTuple_SetItem(results, i, result))
			Py_CLEAR(results);
	}
	return results;
}

/* Takes a tuple of up to BATCH requests. */
static PyObject *handle_batch(PyObject *self, PyObject *requests)
{
	const Py_ssize_t nr = PyTuple_Size(requests);
	struct mfu_op_ext ops[BATCH];
	PyObject *results = NULL;
	struct mfu *cache;
	char *buffer;

	if (nr < 0 || nr > BATCH)
		return PyErr_Format(PyExc_ValueError, "a batch is a tuple of at most %d requests", BATCH);
	for (Py_ssize_t i = 0; i < nr; i++)
		if (!read_request(PyTuple_GetItem(requests, i), &ops[i]))
			return NULL;
	cache = enter(self);
	if (!cache)
		return NULL;
	buffer = take_buffer();
	if (buffer) {
		for (Py_ssize_t i = 0; i < nr; i++) {
			ops[i].op.buf = buffer + i * BATCH_ROOM;
			ops[i].op.buf_len = BATCH_ROOM;
		}
		results = run_batch(self, cache, ops, nr);
		give_buffer(buffer);
	}
	return leave(self, results);
}

static PyObject *handle_incr(PyObject *self, PyObject *args)
{
	unsigned long long ttl_ns;
	const void *data;
	struct mfu *cache;
	long long delta;
	PyObject *key;
	int64_t sum;
	size_t len;
	int err;

	if (!PyArg_ParseTuple(args, "OLK", &key, &delta, &ttl_ns) || !key_bytes(key, &data, &len))
		return NULL;
	cache = enter(self);
	if (!cache)
		return NULL;
	err = mfu_incr(cache, data, len, delta, ttl_ns, &sum);
	return leave(self, err ? fail(self, err) : PyLong_FromLongLong(sum));
}

static PyObject *list_items(PyObject *self, struct mfu_cursor *cursor)
{
	PyObject *items = PyDict_New();
	struct mfu_item item;
	int ret = 0;

	while (items && (ret = mfu_cursor_next(cursor, &item)) > 0) {
		PyObject *key = PyBytes_FromStringAndSize(item.key, (Py_ssize_t)item.key_len);
		PyObject *value = PyBytes_FromStringAndSize(item.value, item.value ? item.value_len : 0);

		if (!key || !value || PyDict_SetItem(items, key, value) || PyErr_CheckSignals())
			Py_CLEAR(items);
		Py_XDECREF(key);
		Py_XDECREF(value);
	}
	if (ret >= 0)
		return items;
	Py_XDECREF(items);
	return fail(self, ret);
}

/* A dict of the entries. Unless they are asked for, the values are empty. */
static PyObject *handle_list(PyObject *self, PyObject *with_values)
{
	struct mfu *cache = enter(self);
	struct mfu_cursor *cursor;
	PyObject *items;
	int err;

	if (!cache)
		return NULL;
	err = mfu_cursor_open(cache, with_values == Py_True ? MFU_WITH_VALUES : 0, &cursor);
	if (err)
		return leave(self, fail(self, err));
	items = list_items(self, cursor);
	mfu_cursor_close(cursor);
	return leave(self, items);
}

static PyObject *stats_dict(const struct mfu_stats *stats)
{
	const struct {
		const char *name;
		uint64_t value;
	} numbers[] = {
#define FIELD(field, ...) { #field, stats->field },
#include "mfu_fields.h"
		{ "uid", stats->uid }, { "gid", stats->gid }, { "mode", stats->mode },
		{ "switches", stats->switches }, { "shadow_reads", stats->shadow_reads },
#define CANDIDATE(name) { "shadow_hits_" #name, stats->shadow_hits_##name },
#include "mfu_candidates.h"
	};
	PyObject *dict = Py_BuildValue("{ssssss}", "cache", stats->name, "policy", stats->policy,
				       "leader", stats->leader);

	for (size_t i = 0; dict && i < sizeof(numbers) / sizeof(*numbers); i++) {
		PyObject *value = PyLong_FromUnsignedLongLong(numbers[i].value);

		if (!value || PyDict_SetItemString(dict, numbers[i].name, value))
			Py_CLEAR(dict);
		Py_XDECREF(value);
	}
	return dict;
}

static PyObject *handle_stats(PyObject *self, PyObject *unused)
{
	struct mfu *cache = enter(self);
	struct mfu_stats stats;
	int err;

	if (!cache)
		return NULL;
	err = mfu_stats(cache, &stats);
	return leave(self, err ? fail(self, err) : stats_dict(&stats));
}

static PyObject *handle_clear(PyObject *self, PyObject *unused)
{
	struct mfu *cache = enter(self);
	PyThreadState *thread;
	int err;

	if (!cache)
		return NULL;
	thread = PyEval_SaveThread();
	err = mfu_clear(cache);
	PyEval_RestoreThread(thread);
	return leave(self, err ? fail(self, err) : Py_NewRef(Py_None));
}

/* Take a new handle. Returns 0 or an errno, and the reason for an EINVAL. */
static PyObject *attach(PyObject *self, int err, struct mfu *cache, const char *why)
{
	struct handle *handle = (struct handle *)self;

	if (!err && handle->cache) {
		mfu_close(cache);
		return PyErr_Format(PyExc_ValueError, "this object has a cache already");
	}
	if (!err) {
		handle->cache = cache;
		handle->closed = false;
	}
	return Py_BuildValue("is", -err, why);
}

static PyObject *handle_open(PyObject *self, PyObject *args)
{
	struct mfu *cache = NULL;
	const char *name;
	int readonly, err;

	if (!PyArg_ParseTuple(args, "sp", &name, &readonly))
		return NULL;
	err = mfu_open(name, readonly ? O_RDONLY : O_RDWR, &cache);
	return attach(self, err, cache, "");
}

static PyObject *handle_create(PyObject *self, PyObject *args)
{
	struct mfu_config_ext ext = { MFU_CONFIG_INIT, 0 };
	unsigned long long capacity, max_bytes, mapped;
	struct mfu_config *config = &ext.config;
	struct mfu *cache = NULL;
	const char *name;
	int err;

	if (!PyArg_ParseTuple(args, "zsKKKIII", &name, &config->policy, &capacity, &max_bytes, &mapped,
			      &config->shards, &config->mode, &config->gid))
		return NULL;
	config->capacity = capacity;
	config->max_bytes = max_bytes;
	ext.mapped = mapped;
	err = mfu_create_ext(name, &ext, sizeof(ext), &cache);
	return attach(self, err, cache, config->why);
}

/* A call that is under way in another thread keeps the cache open until it returns. */
static PyObject *handle_close(PyObject *self, PyObject *unused)
{
	struct handle *handle = (struct handle *)self;

	handle->closed = true;
	handle->users++;
	return leave(self, Py_NewRef(Py_None));
}

static void handle_dealloc(PyObject *self)
{
	PyTypeObject *type = Py_TYPE(self);

	mfu_close(((struct handle *)self)->cache);
	((freefunc)PyType_GetSlot(type, Py_tp_free))(self);
	Py_DECREF(type);
}

static PyObject *module_destroy(PyObject *module, PyObject *args)
{
	PyThreadState *thread;
	const char *name;
	int err;

	if (!PyArg_ParseTuple(args, "s", &name))
		return NULL;
	thread = PyEval_SaveThread();
	err = mfu_destroy(name);
	PyEval_RestoreThread(thread);
	return PyLong_FromLong(-err);
}

static PyObject *module_backend(PyObject *module, PyObject *unused)
{
	const int backend = mfu_backend();

	if (backend < 0)
		return PyErr_Format(PyExc_ValueError, "%s, not '%s'", mfu_strerror(backend), getenv("MFU_BACKEND"));
	return PyUnicode_FromString(backend == MFU_BACKEND_PROCESS ? "process" : "kernel");
}

static PyObject *module_strerror(PyObject *module, PyObject *args)
{
	int number;

	if (!PyArg_ParseTuple(args, "i", &number))
		return NULL;
	return PyUnicode_DecodeLocale(mfu_strerror(-number), "surrogateescape");
}

static PyMethodDef handle_methods[] = {
	{ "get", (PyCFunction)(void *)handle_get, METH_VARARGS | METH_KEYWORDS,
	  "get($self, key, default=None, wait=None)\n--\n\nReturn the value, or default. With wait, sleep for up to so many seconds until the key is put." },
	{ "stats", handle_stats, METH_NOARGS, "Return the settings and counters, as mfu(4) describes them." },
	{ "clear", handle_clear, METH_NOARGS, "Remove every entry." },
	{ "close", handle_close, METH_NOARGS, "Let go of the cache. A named one stays." },
	{ "_run", handle_run, METH_O, NULL },
	{ "_batch", handle_batch, METH_O, NULL },
	{ "_incr", handle_incr, METH_VARARGS, NULL },
	{ "_list", handle_list, METH_O, NULL },
	{ "_open", handle_open, METH_VARARGS, NULL },
	{ "_create", handle_create, METH_VARARGS, NULL },
	{}
};

static PyType_Slot handle_slots[] = {
	{ Py_tp_new, PyType_GenericNew },
	{ Py_tp_dealloc, handle_dealloc },
	{ Py_tp_methods, handle_methods },
	{ Py_mp_subscript, handle_getitem },
	{}
};

static PyType_Spec handle_spec = {
	"mfu._handle.Handle", sizeof(struct handle), 0, Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE, handle_slots,
};

static PyMethodDef module_methods[] = {
	{ "backend", module_backend, METH_NOARGS,
	  "backend()\n--\n\nReturn where caches live, 'kernel' or 'process', as MFU_BACKEND chooses." },
	{ "destroy", module_destroy, METH_VARARGS, NULL },
	{ "strerror", module_strerror, METH_VARARGS, NULL },
	{}
};

static struct PyModuleDef module_def = {
	PyModuleDef_HEAD_INIT, .m_name = "mfu._handle", .m_size = -1, .m_methods = module_methods,
};

/* Python finds it by its name. NOLINTNEXTLINE(clang-diagnostic-missing-prototypes) */
PyMODINIT_FUNC PyInit__handle(void)
{
	static const struct {
		const char *name;
		long value;
	} constants[] = {
		{ "PUT", MFU_PUT }, { "GET", MFU_GET }, { "PEEK", MFU_PEEK }, { "FREQ", MFU_FREQ },
		{ "DELETE", MFU_DELETE }, { "EVICT", MFU_EVICT }, { "TOUCH", MFU_TOUCH },
		{ "IF_ABSENT", MFU_IF_ABSENT }, { "IF_VERSION", MFU_IF_VERSION }, { "KEEP_TTL", MFU_KEEP_TTL },
		{ "WAIT", MFU_WAIT }, { "LEASE", MFU_LEASE }, { "NOT_STORED", MFU_NOT_STORED },
		{ "KEY_MAX", MFU_KEY_MAX }, { "BATCH", BATCH },
	};
	PyObject *module = PyModule_Create(&module_def), *type = module ? PyType_FromSpec(&handle_spec) : NULL;
	int err = type ? PyModule_AddObjectRef(module, "Handle", type) : -1;

	for (size_t i = 0; !err && i < sizeof(constants) / sizeof(*constants); i++)
		err = PyModule_AddIntConstant(module, constants[i].name, constants[i].value);
	Py_XDECREF(type);
	if (err)
		Py_CLEAR(module);
	return module;
}
