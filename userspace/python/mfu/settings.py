# SPDX-License-Identifier: GPL-2.0 OR MIT
"""The checks of the numbers that configure a cache or a stream."""
import operator

from .requests import FOREVER

_OWN_GROUP = 2**32 - 1


def whole(what: str, number: int, most: int) -> int:
    if not 0 <= operator.index(number) <= most:
        raise ValueError(f"{what} is from 0 to {most}, not {number}")
    return number


def limit(what: str, number: int | None) -> int:
    """None is no limit."""
    return FOREVER if number is None else whole(what, number, FOREVER)


def group(gid: int | None) -> int:
    """None is the caller's group."""
    return _OWN_GROUP if gid is None else whole("gid", gid, _OWN_GROUP - 1)
