# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Python objects in a cache, and the check that unpickling is safe."""
import errno
import os
import pickle

from . import _handle
from .errors import is_interruption
from .raw import RawCache
from .requests import Key, Request, Result

# Only an entry with this tag is unpickled, and Cache.set() cannot set it.
PICKLED = _handle.PICKLED
# The protocol is fixed, so that different Python versions can share a cache.
PROTOCOL = 5


def check_trusted(cache: _handle.Handle) -> None:
    """Refuse a cache or stream through which others could run code here."""
    stats = cache.stats()
    if stats["uid"] not in (0, os.geteuid()):
        risk = f"belongs to user {stats['uid']}"
    elif stats["mode"] & 0o022:
        risk = f"has mode {stats['mode']:04o}, so others may write it"
    else:
        return
    kind = "cache"
    option = "trust=True; in Django, the option TRUST"
    if stats["stream"]:
        kind = "stream"
        option = "trust=True"
    raise PermissionError(
        errno.EACCES,
        f"the {kind} {risk}, and unpickling runs code; use a {kind} of your "
        f"own, or say that you trust it ({option})", stats["cache"] or None)


def reopened(cache: RawCache) -> RawCache | None:
    """Return the new cache that has a destroyed cache's name, or None.

    The new cache must be safe to unpickle from, or be open to the same users
    as the old cache, which was trusted. The old object switches to the new
    cache, unless another call is using that object.
    """
    fresh = RawCache()
    fresh.name = cache.name
    if not cache.name or fresh._open(cache.name, cache._readonly)[0]:
        return None
    try:
        fresh._note_access()
        if not cache._trust and fresh._access != cache._access:
            check_trusted(fresh)
    except OSError as error:
        if is_interruption(error):
            raise
        return None
    if not cache._swap(fresh):
        return fresh
    cache._access = fresh._access
    return cache


def put_request(key: Key, value: object, ttl_ns: int,
                flags: int = 0) -> Request:
    return Request(_handle.PUT, key, pickle.dumps(value, PROTOCOL), ttl_ns,
                   flags, PICKLED)


def is_pickle(result: Result) -> bool:
    return result.status == 0 and result.tag == PICKLED
