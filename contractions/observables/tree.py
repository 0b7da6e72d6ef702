"""A dense contraction that keeps every intermediate, so that it can be walked back from its root.

Exact numbers and balls are arrays of objects. Doubles carry their scale, as in `path.doubles`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import mul
from typing import Any, TypeVar

import numpy as np

from contractions.engines.path.cost import held_bytes, wide_entry
from contractions.engines.path.doubles import Bounded, ScalingLoop, weight_range, widen
from contractions.engines.path.loop import Loop
from contractions.engines.path.program import OperandView, PathProgram, Step, product_work
from contractions.engines.widening import TOO_WIDE, doubles_then_wide
from contractions.running.runner import QUIET, Runner
from tn.lattice.net import Net
from tn.limits.memory import fits_in_memory, require_memory
from tn.numbers import EXPONENT_BYTES, Array, Scaled

Tensor = Any
Value = TypeVar("Value")
# Going back down a tree takes two products for each of its steps.
CONTRACTIONS = 3
# What Python takes to go up and down one step, which is most of a strip's time.
STEP_SECONDS = 2e-4
# Going back through a step holds this many more tensors of its size: derivatives and copies.
_WORKING_TENSORS = 4
_TENSOR_HEADER_BYTES = 1000


@dataclass(frozen=True, eq=False)
class Tree:
    """``tensors`` are the network's, and then the product of each step."""

    program: PathProgram
    tensors: list[Tensor]
    loop: Loop
    runner: Runner

    @classmethod
    def grow(cls, program: PathProgram, grid: Net, may_widen: bool, runner: Runner) -> Tree:
        if grid.numbers.in_doubles:
            low, high, _ = weight_range(grid)
            inputs = [Bounded(array, 0, low, high) for array in grid.tensors()]
            tree = cls(program, inputs, ScalingLoop(program, QUIET, may_widen), runner)
        else:
            tree = cls(program, grid.tensors(), Loop(program, QUIET), runner)
        done = 0
        for step, (large, small) in zip(program.steps, program.operands, strict=True):
            tree.tensors.append(tree._multiply(step, tree.tensors[large], tree.tensors[small]))
            done += step.work
            runner.report(done / program.work / CONTRACTIONS)
        return tree

    def descend(self) -> Iterator[tuple[int, Step, int, int]]:
        """From the root down: the number of each product, its step, and its operands' numbers."""
        inputs = len(self.tensors) - len(self.program.steps)
        for k in reversed(range(len(self.program.steps))):
            yield inputs + k, self.program.steps[k], *self.program.operands[k]

    def derivatives(self) -> dict[int, Tensor]:
        """∂Z/∂tensor for each tensor of the network. This uses up the tree."""
        root = self.tensors[-1]
        exact = isinstance(root, np.ndarray)
        found = {
            len(self.tensors) - 1: np.ones(1, object) if exact else Bounded(np.ones(1), 0, 0, 0)
        }
        left = self.program.work
        for product, step, large, small in self.descend():
            self.tensors[product] = None
            found[large], found[small] = self._step_back(
                step, found.pop(product), self.tensors[large], self.tensors[small]
            )
            left -= step.work
            self.runner.report(1 - (1 - 1 / CONTRACTIONS) * left / self.program.work)
        return found

    def _multiply(self, step: Step, large: Tensor, small: Tensor) -> Tensor:
        # As views, since an operand that owns its data may be rescaled in place.
        views = (rearranged(tensor, np.ndarray.view) for tensor in (large, small))
        with np.errstate(under="ignore"):
            return self.loop.multiply(step, *views)

    def _step_back(
        self, step: Step, outer: Tensor, large: Tensor, small: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The derivatives by both operands, from the derivative ``outer`` by their product."""
        b, s, a, n = step.before, step.shared, step.after, step.new
        small = rearranged(small, lambda x: step.small.apply(x).T)
        by_large = self._multiply(_product(b, n, a, s), outer, small)
        large = rearranged(large, lambda x: step.large.apply(x).reshape(b, s, a).swapaxes(0, 1))
        outer = rearranged(outer, lambda x: x.reshape(b, n, a).swapaxes(1, 2))
        by_small = self._multiply(_product(s, b * a, 1, n), large, outer)
        return _undo(step.large, by_large), _undo(step.small, by_small)


def tree_bytes(program: PathProgram, grid: Net, wide: bool = False, bits: int = 0) -> int:
    """``wide`` is for doubles that need an exponent for each entry, and ``bits`` for balls."""
    entry = grid.numbers.entry_bytes(grid.groups, bits)
    sizes = [step.before * step.new * step.after for step in program.steps]
    held = held_bytes(program, entry)[len(sizes) + 1 :]
    kept = sum(map(mul, sizes, held)) + wide * EXPONENT_BYTES * sum(sizes)
    # Copies share their objects, but two derivatives can have entries as long as the root's.
    slot = wide_entry(grid.arithmetic).slot if wide else entry.slot
    working = max(sizes) * (_WORKING_TENSORS * slot + 2 * (held[-1] - entry.slot))
    return kept + working + len(sizes) * _TENSOR_HEADER_BYTES


def derivative_roundings(program: PathProgram) -> int:
    """How often a real term of a derivative can be rounded: up every step, and down one branch."""
    inputs = len(program.steps) + 1
    down = [0] * inputs
    for step, (large, small) in zip(program.steps, program.operands, strict=True):
        down.append(1 + max(down[large] + step.new, down[small] + step.before * step.after))
    return down[-1] + sum(step.shared + 1 for step in program.steps)


def use_tree(
    use: Callable[[Tree], Value],
    program: PathProgram,
    grid: Net,
    other_bytes: int,
    limit: int | None,
    runner: Runner = QUIET,
) -> Value:
    """Grow a tree and use it, giving its doubles an exponent each only if there is room."""
    peak = tree_bytes(program, grid, wide=True) + other_bytes if grid.numbers.in_doubles else 0

    def wide() -> Value:
        require_memory(peak, limit, TOO_WIDE)
        return use(Tree.grow(program, grid, may_widen=True, runner=runner))

    if fits_in_memory(peak, limit):
        return wide()
    return doubles_then_wide(
        lambda: use(Tree.grow(program, grid, may_widen=False, runner=runner)), wide
    )


def rearranged(tensor: Tensor, function: Callable[[Array], Array]) -> Tensor:
    """Apply a function that only moves or picks entries."""
    if isinstance(tensor, Bounded):
        return tensor._replace(array=function(tensor.array))
    return tensor.rearranged(function) if isinstance(tensor, Scaled) else function(tensor)


def plain(tensor: Tensor) -> Scaled | Array:
    """`Scaled` for doubles, else the array."""
    return tensor if isinstance(tensor, np.ndarray) else widen(tensor)


def _product(before: int, shared: int, after: int, new: int) -> Step:
    """A step whose operands need no permuting."""
    shape = (before, shared) if after == 1 else (before, shared, after)[before == 1 :]
    layouts = OperandView((), None, shape, False), OperandView((), None, (shared, new), False)
    extents = before, shared, after, new
    return Step(*layouts, *extents, math.prod(extents), product_work(*extents))


def _undo(layout: OperandView, tensor: Tensor) -> Tensor:
    """Put the entries back in the order that they had before ``layout`` was applied."""
    if (axes := layout.axes) is None:
        return tensor
    permuted = [layout.split[axis] for axis in axes]
    return rearranged(tensor, lambda x: x.reshape(permuted).transpose(np.argsort(axes)))
