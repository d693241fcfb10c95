# SPDX-License-Identifier: GPL-2.0 OR MIT
from datetime import timedelta
from typing import Any, Literal, TypeVar, overload

_T = TypeVar("_T")
_Time = float | timedelta | None
_Result = tuple[int, bytes, bytes, int, int, int, int, int]
_Request = tuple[int, str | bytes, object, int, int, int, int, int, int]

PUT: int
GET: int
PEEK: int
FREQ: int
DELETE: int
EVICT: int
TOUCH: int
IF_ABSENT: int
IF_VERSION: int
KEEP_TTL: int
WAIT: int
LEASE: int
NOT_STORED: int
KEY_MAX: int
BATCH: int
PICKLED: int


class Handle:
    def stats(self) -> dict[str, Any]: ...
    def close(self) -> None: ...
    def _join(self, cache: "Handle", writer: bool) -> tuple[int, str]: ...
    def _open(self, name: str, readonly: bool) -> tuple[int, str]: ...

    def _create(self, name: str | None, policy: str, capacity: int,
                max_bytes: int, mapped: int, max_value: int, readers: int,
                shards: int, mode: int, gid: int) -> tuple[int, str]: ...


class Cache(Handle):
    def __getitem__(self, key: str | bytes) -> bytes: ...

    @overload
    def get(self, key: str | bytes, *,
            wait: _Time = ...) -> bytes | None: ...

    @overload
    def get(self, key: str | bytes, default: bytes | _T,
            wait: _Time = ...) -> bytes | _T: ...

    def clear(self) -> None: ...

    # It raises as get() does: OSError with EIDRM once the cache is destroyed.
    # get_or_compute() never does, so a caller may take that for a miss.
    def _load(self, key: str | bytes, default: object, /) -> Any: ...
    def _run(self, request: _Request) -> _Result: ...

    def _batch(self,
               requests: tuple[_Request, ...]) -> tuple[_Result, ...]: ...

    def _incr(self, key: str | bytes, delta: int, ttl_ns: int) -> int: ...
    def _list(self, with_values: bool) -> dict[bytes, bytes]: ...


class Reader(Handle):
    @overload
    def get(self, key: str | bytes, *,
            wait: _Time = ...) -> bytes | None: ...

    @overload
    def get(self, key: str | bytes, default: bytes | _T,
            wait: _Time = ...) -> bytes | _T: ...

    @overload
    def view(self, key: str | bytes, *,
             wait: _Time = ...) -> memoryview | None: ...

    @overload
    def view(self, key: str | bytes, default: memoryview | _T,
             wait: _Time = ...) -> memoryview | _T: ...


class Writer(Handle):
    def set(self, key: str | bytes, value: Any, ttl: _Time = ...,
            wait: _Time = ...) -> bool: ...


def backend() -> Literal["kernel", "process"]: ...
def destroy(name: str) -> int: ...
def strerror(number: int) -> str: ...
def hold(value: Any) -> Any: ...
def lifetime(ttl: _Time) -> int: ...
def timeout(wait: float | timedelta) -> int: ...
