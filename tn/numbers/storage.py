"""Every kind of number as plain JSON data, and as a key that can be compared and hashed.

No bit is lost. flint's balls and polynomials cannot be pickled or copied, so they are taught that
here too.
"""

from __future__ import annotations

import copyreg
from collections.abc import Callable, Hashable
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from tn.numbers import is_exact, to_exact
from tn.numbers.constants import tokens_of
from tn.numbers.kinds import SYSTEMS
from tn.numbers.systems.system import Codec

# Longer integers are hexadecimal text: Python limits decimal conversions, and they are quadratic.
_SHORT = 2**53


def encode_scalar(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, int):
        return value if abs(value) < _SHORT else {"int": f"{value:x}"}
    if (codec := _codec_of(type(value))) is None:
        raise TypeError(f"a {type(value).__name__} cannot be stored")
    return {type(value).__name__: _nested(encode_scalar, codec[0](value))}


def decode_scalar(data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    ((name, parts),) = data.items()
    if name == "int":
        return int(parts, 16)
    for kind, (_, build) in chain.from_iterable(system.codecs.items() for system in SYSTEMS):
        if kind.__name__ == name:
            return build(*_nested(decode_scalar, parts))
    raise KeyError(name)


def _codec_of(kind: type) -> Codec | None:
    return next((system.codecs[kind] for system in SYSTEMS if kind in system.codecs), None)


def _nested(function: Callable[[Any], Any], parts: Any) -> list[Any]:
    return [_nested(function, x) if isinstance(x, list | tuple) else function(x) for x in parts]


def _pickled(value: Any) -> tuple[Any, ...]:
    return decode_scalar, (encode_scalar(value),)


for _kind in chain.from_iterable(system.codecs for system in SYSTEMS):
    if _kind.__module__.startswith("flint") and _kind not in copyreg.dispatch_table:
        copyreg.pickle(_kind, _pickled)


def key_of(value: Any, keeps_exact: bool) -> Hashable:
    """A hashable key that is equal for equal parameters. ``keeps_exact`` tells 1 from 1.0."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(key_of(part, keeps_exact) for part in value)
    if is_exact(value):
        return "number", keeps_exact, to_exact(value)
    if isinstance(value, float | complex):
        return "number", False, value
    if isinstance(value, str):
        with suppress(ValueError):
            return "text", *tokens_of(value)
    if _codec_of(type(value)):  # flint's cannot all be hashed, and a ball does not equal itself
        return "stored", repr(encode_scalar(value))
    try:
        hash(value)
    except (TypeError, ValueError):
        return "object", id(value)
    return type(value).__name__, value
