"""How arrays reach the kernel, which is a plain C function: by address, shape and strides."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from tn.numbers import Array

# It takes four `Packed` and five integers: see `interpreter`.
Kernel: TypeAlias = Callable[..., None]
# The dtype and the rank of each array in a group.
Kinds: TypeAlias = tuple[tuple[type, int], ...]

# The instructions, tiles and pages of a `pages.Phase`.
WORK: Kinds = ((np.int64, 2), (np.int64, 2), (np.int32, 1))
# One thread's tile, the pool, and the thread's statuses.
MEMORY: Kinds = ((np.float64, 3), (np.float64, 3), (np.float64, 4))
# `Tile.layout`.
LAYOUT: Kinds = ((np.int64, 1), (np.int64, 2), (np.uint32, 1), (np.int16, 2), (np.int64, 1))
# `Tables.arrays`.
TABLES: Kinds = ((np.float64, 5), (np.bool_, 1), (np.float64, 5), (np.float64, 5), (np.float64, 3))

# For a front: a stage's `StageProgram`, and then its `StagePass.tables`.
STAGE: Kinds = (
    *((np.int64, 3), (np.uint32, 2), (np.int64, 1), (np.uint32, 2), (np.int64, 1)),
    *((np.int64, 2),) * 3,
)
# One thread's tile, the state before the stage, what is written, the derivatives that are read on
# the way back, and the thread's extremes.
STATES: Kinds = ((np.float64, 3), *((np.float64, 2),) * 3, (np.float64, 3))
# The group of each tile, and its lanes' `StagePass.addresses`. The first counts doubles.
ADDRESSES: Kinds = ((np.int64, 1), (np.int64, 3))
# The weights, and the moduli.
WEIGHTS: Kinds = ((np.float64, 3), (np.float64, 3))

# For a pairing, a matrix's ``page[tile, place]``, and the slot of the other that each lane meets.
SIDE: Kinds = ((np.int32, 2), (np.int32, 2))
# One thread's tile, the pool, and the sums.
SUMS: Kinds = ((np.float64, 3),) * 3


class Packed:
    """A group of arrays, which it keeps alive, and which ctypes passes as their description."""

    def __init__(self, kinds: Kinds, *arrays: Array) -> None:
        words: list[int] = []
        for array, (dtype, rank) in zip(arrays, kinds, strict=True):
            if array.dtype != dtype or array.ndim != rank or not array.flags.c_contiguous:
                raise TypeError(f"the kernel needs a contiguous array of {dtype} and rank {rank}")
            words += array.ctypes.data, *array.shape, *array.strides
        self.kinds, self.arrays, self._words = kinds, arrays, np.array(words, dtype=np.int64)
        self._as_parameter_ = self._words.ctypes.data

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has other addresses."""
        return Packed, (self.kinds, *self.arrays)
