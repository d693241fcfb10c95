# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Python objects in a cache: pickling, and computing a value once."""
import errno
import functools
import hashlib
import inspect
import io
import os
import pickle
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from . import _handle
from .raw import RawCache
from .requests import FOREVER, Key, Request, Result

P = ParamSpec("P")
T = TypeVar("T")

# Only an entry with this tag is unpickled, and Cache.set() cannot give it.
PICKLED = int.from_bytes(b"pckl", "big")
# It is fixed, so that different versions of Python can share a cache.
PROTOCOL = 5

# The leases of this process: the kernel's thread, the cache and the key.
_leases: set[tuple[int, str | int, Key]] = set()


def check_trusted(cache: RawCache) -> None:
    """Refuse a cache through which someone else could run code here."""
    stats = cache.stats()
    if stats["uid"] not in (0, os.geteuid()):
        risk = f"belongs to user {stats['uid']}"
    elif stats["mode"] & 0o022:
        risk = f"has mode {stats['mode']:04o}, so others may write it"
    else:
        return
    raise PermissionError(
        errno.EACCES,
        f"the cache {risk}, and unpickling runs code; use a cache of your "
        "own, or say that you trust it (trust=True; in Django, the option "
        "TRUST)", cache.name)


def put_request(key: Key, value: object, ttl_ns: int,
                flags: int = 0) -> Request:
    return Request(_handle.PUT, key, pickle.dumps(value, PROTOCOL), ttl_ns,
                   flags, PICKLED)


def is_pickle(result: Result) -> bool:
    return result.status == 0 and result.tag == PICKLED


def get_or_compute(cache: RawCache, key: Key, compute: Callable[[], T],
                   ttl_ns: int) -> T:
    """Return the cached object. If none, one caller computes it for all."""
    lease = threading.get_native_id(), cache.name or id(cache), key
    # A nested call, or another greenlet, would wait for its own thread.
    if lease in _leases:
        return compute()
    found = cache._call(Request(_handle.GET, key, flags=_handle.LEASE,
                                timeout_ns=FOREVER))
    if is_pickle(found):
        value: T = pickle.loads(found.value)
        return value
    try:
        _leases.add(lease)
        value = compute()
        # Without a lease, the key holds raw bytes, which this replaces.
        put = put_request(key, value, ttl_ns)._replace(lease=found.lease)
        if found.lease >= 0:
            put = put._replace(flags=_handle.LEASE)
        # The caller has its value, whether or not the cache takes it.
        cache._run(put)
        return value
    finally:
        _leases.discard(lease)
        if found.lease >= 0:
            os.close(found.lease)


class _KeyPickler(pickle.Pickler):
    """Gives equal arguments the same bytes in every process.

    An ordinary pickle depends on the order of sets and dicts, and on which
    equal objects are the same object.
    """

    def persistent_id(self, obj: Any) -> Any:
        if type(obj) is dict:
            return "dict", sorted(map(_key_bytes, obj.items()))
        if isinstance(obj, (set, frozenset)):
            return "set", sorted(map(_key_bytes, obj))
        return None


def _key_bytes(obj: object) -> bytes:
    file = io.BytesIO()
    pickler = _KeyPickler(file, PROTOCOL)
    pickler.fast = True
    pickler.dump(obj)
    return file.getvalue()


def _name_of(function: Callable[..., object]) -> str:
    module, name = function.__module__, function.__qualname__
    code = getattr(inspect.unwrap(function), "__code__", None)
    # Every script has this module name, and every lambda this name.
    if code and module in ("__main__", "__mp_main__"):
        module = os.path.abspath(code.co_filename)
    if code and name.endswith("<lambda>"):
        name += str(code.co_firstlineno)
    return f"{module}.{name}"


def memoized(cache: RawCache, function: Callable[P, T], ttl_ns: int,
             name: str | None) -> Callable[P, T]:
    prefix = name or _name_of(function)
    signature = inspect.signature(function)

    def cache_key(*args: P.args, **kwargs: P.kwargs) -> str:
        call = signature.bind(*args, **kwargs)
        call.apply_defaults()
        digest = hashlib.sha256(_key_bytes(dict(call.arguments)))
        return f"{prefix}:{digest.hexdigest()}"

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        return get_or_compute(cache, cache_key(*args, **kwargs),
                              lambda: function(*args, **kwargs), ttl_ns)

    setattr(wrapper, "cache_key", cache_key)
    return wrapper
