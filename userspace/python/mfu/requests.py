# SPDX-License-Identifier: GPL-2.0 OR MIT
"""One operation and its result, as the C extension takes and gives them."""
from datetime import timedelta
from typing import Any, NamedTuple

Key = str | bytes
# Any contiguous buffer. Python has no type for that before 3.12.
Value = Any
Seconds = float | timedelta

FOREVER = 2**64 - 1


class Request(NamedTuple):
    """The fields mean what they do in libmfu's struct mfu_op_ext."""
    code: int
    key: Key = b""
    value: object = b""  # bytes, or what _handle.hold() returns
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
    rank: int
