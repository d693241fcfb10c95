# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Pickling numpy's arrays and torch's tensors with their data out of band.

The libraries' own pickles copy many arrays and every tensor, keep an array
read-only, and carry the whole storage of a slice of a tensor. Neither library
is imported here, unless a pickle that is being loaded needs it.
"""
import importlib
import sys
from collections.abc import Sequence
from pickle import PickleBuffer
from typing import Any

from ._handle import lend, lend_memory
from .pickles import PROTOCOL

_PICKLING_METHODS = "__reduce__", "__reduce_ex__", "__setstate__"
# These names are in every saved model, so torch does not change them.
_REBUILDS_DENSE = "_rebuild_tensor_v2", "_rebuild_tensor_v3"
_REBUILDS_SUBCLASS = "_rebuild_from_type_v2"


def reduce(value: Any) -> Any:
    """Do the job of a Pickler's reducer_override()."""
    # Another thread may still be importing a module.
    ndarray: Any = getattr(sys.modules.get("numpy"), "ndarray", ())
    if isinstance(value, ndarray):
        return _reduce_array(ndarray, value)
    tensor: Any = getattr(sys.modules.get("torch"), "Tensor", ())
    if isinstance(value, tensor):
        return _reduce_tensor(tensor, value)
    return NotImplemented


def _axes_in_memory_order(strides: Sequence[int]) -> list[int]:
    return sorted(range(len(strides)), key=strides.__getitem__, reverse=True)


def _reduce_array(ndarray: Any, array: Any) -> Any:
    dtype = array.dtype
    if dtype.hasobject or not dtype.itemsize:
        return NotImplemented
    kind = type(array)
    if kind is ndarray:
        return ndarray, _array_arguments(array)
    if kind is getattr(sys.modules.get("numpy.ma"), "MaskedArray", None):
        return _masked_array, (kind, array.data, array.mask, array._fill_value)
    if any(getattr(kind, name) is not getattr(ndarray, name)
           for name in _PICKLING_METHODS):
        return NotImplemented
    plain = ndarray.view(array, ndarray)
    return _array_of_subclass, (kind, *_array_arguments(plain))


def _array_arguments(array: Any) -> tuple[Any, ...]:
    """Return what ndarray() takes. Only an array with gaps is copied."""
    dtype = array.dtype
    if dtype.isbuiltin == 1:
        # A letter pickles much faster than a dtype.
        dtype = dtype.char
    if array.flags.c_contiguous:
        return array.shape, dtype, PickleBuffer(lend(array))
    ordered = array.transpose(_axes_in_memory_order(array.strides))
    if not ordered.flags.c_contiguous:
        return _array_arguments(array.copy("C"))
    return array.shape, dtype, PickleBuffer(lend(ordered)), 0, array.strides


def _array_of_subclass(kind: type, *arguments: Any) -> Any:
    return sys.modules["numpy"].ndarray.__new__(kind, *arguments)


def _masked_array(kind: Any, data: Any, mask: Any, fill_value: Any) -> Any:
    return kind(data, mask=mask, fill_value=fill_value)


def _reduce_tensor(plain_kind: type, tensor: Any) -> Any:
    """Replace the part of torch's own recipe that holds a dense storage.

    Other recipes, such as a Parameter's, hold tensors that come here in turn.
    """
    recipe = tensor.__reduce_ex__(PROTOCOL)
    if tensor.device.type != "cpu" or isinstance(recipe, str):
        return recipe
    rebuild, arguments, *rest = recipe
    name = getattr(rebuild, "__name__", None)
    if name in _REBUILDS_DENSE:
        return _tensor, _tensor_arguments(plain_kind, tensor), *rest
    if name == _REBUILDS_SUBCLASS:
        inner, kind, _, state = arguments
        if inner.__name__ in _REBUILDS_DENSE:
            dense = _tensor_arguments(plain_kind, tensor)
            return rebuild, (_tensor, kind, dense, state), *rest
    return recipe


def _tensor_arguments(plain_kind: type, tensor: Any) -> tuple[Any, ...]:
    """Return what _tensor() takes. Only a tensor with gaps is copied."""
    data = tensor.as_subclass(plain_kind).detach()
    data = data.resolve_conj().resolve_neg()
    if not data.permute(_axes_in_memory_order(data.stride())).is_contiguous():
        data = data.contiguous()
    size = data.numel() * data.element_size()
    buffer = PickleBuffer(lend_memory(data, data.data_ptr(), size))
    dtype = str(data.dtype).removeprefix("torch.")
    return (buffer, dtype, tuple(data.shape), data.stride(),
            tensor.requires_grad)


def _tensor(buffer: Any, dtype_name: str, shape: tuple[int, ...],
            strides: tuple[int, ...], requires_grad: bool) -> Any:
    torch = importlib.import_module("torch")
    dtype = getattr(torch, dtype_name)
    if all(shape):
        flat = torch.frombuffer(buffer, dtype=dtype)
        tensor = flat.as_strided(shape, strides).detach()
    else:
        tensor = torch.empty(shape, dtype=dtype, device="cpu")
    return tensor.requires_grad_(requires_grad)
