# SPDX-License-Identifier: GPL-2.0 OR MIT
"""A backend for Flask-Caching.

CACHE_TYPE = "mfu.flask.MFUCache"
"""
from collections.abc import Callable, Mapping
from typing import Any

from flask_caching.backends.base import BaseCache

from .compute import MISSING
from .store import SETTINGS, store_for

_OPTIONS = {name: name for name in ("name", *SETTINGS, "trust", "wait")}


class MFUCache(BaseCache):
    """Creates its cache at first use, unless it exists."""

    def __init__(self, name: str = "flask", default_timeout: float = 300,
                 key_prefix: str | None = None, **options: Any) -> None:
        super().__init__(default_timeout)  # type: ignore[no-untyped-call]
        self.key_prefix = key_prefix or ""
        self._store = store_for(name, options, _OPTIONS)

    @classmethod
    def factory(cls, app: Any, config: Mapping[str, Any], args: list[Any],
                kwargs: dict[str, Any]) -> "MFUCache":
        return cls(*args, **{"key_prefix": config["CACHE_KEY_PREFIX"],
                             **kwargs})

    def _key(self, key: Any) -> str:
        return f"{self.key_prefix}{key}"

    def _ttl(self, timeout: float | None) -> float | None:
        """Here 0 is no limit, and None is the default."""
        seconds = self.default_timeout if timeout is None else timeout
        return max(float(seconds), 0) if seconds else None

    def get(self, key: str) -> Any:
        return self._store.get(self._key(key))

    def get_many(self, *keys: str) -> list[Any]:
        values = self._store.get_many([self._key(key) for key in keys])
        return [None if value is MISSING else value for value in values]

    def has(self, key: str) -> bool:
        return self._store.has(self._key(key))

    def set(self, key: str, value: Any, timeout: float | None = None) -> bool:
        return self._store.set(self._key(key), value, self._ttl(timeout))

    def add(self, key: str, value: Any, timeout: float | None = None) -> bool:
        return self._store.add(self._key(key), value, self._ttl(timeout))

    def set_many(self, mapping: Mapping[str, Any],
                 timeout: float | None = None) -> list[str]:
        items = [(self._key(key), value) for key, value in mapping.items()]
        results = self._store.set_many(items, self._ttl(timeout))
        return [key for key, stored in zip(mapping, results) if stored]

    def delete(self, key: str) -> bool:
        return self._store.delete(self._key(key))

    def delete_many(self, *keys: str) -> list[str]:
        """Delete the keys, skip absent ones, and return those deleted."""
        return [key for key in keys if self.delete(key)]

    def clear(self) -> bool:
        self._store.clear()
        return True

    def inc(self, key: str, delta: int = 1) -> Any:
        """Add atomically, and keep the expiry. An absent key counts as 0."""
        value = self._store.incr(self._key(key), delta)
        if value is MISSING:
            if self.add(key, delta):
                return delta
            value = self._store.incr(self._key(key), delta)
        return None if value is MISSING else value

    def dec(self, key: str, delta: int = 1) -> Any:
        return self.inc(key, -delta)

    def get_or_set(self, key: str, compute: Callable[[], Any],
                   timeout: float | None = None) -> Any:
        """One caller computes, and the others wait for its result."""
        return self._store.get_or_set(self._key(key), compute,
                                      self._ttl(timeout))
