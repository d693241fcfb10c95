# SPDX-License-Identifier: GPL-2.0 OR MIT
"""The readers and writers of a staging cache."""
import errno
from typing import NoReturn, TypeVar

from . import _handle
from .errors import error_for
from .raw import RawCache

M = TypeVar("M", bound="_Member")


class _Member(_handle.Handle):
    name: str | None = None

    def __init__(self, cache: RawCache) -> None:
        self.name = cache.name
        number, _ = self._join(cache, isinstance(self, Writer))
        if number == errno.EINVAL:
            raise ValueError("the cache is not for staging; make one with "
                             "mfu.create(readers=...)")
        if number == errno.EBUSY:
            raise OSError(number, "every place has a reader; close one, or "
                          "create the cache with more readers", self.name)
        if number:
            raise error_for(number, self.name)

    def __repr__(self) -> str:
        return f"<mfu.{type(self).__name__} of {self.name or '(private)'}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"{self!r} belongs to this process; pass the cache, "
                        "and call its reader() or writer() there")

    def __enter__(self: M) -> M:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _error(self, number: int) -> Exception:
        return error_for(number, self.name)


class Reader(_Member, _handle.Reader):
    """A reader, for which the cache keeps each entry until it has read it.

    It ends when it is closed or dropped, or when its process dies.
    """

    def _error(self, number: int) -> Exception:
        if number == errno.EPIPE:
            return EOFError("the key is absent, and every writer has gone")
        return super()._error(number)


class Writer(_Member, _handle.Writer):
    """A writer. Once the last has ended, readers that wait get EOFError.

    It ends when it is closed or dropped, or when its process dies.
    """
