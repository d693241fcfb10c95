# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Passes: the marks that a sender puts around them, and a receiver's loader.

A pass is a start mark, items that have the tag ITEM_IN_PASS, and an end mark.
"""
import errno
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ._handle import ITEM_IN_PASS, ITEM_MARK

if TYPE_CHECKING:
    from .stream import Receiver

_START = b"start"
END_MARK = b"end"


def start_mark(items: Any) -> bytes:
    """Return "start", followed by the len() of the items if they have one."""
    try:
        return b"%s %d" % (_START, len(items))
    except TypeError:
        return _START


@dataclass
class Pass:
    """A pass whose start mark a receiver has read."""
    position: int           # of its first item
    length: int | None
    taken: bool = False     # an iteration has begun on it
    skipped: bool = False   # a later iteration has begun
    whole: bool = False     # its end mark was read


def after_mark(latest: Pass | None, position: int, mark: bytes) -> Pass | None:
    """Return a receiver's latest pass, once it has read one more mark."""
    word, _, length = mark.partition(b" ")
    if word == _START:
        return Pass(position, int(length) if length.isdigit() else None)
    if word == END_MARK and latest:
        latest.whole = True
    return latest


def _outside_a_pass(receiver: "Receiver", position: int) -> Exception:
    return ValueError(
        f"item {position} of the stream {receiver.name!r} is in no pass; send "
        "with send_all(), or receive with recv() in place of loader()")


class Loader:
    """An iterable whose every iteration is the next whole pass."""

    def __init__(self, receiver: "Receiver") -> None:
        self._receiver = receiver

    def __len__(self) -> int:
        """Return the length of the current or latest pass, or of the first."""
        latest = self._receiver._pass or self._skip_to_start()
        if latest.length is None:
            raise TypeError("the items given to send_all() had no len()")
        return latest.length

    def __iter__(self) -> "_Iteration":
        latest = self._receiver._pass
        if latest is None or not self._is_unread(latest):
            latest = self._skip_to_start()
        latest.taken = True
        return _Iteration(self._receiver, latest)

    def _is_unread(self, latest: Pass) -> bool:
        last = self._receiver.position
        return not latest.taken and (last is None or last < latest.position)

    def _skip_to_start(self) -> Pass:
        receiver = self._receiver
        before = receiver._pass
        if before and not before.whole:
            before.skipped = True
        while receiver._pass is None or receiver._pass is before:
            entry = receiver._recv(None)
            if entry is None:
                raise EOFError(f"the stream {receiver.name!r} has ended, and "
                               "has no pass left")
            tag, position, _, value = entry
            if tag & ITEM_MARK:
                receiver._note_mark(position, value)
            elif not tag & ITEM_IN_PASS:
                raise _outside_a_pass(receiver, position)
        return receiver._pass


class _Iteration:
    """This is no generator, which would end cleanly after any exception."""

    def __init__(self, receiver: "Receiver", current: Pass) -> None:
        self._receiver = receiver
        self._pass = current

    def __iter__(self) -> "_Iteration":
        return self

    def __next__(self) -> Any:
        receiver = self._receiver
        if self._pass.skipped:
            raise RuntimeError("a later iteration of the loader has skipped "
                               "the rest of this pass")
        while receiver._pass is self._pass and not self._pass.whole:
            entry = receiver._recv(None)
            if entry is None:
                break
            tag, position, _, value = entry
            if tag & ITEM_MARK:
                receiver._note_mark(position, value)
            elif tag & ITEM_IN_PASS:
                return receiver._item(*entry)
            else:
                raise _outside_a_pass(receiver, position)
        if self._pass.whole:
            raise StopIteration
        raise OSError(errno.ECONNRESET, "the sender did not complete this "
                      "pass; see the sender's error", receiver.name)
