"""The distinct columns of a chain, so that a repeated one is worked on once."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from tn.numbers.storage import key_of
from tn.weights.labels import Label


class Columns(NamedTuple):
    """Column k was given like ``labels[kinds[k]]``. Chains that were given alike share a key."""

    labels: list[Label]
    kinds: tuple[int, ...]
    key: Hashable


def distinct_columns(w: Sequence[Label]) -> Columns:
    objects = {id(label): label for label in w}
    keys = {address: key_of(label, keeps_exact=False) for address, label in objects.items()}
    labels = {key: objects[address] for address, key in keys.items()}
    index = {key: kind for kind, key in enumerate(labels)}
    kind_at = {address: index[key] for address, key in keys.items()}
    kinds = tuple(kind_at[id(label)] for label in w)
    return Columns(list(labels.values()), kinds, (tuple(labels), kinds))
