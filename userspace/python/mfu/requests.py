# SPDX-License-Identifier: GPL-2.0 OR MIT
"""One operation and its result, as the C extension takes and gives them."""
from datetime import timedelta
from typing import NamedTuple

Key = str | bytes
Value = bytes | bytearray | memoryview
Seconds = float | timedelta

FOREVER = 2**64 - 1


class Request(NamedTuple):
    """The fields mean what they do in libmfu's struct mfu_op_ext."""
    code: int
    key: Key = b""
    value: bytes = b""
    ttl_ns: int = 0
    flags: int = 0
    tag: int = 0
    version: int = 0
    lease: int = -1
    timeout_ns: int = 0


class Result(NamedTuple):
    """The status is an outcome, or a negative error number."""
    status: int
    key: bytes
    value: bytes
    tag: int
    version: int
    ttl_ns: int
    freq: int
    lease: int


def nanoseconds(time: Seconds, what: str) -> int:
    """Convert a time that is not negative, and may be infinite."""
    seconds = time.total_seconds() if isinstance(time, timedelta) else time
    if not seconds >= 0:
        raise ValueError(f"{what} is a number of seconds, not {time!r}")
    return int(min(seconds * 1e9, FOREVER))


def lifetime(ttl: Seconds | None) -> int:
    """Convert a ttl. None is no limit, and 0 expires at once."""
    return 0 if ttl is None else max(nanoseconds(ttl, "ttl"), 1)


def as_bytes(value: Value) -> bytes:
    if not isinstance(value, (bytes, bytearray, memoryview)):
        raise TypeError(f"a value is bytes, not {type(value).__name__}; "
                        "encode it, or use memoize()")
    return bytes(value)
