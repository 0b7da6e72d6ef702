"""Calling a user's weights function at every crossing."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tn.errors import InputError
from tn.numbers import Array, all_exact, elementwise, is_exact, is_number
from tn.numbers.wrapping import WrappedError, has_fixed_width, refuse_wrapped
from tn.weights.arrays import flatten, plain_matrix, read_weights
from tn.weights.labels import Label
from tn.weights.private_copy.strict import Strict, as_strict, plain_of
from tn.weights.root_twists import TwistedRows, with_root_twists


def call_everywhere(
    weights: Callable[..., Any], rows: Sequence[Label], columns: Sequence[Label]
) -> Array:
    """``W[row, column, left, bottom, right, top]``, with the labels passed as they are."""
    vertices: list[Array] = []
    overflows: list[object] = []
    # `check_finite` reports what matters about doubles, with its place.
    with np.errstate(all="ignore", over="call", call=lambda *event: overflows.append(event)):
        for i, row in enumerate(rows):
            for j, column in enumerate(columns):
                given = _call(weights, row, column, i, j)
                vertex = None if overflows else plain_matrix(given)
                if vertex is None:
                    where = f"row {i}, column {j}"
                    vertex = _read(given, weights, (row, column), where, overflows)
                vertices.append(vertex)
                if vertex.shape != vertices[0].shape:
                    raise InputError(
                        f"weights has shape {vertex.shape} at row {i}, column {j} but "
                        f"{vertices[0].shape} at row 0, column 0: all vertices need the same shape"
                    )
    return np.array(vertices).reshape(len(rows), len(columns), *vertices[0].shape)


def map_numbers(function: Callable[[Any], Any], label: Label) -> Label:
    """Convert the numbers in a label, or in a tuple of labels. Anything else stays as it is."""
    if type(label) is tuple:
        return tuple(map_numbers(function, part) for part in label)
    if type(label) is TwistedRows:
        return with_root_twists(map_numbers(function, tuple(label)), label.twists)
    return function(label) if is_number(label) else label


def _call(weights: Callable[..., Any], row: Label, column: Label, i: int, j: int) -> Any:
    try:
        return weights(row, column)
    except Exception as error:
        raise InputError(
            f"weights({row!r}, {column!r}) failed at the vertex in row {i}, column {j}, with "
            f"{type(error).__name__}: {error}{_advice_on_arguments(weights)}"
        ) from error


def _read(
    given: Any,
    weights: Callable[..., Any],
    labels: tuple[Label, Label],
    where: str,
    overflows: list[object],
) -> Array:
    """Validate what one call gave, after which numpy reported these ``overflows``."""
    narrow = overflows or has_fixed_width(given)
    if narrow and (vertex := _without_wrapping(weights, labels, overflows)) is not None:
        return vertex
    if narrow and not _is_looked_up(given, weights, labels):
        refuse_wrapped(given, f"weights at {where}")
    vertex = read_weights(given, f"weights at {where}")
    if overflows and (all_exact(vertex) or has_fixed_width(given)):
        raise WrappedError(
            f"numpy's integers wrapped in weights at {where}: compute with Python's integers"
        )
    overflows.clear()
    if texts := [label for label in labels if isinstance(label, str) and label]:
        for leaf in flatten(given, "weights")[0]:
            if isinstance(leaf, str) and leaf not in texts and _is_joined(leaf, texts):
                raise InputError(
                    f"weights{labels!r} gave {leaf!r} at the vertex in {where}, as + "
                    "and * join labels that are text: give the labels as numbers, such as Fractions"
                )
    return vertex


def _is_looked_up(given: Any, weights: Callable[..., Any], labels: tuple[Label, Label]) -> bool:
    """Whether it is part of an array that outlives the call, and so is data as the user gave it."""
    return isinstance(given, np.ndarray) and np.may_share_memory(given, weights(*labels))


def _without_wrapping(
    weights: Callable[..., Any], labels: tuple[Label, Label], overflows: list[object]
) -> Array | None:
    """The weights, from integer labels in a form that numpy cannot narrow. None if that fails."""
    before = len(overflows)
    try:
        given = weights(*map_numbers(lambda x: as_strict(x) if type(x) is int else x, labels))
        if not _is_looked_up(given, weights, labels):
            refuse_wrapped(given, "weights")
        vertex = read_weights(given, "weights")
    except WrappedError:  # a constant, which no label can mend
        raise
    except Exception:  # it needs true integers
        return None
    if len(overflows) > before or any(
        type(x) is Strict and not is_exact(x.plain) for x in vertex.flat
    ):
        return None
    vertex = elementwise(plain_of, vertex)
    overflows.clear()
    return vertex


def argument_error(function: Callable[..., Any], count: int) -> str:
    """Why a user's function cannot take this many arguments, or "" if it may."""
    try:
        with suppress(ValueError):  # a builtin may have no signature
            inspect.signature(function).bind(*range(count))
    except TypeError as error:
        return str(error)
    return ""


def _advice_on_arguments(weights: Callable[..., Any]) -> str:
    if not argument_error(weights, 2):
        return ""
    return (
        ". It must take a row's label and a column's: wrap it, as in Model(lambda u, w: R(u - w))"
    )


def _is_joined(text: str, labels: list[str]) -> bool:
    return bool(re.fullmatch(f"({'|'.join(map(re.escape, labels))})+", text))
