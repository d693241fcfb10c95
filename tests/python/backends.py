# SPDX-License-Identifier: GPL-2.0 OR MIT
"""What lets the same tests run on the module and on the process backend."""
import contextlib
import multiprocessing
import os
import pathlib
import resource
import unittest
from concurrent.futures import ThreadPoolExecutor

import mfu
from mfu import _handle
from mfu.requests import Request

IN_PROCESS = mfu.backend() == "process"
NEEDS_MODULE = "needs the module: "
NEEDS_PACKAGE = "needs an optional package: "

fork = multiprocessing.get_context("fork")


def needs_module(why):
    """Skip a test that makes no sense in one process."""
    return unittest.skipIf(IN_PROCESS, NEEDS_MODULE + why)


def env_for_greenlets():
    """Return the environment for a Python that uses gevent."""
    env = dict(os.environ)
    # A greenlet's switch copies the stack, which ASan takes for a fault.
    if env.get("MFU_SANITIZER") == "asan":
        top = pathlib.Path(__file__).resolve().parents[2]
        env.update(LD_PRELOAD="", PYTHONPATH=str(top / "build/python"))
    return env


def in_children(number, function):
    children = [fork.Process(target=function) for _ in range(number)]
    for child in children:
        child.start()
    for child in children:
        child.join()
    return [child.exitcode for child in children]


def in_threads(number, function):
    def exit_code(_):
        try:
            function()
        except SystemExit as end:
            return end.code
        return 0

    with ThreadPoolExecutor(number) as pool:
        return list(pool.map(exit_code, range(number)))


# Workers are whatever can share a cache. Both return their exit codes.
in_workers = in_threads if IN_PROCESS else in_children


def is_waiting(thread):
    """Return whether a thread sleeps in a get or a put."""
    task = pathlib.Path(f"/proc/self/task/{thread.native_id}")
    if not IN_PROCESS:
        place = (task / "wchan").read_text()
        return "mfu" in place or "poll" in place
    # A get uses FUTEX_WAIT_PRIVATE, and Python's locks use FUTEX_WAIT_BITSET.
    # A put polls one descriptor.
    return (task / "syscall").read_text().split()[2:3] in (["0x80"], ["0x1"])


def open_waits():
    """Return a count that grows with each lease and each pending call."""
    # The process backend has one descriptor more while it has any lease.
    with mfu.create() as cache, _handle.Call() as call:
        call.start(cache, Request(_handle.GET, "k", flags=_handle.LEASE))
        call.step()
        return len(os.listdir("/proc/self/fd"))


@contextlib.contextmanager
def no_descriptors():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (1, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
