# SPDX-License-Identifier: GPL-2.0 OR MIT
"""The bytes of an object in a stream.

There is a header, a pickle, and the pickle's out-of-band buffers. Each starts
at a multiple of 64 bytes. The header has a magic number, the number of
buffers, the length of the pickle, and the length of each buffer.
"""
import heapq
import itertools
import pickle
import struct
from typing import Any

from . import arrays
from ._handle import ALIGNMENT, ITEM_OBJECT, PARTS_MAX
from .pickles import PROTOCOL

_MAGIC = b"mfu1"
_HEADER = struct.Struct("<4sIQ")
_LENGTH = struct.Struct("<Q")
# The whole header of an object that has no buffers.
_PADDED_HEADER = struct.Struct(f"{_HEADER.format}{ALIGNMENT - _HEADER.size}x")
_PADDING = [bytes(size) for size in range(ALIGNMENT)]


class _Parts(list[Any]):
    """A file that keeps what is written to it, and copies nothing."""
    __slots__ = ()
    write = list.append


class _Pickler(pickle.Pickler):
    __slots__ = ()
    reducer_override = staticmethod(arrays.reduce)


def encode(item: object) -> tuple[list[Any], int]:
    """Return the parts and the tag of an item's entry."""
    if type(item) is bytes:
        return [item], 0
    chunks = _Parts()
    buffers: list[pickle.PickleBuffer] = []
    _Pickler(chunks, PROTOCOL, buffer_callback=buffers.append).dump(item)
    if not buffers and len(chunks) == 1:
        header = _PADDED_HEADER.pack(_MAGIC, 0, len(chunks[0]))
        return [header, chunks[0]], ITEM_OBJECT
    return _lay_out(chunks, buffers), ITEM_OBJECT


def _lay_out(chunks: list[Any],
             buffers: list[pickle.PickleBuffer]) -> list[Any]:
    length = sum(map(len, chunks))
    header = [_HEADER.pack(_MAGIC, len(buffers), length)]
    parts = [b"", *chunks]
    for buffer in buffers:
        if length % ALIGNMENT:
            parts.append(_PADDING[-length % ALIGNMENT])
        data = buffer.raw()
        length = len(data)
        header.append(_LENGTH.pack(length))
        parts.append(data)
    size = _HEADER.size + len(buffers) * _LENGTH.size
    header.append(_PADDING[-size % ALIGNMENT])
    parts[0] = b"".join(header)
    if len(parts) > PARTS_MAX:
        return _join_short_parts(parts)
    return parts


def _join_short_parts(parts: list[Any]) -> list[Any]:
    """Keep the longest parts, and join those that lie between them."""
    longest = set(heapq.nlargest((PARTS_MAX - 1) // 2, range(len(parts)),
                                 key=lambda index: len(parts[index])))
    fewer = []
    for kept, run in itertools.groupby(range(len(parts)),
                                       longest.__contains__):
        members = [parts[index] for index in run]
        if kept:
            fewer += members
        else:
            fewer.append(b"".join(members))
    return fewer


def _corrupt(fault: str) -> Exception:
    return pickle.UnpicklingError(
        f"the item is tagged as a Python object, but {fault}")


def decode(value: Any) -> Any:
    """Return the object in an entry. Its arrays share the entry's memory."""
    view = memoryview(value)
    size = len(view)
    if size < ALIGNMENT:
        raise _corrupt("is too short for a header")
    magic, count, length = _HEADER.unpack_from(view)
    if magic != _MAGIC:
        raise _corrupt("its header is not one that this version of mfu knows")
    start = ALIGNMENT
    lengths: tuple[int, ...] = ()
    if count:
        start = _HEADER.size + count * _LENGTH.size
        if start > size:
            raise _corrupt("its header is longer than the item")
        start += -start % ALIGNMENT
        lengths = struct.unpack_from(f"<{count}Q", view, _HEADER.size)
    end = start + length
    data = view[start:end]
    buffers = []
    for length in lengths:
        start = end + -end % ALIGNMENT
        end = start + length
        buffers.append(view[start:end])
    if end != size:
        raise _corrupt(f"has {size} bytes, and its header says {end}")
    try:
        return pickle.loads(data, buffers=buffers)
    except (EOFError, StopIteration, StopAsyncIteration) as error:
        # The caller would take these for the end of the stream.
        raise _corrupt(f"unpickling it raised {error!r}") from error
