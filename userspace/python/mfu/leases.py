# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Tracking who holds which lease, to avoid and detect deadlocks."""
import errno
import hashlib
import threading
from contextvars import ContextVar
from typing import NamedTuple

from . import _handle, greenlets
from ._handle import Call
from .raw import RawCache
from .requests import Key, Request, Result
from .waiting import Steps, finish

# How often a lease holder that waits for another lease checks for a deadlock.
_CHECK_NS = 250_000_000


class Lease(NamedTuple):
    """A lease that a caller holds or wants. It ends when its call does."""
    call: Call
    cache: str | int
    key: bytes
    thread: int
    greenlet: object
    is_async: bool

    @property
    def thread_key(self) -> tuple[int, str | int, bytes]:
        return self.thread, self.cache, self.key


_held_by_thread: dict[tuple[int, str | int, bytes], Lease] = {}
# The leases of the enclosing calls. A new task inherits them.
_enclosing_leases: ContextVar[tuple[Lease, ...]] = ContextVar(
    "mfu.leases", default=())


def wanted(call: Call, cache: RawCache, key: Key, is_async: bool) -> Lease:
    if isinstance(key, str):
        key = key.encode()
    return Lease(call, cache.name or id(cache), key,
                 threading.get_native_id(), greenlets.current(), is_async)


def _enclosing() -> list[Lease]:
    return [held for held in _enclosing_leases.get()
            if held.call.fileno() >= 0]


def remember(lease: Lease) -> None:
    _held_by_thread[lease.thread_key] = lease
    _enclosing_leases.set((*_enclosing(), lease._replace(greenlet=None)))


def forget(lease: Lease) -> None:
    if _held_by_thread.get(lease.thread_key) is lease:
        del _held_by_thread[lease.thread_key]


def is_own(lease: Lease) -> bool:
    """Return whether waiting here would block the lease's holder."""
    if any((held.cache, held.key) == (lease.cache, lease.key)
           for held in _enclosing()):
        return True
    held = _held_by_thread.get(lease.thread_key)
    if held is None or held.call.fileno() < 0:
        return False
    if held.greenlet is lease.greenlet:
        return not (held.is_async and lease.is_async)
    return not (lease.is_async or greenlets.yields())


def _note_key(key: bytes) -> bytes:
    # No UTF-8 text starts with this byte.
    return b"\xfewaits:" + hashlib.sha256(key).digest()


def _leads_to(cache: RawCache, note: bytes, notes: list[bytes]) -> bool:
    seen = set()
    while note not in notes:
        seen.add(note)
        found = Result(*cache._run(Request(_handle.PEEK, note)))
        note = found.value
        if found.status or note in seen or len(note) != len(notes[0]):
            return False
    return True


def acquire(cache: RawCache, lease: Lease, wait_ns: int) -> Steps[Result]:
    """Get the key or its lease. A wait in a cycle ends as if timed out.

    The other holders may be in other processes. So a holder that waits for
    long keeps a note in the cache, for each of its keys, of the key that it
    waits for. A cycle of notes is a deadlock.
    """
    call = lease.call
    call.start(cache, Request(_handle.GET, lease.key, flags=_handle.LEASE))
    own = [held.key for held in _enclosing() if held.cache == lease.cache]
    first_wait_ns = min(wait_ns, _CHECK_NS) if own else wait_ns
    found = yield from finish(call, first_wait_ns)
    if not own or found.status != -errno.ETIMEDOUT:
        return found
    notes = [_note_key(key) for key in own]
    awaited = _note_key(lease.key)
    while found.status == -errno.ETIMEDOUT:
        wait_ns -= _CHECK_NS
        if wait_ns <= 0:
            break
        for note in notes:
            cache._run(Request(_handle.PUT, note, awaited, 4 * _CHECK_NS))
        if _leads_to(cache, awaited, notes):
            break
        found = yield from finish(call, min(wait_ns, _CHECK_NS))
    for note in notes:
        cache._run(Request(_handle.DELETE, note))
    return found
