# SPDX-License-Identifier: GPL-2.0 OR MIT
"""A cache backend for Django.

CACHES = {"default": {"BACKEND": "mfu.django.MFUCache", "LOCATION": "pages"}}
"""
import errno
import functools
import hashlib
import pickle
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Concatenate, ParamSpec, TypeVar

from django.core.cache.backends.base import DEFAULT_TIMEOUT, BaseCache
from django.core.exceptions import ImproperlyConfigured

from . import _handle
from ._handle import lifetime
from .cache import Cache, create
from .compute import get_or_compute
from .pickles import check_trusted, is_pickle, put_request
from .raw import stored
from .requests import FOREVER, Request, Result

P = ParamSpec("P")
T = TypeVar("T")

# The OPTIONS, and the arguments of mfu.create() that they stand for.
_OPTIONS = {"MAX_ENTRIES": "capacity", "MAX_BYTES": "max_bytes",
            "POLICY": "policy", "MAPPED": "mapped", "MODE": "mode",
            "TRUST": "trust"}

# A set that fails so has not been stored, and that is no fault of the site.
_REFUSALS = {-errno.EMSGSIZE, -errno.EFBIG, -errno.ENOMEM}

# Django makes a backend for each thread, and these share their handles.
_handles: dict[tuple[str, bool], Cache] = {}


def _reopening(method: Callable[Concatenate["MFUCache", P], T]
               ) -> Callable[Concatenate["MFUCache", P], T]:
    """Try again if the cache was destroyed, or replaced by a restore."""
    @functools.wraps(method)
    def wrapper(self: "MFUCache", /, *args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return method(self, *args, **kwargs)
        except OSError as error:
            if (error.errno, error.filename) != (errno.EIDRM, self._name):
                raise
        _handles.pop(self._handle_key, None)
        return method(self, *args, **kwargs)
    return wrapper


class MFUCache(BaseCache):
    """Creates its cache at first use, with the policy auto."""

    def __init__(self, location: str, params: dict[str, Any]) -> None:
        super().__init__(params)
        options = dict(params.get("OPTIONS") or {})
        options.pop("CULL_FREQUENCY", None)
        if unknown := sorted(set(options) - set(_OPTIONS)):
            raise ImproperlyConfigured(
                f"MFUCache has no option {unknown[0]}; "
                f"it takes {', '.join(_OPTIONS)}")
        self._name = location or "django"
        self._settings = {_OPTIONS[name]: options[name] for name in options}
        self._trust = bool(options.get("TRUST"))
        self._handle_key = self._name, self._trust

    @property
    def _cache(self) -> Cache:
        cache = _handles.get(self._handle_key)
        if cache is None:
            cache = create(self._name, exist_ok=True, **self._settings)
            if not self._trust:
                check_trusted(cache)
            _handles[self._handle_key] = cache
        return cache

    def _key(self, key: Any, version: int | None) -> bytes:
        text = self.make_key(key, version=version)
        self.validate_key(text)
        data: bytes = text.encode(errors="surrogatepass")
        if 0 < len(data) <= _handle.KEY_MAX:
            return data
        # No text starts with this byte.
        return b"\xff" + hashlib.sha256(data).digest()

    def _ttl(self, timeout: Any) -> float | None:
        if timeout is DEFAULT_TIMEOUT:
            timeout = self.default_timeout
        return None if timeout is None else max(float(timeout), 0)

    def _put(self, key: Any, value: Any, timeout: Any, version: int | None,
             flags: int = 0) -> Request:
        return put_request(self._key(key, version), value,
                           lifetime(self._ttl(timeout)), flags)

    def _stored(self, put: Request, result: Result) -> bool:
        if result.status not in _REFUSALS:
            return stored(self._cache._checked(result))
        if not put.flags:
            self._cache.delete(put.key)
        return False

    def _store(self, put: Request) -> bool:
        return self._stored(put, Result(*self._cache._run(put)))

    @_reopening
    def get(self, key: Any, default: Any = None,
            version: int | None = None) -> Any:
        found = self._cache._call(
            Request(_handle.GET, self._key(key, version)))
        return pickle.loads(found.value) if is_pickle(found) else default

    @_reopening
    def set(self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT,
            version: int | None = None) -> None:
        self._store(self._put(key, value, timeout, version))

    @_reopening
    def add(self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT,
            version: int | None = None) -> bool:
        return self._store(
            self._put(key, value, timeout, version, _handle.IF_ABSENT))

    @_reopening
    def touch(self, key: Any, timeout: Any = DEFAULT_TIMEOUT,
              version: int | None = None) -> bool:
        return self._cache.touch(self._key(key, version), self._ttl(timeout))

    @_reopening
    def delete(self, key: Any, version: int | None = None) -> bool:
        return self._cache.delete(self._key(key, version))

    @_reopening
    def has_key(self, key: Any, version: int | None = None) -> bool:
        return is_pickle(self._cache._call(
            Request(_handle.FREQ, self._key(key, version))))

    @_reopening
    def get_or_set(self, key: Any, default: Any,
                   timeout: Any = DEFAULT_TIMEOUT,
                   version: int | None = None) -> Any:
        """One process calls default, and the others wait for its result."""
        def compute() -> Any:
            return default() if callable(default) else default

        return get_or_compute(self._cache, self._key(key, version), compute,
                              lifetime(self._ttl(timeout)), FOREVER)

    @_reopening
    def incr(self, key: Any, delta: int = 1,
             version: int | None = None) -> Any:
        """It is atomic, and keeps the key's deadline."""
        peek = Request(_handle.PEEK, self._key(key, version))
        while is_pickle(found := self._cache._call(peek)):
            value = pickle.loads(found.value) + delta
            put = put_request(peek.key, value, 0,
                              _handle.IF_VERSION | _handle.KEEP_TTL)
            if stored(self._cache._call(put._replace(version=found.version))):
                return value
        raise ValueError(f"Key '{key}' not found")

    def get_many(self, keys: Iterable[Any],
                 version: int | None = None) -> dict[Any, Any]:
        return self._get_many({key: self._key(key, version) for key in keys})

    @_reopening
    def _get_many(self, keys: Mapping[Any, bytes]) -> dict[Any, Any]:
        results = self._cache._call_many(
            Request(_handle.GET, key) for key in keys.values())
        return {key: pickle.loads(found.value)
                for key, found in zip(keys, results)
                if is_pickle(self._cache._checked(found))}

    @_reopening
    def set_many(self, data: Mapping[Any, Any], timeout: Any = DEFAULT_TIMEOUT,
                 version: int | None = None) -> list[Any]:
        puts = [self._put(key, value, timeout, version)
                for key, value in data.items()]
        results = zip(data, puts, self._cache._call_many(puts))
        return [key for key, put, result in results
                if not self._stored(put, result)]

    @_reopening
    def clear(self) -> None:
        self._cache.clear()
