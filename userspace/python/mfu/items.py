# SPDX-License-Identifier: GPL-2.0 OR MIT
"""The bytes of an object in a stream.

There is a header, a pickle, and the pickle's out-of-band buffers. Each starts
at a multiple of 64 bytes. The header has a magic number, the number of
buffers, the length of the pickle, and the length of each buffer. item.c reads
all this.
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
# A longer pickle may leave a large memo, which would slow every later use.
_SHORT_PICKLE = 8192


class _Parts(list[Any]):
    """A file that keeps what is written to it, and copies nothing."""
    __slots__ = ()
    write = list.append


class _Pickler(pickle.Pickler):
    __slots__ = "chunks", "buffers"
    reducer_override = staticmethod(arrays.reduce)

    def __init__(self) -> None:
        self.chunks = _Parts()
        self.buffers: list[pickle.PickleBuffer] = []
        super().__init__(self.chunks, PROTOCOL,
                         buffer_callback=self.buffers.append)


# Making a pickler costs more than pickling a short item does.
_idle_picklers: list[_Pickler] = []


def encode(item: object) -> tuple[list[Any], int]:
    """Return the parts and the tag of an item's entry."""
    if type(item) is bytes:
        return [item], 0
    try:
        pickler = _idle_picklers.pop()
    except IndexError:
        pickler = _Pickler()
    pickler.dump(item)
    chunks = pickler.chunks
    length = len(chunks[0])
    is_short = len(chunks) == 1 and length <= _SHORT_PICKLE
    if is_short and not pickler.buffers:
        parts = [_PADDED_HEADER.pack(_MAGIC, 0, length), chunks.pop()]
    else:
        parts = _lay_out(chunks, pickler.buffers)
        chunks.clear()
        pickler.buffers.clear()
    if is_short:
        pickler.clear_memo()
        _idle_picklers.append(pickler)
    return parts, ITEM_OBJECT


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


def error_for(fault: str) -> Exception:
    """Return the exception for an item that _handle.decode() cannot load."""
    return pickle.UnpicklingError(
        f"the item is tagged as a Python object, but {fault}")
