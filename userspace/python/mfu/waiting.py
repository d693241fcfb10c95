# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Calls that wait, written once for threads, greenlets and asyncio's tasks.

The logic of a wait is a generator, which yields how many nanoseconds it may
sleep on its Call. block() and suspend() run it, and do the sleeping.
"""
import errno
import time
from collections.abc import Generator
from typing import TypeVar

from . import _handle
from ._handle import Call
from .requests import Request, Result, Seconds

T = TypeVar("T")
Steps = Generator[int, None, T]


def finish(call: Call, wait_ns: int) -> Steps[Result]:
    """Step a call until it ends. After ETIMEDOUT, it may be stepped again."""
    end = time.monotonic_ns() + wait_ns
    while True:
        result = Result(*call.step())
        if result.status != -errno.EINPROGRESS:
            return result
        left = end - time.monotonic_ns()
        if left <= 0:
            return result._replace(status=-errno.ETIMEDOUT)
        yield left


def pause(wait_ns: int) -> Steps[None]:
    """Let that much time pass, on a call that has no descriptor."""
    end = time.monotonic_ns() + wait_ns
    while (left := end - time.monotonic_ns()) > 0:
        yield left


def block(call: Call, steps: Steps[T]) -> T:
    """Run the steps in this thread, or under gevent in this greenlet."""
    while True:
        try:
            timeout_ns = next(steps)
        except StopIteration as end:
            result: T = end.value
            return result
        call.sleep(timeout_ns)


async def suspend(call: Call, steps: Steps[T]) -> T:
    """Run the steps in this task."""
    while True:
        try:
            timeout_ns = next(steps)
        except StopIteration as end:
            result: T = end.value
            return result
        await _sleep(call.fileno(), timeout_ns)


async def _sleep(fd: int, timeout_ns: int) -> None:
    # Import asyncio late, since it loads more slowly than this package.
    import asyncio

    if fd < 0:
        return await asyncio.sleep(min(timeout_ns, _handle.NAP_NS) / 1e9)
    loop = asyncio.get_running_loop()
    woken = asyncio.Event()
    timer = loop.call_later(timeout_ns / 1e9, woken.set)
    try:
        loop.add_reader(fd, woken.set)
        await woken.wait()
    finally:
        loop.remove_reader(fd)
        timer.cancel()


async def arun(handle: _handle.Handle, request: Request,
               wait: Seconds | None) -> Result:
    """Run a get or a put that may wait. The result is not checked."""
    wait_ns = 0
    if wait is not None:
        wait_ns = _handle.timeout(wait)
        request = request._replace(flags=request.flags | _handle.WAIT)
    with Call() as call:
        call.start(handle, request)
        return await suspend(call, finish(call, wait_ns))
