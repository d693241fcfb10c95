# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Computing a value once, for all the callers that want it."""
import asyncio
import os
import pickle
import threading
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from . import _handle
from .pickles import is_pickle, put_request
from .raw import RawCache
from .requests import Key, Request, Result

T = TypeVar("T")

# The leases of this process: the kernel's thread, the cache and the key.
_leases: set[tuple[int, str | int, Key]] = set()


def _ask(cache: RawCache, key: Key, wait_ns: int) -> Result:
    return cache._call(Request(_handle.GET, key, flags=_handle.LEASE,
                               timeout_ns=wait_ns))


def _store(cache: RawCache, key: Key, value: T, ttl_ns: int, lease: int) -> T:
    put = put_request(key, value, ttl_ns, _handle.LEASE if lease >= 0 else 0)
    cache._run(put._replace(lease=lease))
    return value


def get_or_compute(cache: RawCache, key: Key, compute: Callable[[], T],
                   ttl_ns: int, wait_ns: int) -> T:
    """Return the cached object. If none, one caller computes it for all."""
    lease = threading.get_native_id(), cache.name or id(cache), key
    if lease in _leases:
        return compute()
    found = _ask(cache, key, wait_ns)
    if is_pickle(found):
        value: T = pickle.loads(found.value)
        return value
    try:
        _leases.add(lease)
        return _store(cache, key, compute(), ttl_ns, found.lease)
    finally:
        _leases.discard(lease)
        if found.lease >= 0:
            os.close(found.lease)


async def aget_or_compute(cache: RawCache, key: Key,
                          compute: Callable[[], Awaitable[T]], ttl_ns: int,
                          wait_ns: int) -> T:
    """As get_or_compute(), but other tasks run while it waits."""
    end = time.monotonic_ns() + wait_ns
    while ((found := _ask(cache, key, 0)).status and found.lease < 0
           and time.monotonic_ns() < end):
        await asyncio.sleep(0.01)
    if is_pickle(found):
        value: T = pickle.loads(found.value)
        return value
    try:
        return _store(cache, key, await compute(), ttl_ns, found.lease)
    finally:
        if found.lease >= 0:
            os.close(found.lease)
