"""Bit-exact serialization of the numerical core's values: one line of JSON, then raw arrays. It contains no code."""

import json
import sys
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

import numpy as np

_CORE_MODULE_PREFIXES = ("fieldapp.balancing.", "fieldapp.hydraulics.")
_CONTAINER_TYPES = {kind.__name__: kind for kind in (tuple, list, frozenset, set, dict)}


def serialize_value(value: object) -> bytes:
    """Return `value` as bytes. Raise TypeError unless it consists of numbers, strings, arrays, containers, and the
    core's enums and dataclasses.

    >>> deserialize_value(serialize_value({(1, None): np.eye(1)}))
    {(1, None): array([[1.]])}
    """
    arrays: list[bytes] = []

    def encode_node(item: Any) -> Any:
        item_type = type(item)
        if isinstance(item, (np.ndarray, np.generic)) and item.dtype.kind in "biuf":
            order: Any = "F" if np.asarray(item).flags.fnc else "C"  # BLAS rounding depends on the memory order
            arrays.append(item.tobytes(order))
            return ["array", item.dtype.str, item.shape, order, isinstance(item, np.generic)]
        if item is None or item_type in (bool, int, float, str):
            return item
        if item_type in _CONTAINER_TYPES.values():
            return [item_type.__name__, *map(encode_node, item.items() if item_type is dict else item)]
        if item_type.__module__.startswith(_CORE_MODULE_PREFIXES) and (isinstance(item, Enum) or is_dataclass(item)):
            field_values = (
                [item.value] if isinstance(item, Enum) else [getattr(item, field.name) for field in fields(item)]
            )
            return [f"{item_type.__module__}:{item_type.__name__}", *map(encode_node, field_values)]
        raise TypeError(f"A {item_type.__name__} cannot be serialized.")

    return b"".join([json.dumps(encode_node(value)).encode(), b"\n", *arrays])


def deserialize_value(data: bytes) -> Any:
    """Return the value that `serialize_value` encoded in `data`."""
    offset = data.index(b"\n") + 1

    def decode_node(node: Any) -> Any:
        nonlocal offset
        if not isinstance(node, list):
            return node
        name, *children = node
        if name == "array":
            dtype, shape, order, is_scalar = children
            array = np.frombuffer(data, dtype, int(np.prod(shape)), offset).copy().reshape(shape, order=order)
            offset += array.nbytes
            return array[()] if is_scalar else array
        if name in _CONTAINER_TYPES:
            return _CONTAINER_TYPES[name](map(decode_node, children))
        module, _, name = name.partition(":")
        value_type: Any = getattr(sys.modules[module], name) if module.startswith(_CORE_MODULE_PREFIXES) else None
        if not isinstance(value_type, type) or not (issubclass(value_type, Enum) or is_dataclass(value_type)):
            raise TypeError(f"{name} is not an enum or dataclass of the numerical core.")
        return value_type(*map(decode_node, children))

    return decode_node(json.loads(data[:offset]))
