// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Lifetimes and waits, from Python's objects to what libmfu takes. */
#include "extension.h"

/* The seconds in a number or a timedelta, or -1 after an exception. */
static double seconds_of(PyObject *time)
{
	PyObject *number;
	double seconds;

	if (PyNumber_Check(time) || !PyObject_HasAttrString(time, "total_seconds"))
		return PyFloat_AsDouble(time);
	number = PyObject_CallMethod(time, "total_seconds", NULL);
	if (!number)
		return -1;
	seconds = PyFloat_AsDouble(number);
	Py_DECREF(number);
	return seconds;
}

/* Seconds or a timedelta, which is not negative and may be infinite. @what names it in an error. */
bool parse_time(PyObject *time, const char *what, uint64_t *ns)
{
	const double seconds = seconds_of(time);
	PyObject *error = PyExc_ValueError;

	if (seconds >= 0) {
		if (seconds * 1e9 < (double)MFU_FOREVER)
			*ns = (uint64_t)(seconds * 1e9);
		else
			*ns = MFU_FOREVER;
		return true;
	}
	if (PyErr_Occurred()) {
		if (!PyErr_ExceptionMatches(PyExc_TypeError))
			return false;
		PyErr_Clear();
		error = PyExc_TypeError;
	}
	PyErr_Format(error, "%s is a number of seconds, not %R", what, time);
	return false;
}

/* None is no limit, and 0 expires at once. */
bool parse_ttl(PyObject *ttl, uint64_t *ns)
{
	*ns = 0;
	if (ttl == Py_None)
		return true;
	if (!parse_time(ttl, "ttl", ns))
		return false;
	if (!*ns)
		*ns = 1;
	return true;
}

/* Make an operation wait for that long, unless @wait is None. */
bool parse_wait(PyObject *wait, struct mfu_op_ext *ext)
{
	if (wait == Py_None)
		return true;
	ext->op.flags |= MFU_WAIT;
	return parse_time(wait, "wait", &ext->timeout_ns);
}
