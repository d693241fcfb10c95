# SPDX-License-Identifier: GPL-2.0 OR MIT
"""The key of a call: a name, a digest of the function, one of the arguments.

The last is of plain()'s bytes if the arguments are plain, and otherwise of a
Digest's. Those start with different bytes, so the two kinds never collide.
"""
import contextlib
from collections.abc import Callable
from hashlib import blake2s
from types import FunctionType, MethodType
from typing import Any

from ._handle import plain, unchanged
from .bytecode import binder_code
from .digests import Digest, FunctionDigest, Guard, Seen, Tokens

Binder = Callable[..., tuple[object, ...]]
State = tuple[tuple[Guard, ...], str, Binder, Seen]

_NAME_MAX = 160
# It stands for a default that is not plain, which the function's digest has.
_OMITTED = type("_OMITTED", (), {})
_STALE: State = (((None, "__class__", None),), "", tuple, {})


def _as_given(*args: object, **kwargs: object) -> tuple[object, ...]:
    return args, *kwargs.items()


def _binder(function: object) -> Binder:
    """Return a function that gives all spellings of a call the same tuple.

    It follows the code and not __wrapped__ or __signature__, since a
    decorator may supply arguments or treat keywords in its own way.
    """
    if type(function) is MethodType:
        return MethodType(_binder(function.__func__), "self")
    if type(function) is not FunctionType:
        return _as_given

    def shown(default: object) -> object:
        return default if plain(default) else _OMITTED

    binder = FunctionType(binder_code(function.__code__), {}, None,
                          tuple(map(shown, function.__defaults__ or ())))
    binder.__kwdefaults__ = {name: shown(default) for name, default
                             in (function.__kwdefaults__ or {}).items()}
    return binder


def _label(name: str) -> str:
    """Return a name that fits in a key, and that no other name gives."""
    if len(name) <= _NAME_MAX and name.isprintable():
        return name
    text = ascii(name)
    return text[1:-1][:_NAME_MAX] + blake2s(text.encode()).hexdigest()


def _name_of(function: Any) -> str:
    if not isinstance(function, (FunctionType, MethodType, type)):
        function = type(function)
    # A child of multiprocessing has another name for the same script.
    module = str(function.__module__).replace("__mp_main__", "__main__")
    return f"{module}.{getattr(function, '__qualname__', '')}"


def key_maker(function: object, name: str | None
              ) -> Callable[[tuple[Any, ...], dict[str, Any]], str]:
    """Return a function from args and kwargs to the key of that call.

    It raises an exception if no key can tell the call from all others.
    """
    label = _label(name or _name_of(function))
    tokens: Tokens = {}
    state = _STALE

    def read_function() -> State:
        nonlocal state, tokens
        if name:
            state = (), f"{label}:", _binder(function), {}
            return state
        digest = FunctionDigest(tokens)
        digest.add(function)
        tokens = digest.tokens
        now = (tuple(digest.guards),
               f"{label}:{digest.hash.hexdigest()[:32]}:", _binder(function),
               digest.seen)
        state = _STALE if digest.volatile else now
        return now

    def make_key(args: tuple[Any, ...], kwargs: dict[str, Any]) -> str:
        guards, prefix, bind, seen = state
        if not unchanged(guards):
            guards, prefix, bind, seen = read_function()
        values = bind(*args, **kwargs) if kwargs else bind(*args)
        if encoded := plain(values, _OMITTED):
            return prefix + blake2s(encoded).hexdigest()
        # An argument may be the very object that the function has captured.
        digest = Digest({**seen, id(_OMITTED): (-1, _OMITTED)})
        digest.add(values)
        return prefix + digest.hash.hexdigest()

    # Tokens that are given out now are shared with children forked later.
    with contextlib.suppress(Exception):
        read_function()
    return make_key
